"""The tracker, behind your camera and detector."""

import os
from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

CONFIG = Path(__file__).absolute().parents[1] / "config"
TOPICS = ("image", "detections", "camera_info", "depth", "tracks")
FLAG = ["true", "false", "True", "False"]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("filter", default_value="", description="Overrides params_file."),
            DeclareLaunchArgument("params_file", default_value="", description="Parameter YAML."),
            DeclareLaunchArgument("namespace", default_value="", description="One for a camera."),
            *(
                DeclareLaunchArgument(topic, default_value=topic, description="The topic's name.")
                for topic in TOPICS
            ),
            DeclareLaunchArgument("use_sim_time", default_value="false", choices=FLAG),
            DeclareLaunchArgument("rviz", default_value="false", choices=FLAG),
            DeclareLaunchArgument(
                "fixed_frame",
                default_value="mot_tracker_image",
                description="RViz's Fixed Frame. For markers in metres, the camera's frame.",
            ),
            OpaqueFunction(function=nodes),
        ]
    )


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    sim_time = {"use_sim_time": True} if given["use_sim_time"].lower() == "true" else {}
    chosen = sim_time | ({"filter": given["filter"]} if given["filter"] else {})
    files = [os.path.expanduser(given["params_file"])] if given["params_file"] else []
    if files and not os.path.isfile(files[0]):  # launch_ros would go on with the defaults
        raise FileNotFoundError(f"params_file: no such file: {files[0]}")
    tracker = Node(
        package="mot_tracker",
        executable="tracker_node",
        name="mot_tracker",
        namespace=given["namespace"] or None,
        parameters=[*files, *([chosen] if chosen else [])],
        remappings=[(topic, given[topic]) for topic in TOPICS if given[topic] != topic],
        output="screen",
    )
    if given["rviz"].lower() == "false":
        return [tracker]
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=given["namespace"] or None,
        arguments=["-d", str(CONFIG / "tracker.rviz"), "-f", given["fixed_frame"]],
        parameters=[sim_time] if sim_time else [],
    )
    return [rviz, tracker]  # if RViz is missing, launch fails before it has started the tracker
