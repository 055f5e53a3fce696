# DPS as in its paper, which tracks from the first frame's boxes and images alone.
/**:
  ros__parameters:
    filter: dps
    dps.particles: 300
    dps.sampling: distributed
    dps.groups: all
    dps.component_floor: 1
    dps.exclusion: 0.0
    proposal.detections: mixture
    proposal.mixture_share: 0.0
    proposal.turn_rate: 0.0
    proposal.lone_turn_rate: 0.0
    proposal.pile_ups: false
    appearance.model: histogram
    appearance.learning_rate: 0.0
    histogram.parts: 2
    histogram.sharpness: 20.0
    # x' = x + 0.5 (x - x_before) + 2 px of noise, for targets of 27 px at 25 Hz.
    motion.flow: false
    motion.camera: false
    motion.adaptive: false
    motion.vertical: 1.0
    motion.damping: 17.33
    motion.acceleration: 9.26
    motion.wander: 0.0
    motion.growth: 0.005
    motion.initial_speed: 0.0
    motion.detection_noise: 0.001
    # The paper's targets never end.
    tracks.memory: 3600.0
    tracks.coast: 3600.0
    # Only the filter keeps identities: no re-identification or swap check.
    tracks.long_memory: 0.0
    tuned.weights: ["identity.bias=-1000", "keep.bias=1000"]
