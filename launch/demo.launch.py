"""A scene or a recording, played through the tracker. It takes tracker.launch.py's arguments."""

import os
from pathlib import Path

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    SetEnvironmentVariable,
    Shutdown,
)
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

HERE = Path(__file__).absolute().parent
# Fast DDS 3, in Kilted, changed the variable's name.
PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")


def generate_launch_description() -> LaunchDescription:
    has_own_profile = any(name in os.environ for name in PROFILE_VARIABLES)
    profile = str(HERE.parent / "config" / "fastdds.xml")
    player = Node(
        package="mot_tracker",
        executable="player_node",
        namespace=LaunchConfiguration("namespace"),
        parameters=[
            {
                "input": ParameterValue(LaunchConfiguration("input"), value_type=str),
                "loop": ParameterValue(LaunchConfiguration("loop"), value_type=bool),
            }
        ],
        remappings=[(topic, LaunchConfiguration(topic)) for topic in ("image", "detections")],
        output="screen",
        on_exit=Shutdown(),
    )
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "input", default_value="converge", description="A recording, or a scene's name."
            ),
            DeclareLaunchArgument("loop", default_value="true", description="Play until Ctrl-C."),
            *(
                SetEnvironmentVariable(name, profile)
                for name in PROFILE_VARIABLES
                if not has_own_profile
            ),
            IncludeLaunchDescription(str(HERE / "tracker.launch.py")),
            player,
        ]
    )
