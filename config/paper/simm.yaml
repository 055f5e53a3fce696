# SIMM as in its paper. It gives no motion noise, sharpness or outline: those are our choice.
/**:
  ros__parameters:
    filter: simm
    simm.particles: 400
    simm.joint_samples: 4000
    simm.repulsion: 16.0
    simm.repulsive_share: 0.5
    # Detections only suggest where to look; the image decides.
    proposal.detections: mixture
    proposal.mixture_share: 0.05
    proposal.turn_rate: 0.0
    proposal.lone_turn_rate: 0.0
    proposal.pile_ups: false
    appearance.model: histogram
    appearance.learning_rate: 0.0
    histogram.parts: 1
    histogram.outline: ellipse
    histogram.sharpness: 80.0
    # Constant velocity.
    motion.flow: false
    motion.camera: false
    motion.adaptive: false
    motion.vertical: 1.0
    motion.damping: 0.0
    motion.acceleration: 0.3
    motion.wander: 0.14
    motion.growth: 0.0
    motion.initial_speed: 3.0
    motion.detection_noise: 0.02
    # Only the filter keeps identities: no re-identification or swap check.
    tracks.long_memory: 0.0
    tuned.weights: ["identity.bias=-1000", "keep.bias=1000"]
