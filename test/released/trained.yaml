/**:
  ros__parameters:
    filter: "ddmcmc"
    ddmcmc.length_weight: 0.0
    ddmcmc.track_weight: 200.0
    ddmcmc.uncovered_weight: 107.0
    ddmcmc.overlap_weight: 17.1
    ddmcmc.appearance_weight: 90.8
    ddmcmc.centre_acceleration: 0.0261
    ddmcmc.size_acceleration: 0.0914
    ddmcmc.centre_noise: 0.0115
    ddmcmc.size_noise: 0.005
