# MFMC as in its paper, which tracks from the first frame's boxes and images alone.
# The paper gives no motion noise, Sigma or image noise: those are our choice.
/**:
  ros__parameters:
    filter: mfmc
    mfmc.particles: 200
    mfmc.iterations: 5
    mfmc.competition: 0.5
    proposal.detections: mixture
    proposal.mixture_share: 0.0
    proposal.turn_rate: 0.0
    proposal.lone_turn_rate: 0.0
    proposal.pile_ups: false
    appearance.model: pca
    pca.noise: 12.0
    # Second-order dynamics.
    motion.flow: false
    motion.camera: false
    motion.adaptive: false
    motion.vertical: 1.0
    motion.damping: 0.0
    motion.acceleration: 8.0
    motion.wander: 0.5
    motion.growth: 0.0
    motion.initial_speed: 3.0
    motion.detection_noise: 0.01
    # The paper's targets never end.
    tracks.memory: 3600.0
    tracks.coast: 3600.0
    # Only the filter keeps identities: no re-identification or swap check.
    tracks.long_memory: 0.0
    tuned.weights: ["identity.bias=-1000", "keep.bias=1000"]
