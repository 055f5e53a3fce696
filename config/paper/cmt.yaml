# CMT as in its paper: a fixed camera, and blobs from a Gaussian-mixture background.
# The paper gives no motion noise: that is our choice.
/**:
  ros__parameters:
    filter: cmt
    detector: foreground
    cmt.particles: 40
    cmt.contextual_proposal: true
    cmt.contextual_observation: true
    cmt.signatures: false
    # Blobs guide the proposals only; the observation model weighs every particle.
    proposal.detections: mixture
    proposal.mixture_share: 0.0
    proposal.turn_rate: 0.0
    proposal.lone_turn_rate: 0.0
    proposal.pile_ups: false
    motion.flow: false
    motion.camera: false
    motion.adaptive: false
    motion.vertical: 1.0
    motion.damping: 0.0
    motion.acceleration: 3.0
    motion.wander: 0.2
    motion.growth: 0.3
    motion.initial_speed: 3.0
    motion.detection_noise: 0.05
    # Only the filter keeps identities: no re-identification or swap check.
    tracks.long_memory: 0.0
    tuned.weights: ["identity.bias=-1000", "keep.bias=1000"]
