# A starting point for params_file:= and for `mot-tracker track --params`. These are the defaults;
# docs/parameters.md lists every setting.
/**:
  ros__parameters:
    filter: simm
    detector: external
    output: detections
    # detections.classes: [person, car]
    # ground.height: 1.2
    # ground.pitch: 0.2
