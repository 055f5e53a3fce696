# What release 0.1.0 offered, as its own code listed it.
settings:
  filter:
    kind: str
    choices: [simm, mfmc, cmt, dps, ddmcmc, independent, kalman]
  seed:
    kind: int
    range: [0, 4294967295]
  detector:
    kind: str
    choices: [external, foreground]
  time.reset_gap:
    kind: float
    range: [0.0, 3600.0]
  detections.score_low:
    kind: float
    range: [-1000000000.0, 1000000000.0]
  detections.score_high:
    kind: float
    range: [-1000000000.0, 1000000000.0]
  detections.coordinates:
    kind: str
    choices: [image, normalized, stretched, letterboxed, letterboxed_top_left]
  detections.input_size:
    kind: tuple[float, ...]
    range: [1, 100000.0]
  detections.image_size:
    kind: tuple[float, ...]
    range: [0, 100000.0]
  detections.classes: {kind: 'tuple[str, ...]'}
  foreground.memory:
    kind: float
    range: [0.1, 86400]
  foreground.warm_up:
    kind: float
    range: [0, 3600]
  foreground.threshold:
    kind: float
    range: [1, 100]
  foreground.min_area:
    kind: float
    range: [0, 1]
  motion.acceleration:
    kind: float
    range: [0, 1000]
  motion.wander:
    kind: float
    range: [0, 100]
  motion.growth:
    kind: float
    range: [0, 10]
  motion.initial_speed:
    kind: float
    range: [0, 1000]
  motion.damping:
    kind: float
    range: [0, 1000]
  motion.vertical:
    kind: float
    range: [0, 100]
  motion.detection_noise:
    kind: float
    range: [0.001, 10]
  motion.adaptive: {kind: bool}
  motion.flow: {kind: bool}
  association.confident_score:
    kind: float
    range: [0, 1]
  association.min_score:
    kind: float
    range: [0, 1]
  association.min_odds:
    kind: float
    range: [-50, 50]
  association.merges: {kind: bool}
  tracks.birth_score:
    kind: float
    range: [0, 1]
  tracks.confirmation:
    kind: float
    range: [0, 100]
  tracks.memory:
    kind: float
    range: [0, 3600]
  tracks.coast:
    kind: float
    range: [0, 3600]
  proposal.detections:
    kind: str
    choices: [gain, mixture]
  proposal.mixture_share:
    kind: float
    range: [0, 1]
  proposal.turn_rate:
    kind: float
    range: [0, 1000]
  proposal.lone_turn_rate:
    kind: float
    range: [0, 1000]
  proposal.pile_ups: {kind: bool}
  appearance.model:
    kind: str
    choices: [silhouette, histogram, pca]
  appearance.learning_rate:
    kind: float
    range: [0, 1000]
  histogram.sharpness:
    kind: float
    range: [0, 1000]
  histogram.parts:
    kind: int
    range: [1, 10]
  pca.components:
    kind: int
    range: [1, 32]
  pca.noise:
    kind: float
    range: [0.1, 255]
  simm.particles:
    kind: int
    range: [2, 10000]
  simm.joint_samples:
    kind: int
    range: [1, 100000]
  simm.repulsion:
    kind: float
    range: [0, 1000]
  simm.repulsive_share:
    kind: float
    range: [0, 1]
  mfmc.particles:
    kind: int
    range: [2, 2000]
  mfmc.iterations:
    kind: int
    range: [1, 100]
  mfmc.competition:
    kind: float
    range: [0, 10]
  cmt.particles:
    kind: int
    range: [2, 10000]
  cmt.contextual_proposal: {kind: bool}
  cmt.contextual_observation: {kind: bool}
  cmt.signatures: {kind: bool}
  cmt.context:
    kind: float
    range: [0.01, 100]
  cmt.zones: {kind: 'tuple[float, ...]'}
  dps.particles:
    kind: int
    range: [2, 10000]
  dps.sampling:
    kind: str
    choices: [distributed, partitioned, joint]
  dps.groups:
    kind: str
    choices: [interacting, all]
  dps.component_floor:
    kind: int
    range: [1, 10000]
  dps.exclusion:
    kind: float
    range: [0, 1000]
  ddmcmc.moves:
    kind: int
    range: [0, 1000000]
  ddmcmc.spatial_moves: {kind: bool}
  ddmcmc.window:
    kind: float
    range: [0.0, 60.0]
  ddmcmc.max_gap:
    kind: float
    range: [0.0, 60.0]
  ddmcmc.length_weight:
    kind: float
    range: [0.0, 200.0]
  ddmcmc.track_weight:
    kind: float
    range: [0.0, 200.0]
  ddmcmc.uncovered_weight:
    kind: float
    range: [0.0, 200.0]
  ddmcmc.overlap_weight:
    kind: float
    range: [0.0, 200.0]
  ddmcmc.appearance_weight:
    kind: float
    range: [0.0, 200.0]
  ddmcmc.centre_acceleration:
    kind: float
    range: [0.001, 100.0]
  ddmcmc.size_acceleration:
    kind: float
    range: [0.001, 100.0]
  ddmcmc.centre_noise:
    kind: float
    range: [0.005, 1.0]
  ddmcmc.size_noise:
    kind: float
    range: [0.005, 1.0]
  independent.particles:
    kind: int
    range: [2, 10000]
  output:
    kind: str
    choices: [detections, images]
  pairing.wait:
    kind: float
    range: [0, 10]
  pairing.max_delay:
    kind: float
    range: [0.01, 60]
  pairing.buffer:
    kind: int
    range: [1, 100000]
  pairing.timeout:
    kind: float
    range: [0.01, 3600]
  pairing.max_backlog:
    kind: float
    range: [0.01, 3600]
  camera.rectified: {kind: bool}
  ground.height:
    kind: float
    range: [0, 10000.0]
  ground.pitch:
    kind: float
    range: [-1.571, 1.571]
  ground.roll:
    kind: float
    range: [-0.786, 0.786]
  autostart: {kind: bool}
  image_transport:
    kind: str
    choices: [auto, raw, compressed]
  debug_explain: {kind: bool}
player:
  input: {kind: str}
  detections: {kind: str}
  detect_every:
    kind: int
    range: [1, 1000000]
  rate:
    kind: float
    range: [0, 10000.0]
  speed:
    kind: float
    range: [0.01, 1000]
  loop: {kind: bool}
  lockstep: {kind: bool}
  frame_id: {kind: str}
flags:
  track: [--detect-every, --detections, --explain, --filter, --help, --online, --out, --params, --rate,
    --seed, --topic, --video-out, -h, -p]
  eval: [--all-classes, --help, --json, -h]
  simulate: [--help, --out, --seed, -h]
  train: [--help, --out, --params, -h, -p]
scenes: [bounce, cross, converge, crowd, tennis, distracter, overpass, discs]
inputs: {camera_info: sensor_msgs/CameraInfo, depth: sensor_msgs/Image, image: sensor_msgs/Image, image/compressed: sensor_msgs/CompressedImage,
  detections: vision_msgs/Detection2DArray}
outputs: {tracks: vision_msgs/Detection2DArray, tracks_3d: vision_msgs/Detection3DArray, track_states: sensor_msgs/MultiDOFJointState,
  markers: visualization_msgs/MarkerArray, debug_image: sensor_msgs/Image, /diagnostics: diagnostic_msgs/DiagnosticArray}
services: {~/reset: std_srvs/Trigger}
launch:
  cameras: [cameras]
  demo: [input, loop, filter, params_file, namespace, image, detections, camera_info, depth, tracks, use_sim_time,
    rviz, fixed_frame]
  replay: [bag, rate, loop, delay, filter, params_file, namespace, image, detections, camera_info, depth,
    tracks, use_sim_time, rviz, fixed_frame]
  tracker: [filter, params_file, namespace, image, detections, camera_info, depth, tracks, use_sim_time,
    rviz, fixed_frame]
calls:
  Detections.__init__: [self, xyxy, scores, labels]
  Tracks.__init__: [self, stamp, ids, xyxy, velocities, covariances, scores, labels]
  Tracker.__init__: [self, filter, seed, settings]
  Tracker.update: [self, stamp, detections, image]
  Tracker.reset: [self]
  Tracker.configure: [self, settings]
  Tracker.flush: [self]
  Tracker.explain: [self]
