# Gives `obstacles` to Nav2. Merge these sections into your own Nav2 parameters; docs/nav2.md
# explains them. They are for a round robot of 0.25 m radius, and for Jazzy and later. On Humble,
# write `max_points: 0` for `min_points: 1`.

collision_monitor:
  ros__parameters:
    base_frame_id: base_link
    odom_frame_id: odom
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel
    state_topic: collision_monitor_state
    transform_tolerance: 0.2
    polygons: [stop, slow]
    stop:
      type: circle
      radius: 0.5
      action_type: stop
      min_points: 1  # the cloud has no stray points
    slow:
      type: circle
      radius: 1.2
      action_type: slowdown
      slowdown_ratio: 0.4
      min_points: 1
    observation_sources: [objects]
    objects:
      type: pointcloud
      topic: /obstacles
      source_timeout: 1.0  # the robot stops when the newest cloud is older than this
      min_height: -1.0  # the cloud has no floor in it, so a point that is too low still counts
      max_height: 2.0

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      robot_base_frame: base_link
      update_frequency: 10.0
      publish_frequency: 5.0
      rolling_window: true
      width: 10
      height: 10
      resolution: 0.05
      robot_radius: 0.25
      always_send_full_costmap: true
      # Keep your other layers before object_layer. It must be a layer of its own, since it is
      # wiped in each update, and that would also wipe what a laser has marked.
      plugins: [object_layer, inflation_layer]
      object_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        combination_method: 1  # its free cells leave the other layers' obstacles alone
        min_obstacle_height: -1.0
        max_obstacle_height: 2.0
        observation_sources: objects wipe
        objects:
          topic: /obstacles
          data_type: PointCloud2
          sensor_frame: base_link  # ranges count from here, and not from the cloud's frame
          marking: true
          clearing: false
          min_obstacle_height: -1.0
          max_obstacle_height: 2.0
          obstacle_max_range: 12.0
          expected_update_rate: 1.0  # s; after a longer silence the costmap is not current
        # The layer clears before it marks, so only the newest cloud's marks are left.
        wipe:
          topic: /obstacles/clearing
          data_type: PointCloud2
          sensor_frame: base_link
          marking: false
          clearing: true
          min_obstacle_height: -100.0
          max_obstacle_height: 100.0
          raytrace_max_range: 20.0
      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        inflation_radius: 0.7
        cost_scaling_factor: 3.0
