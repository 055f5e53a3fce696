"""A scene or a recording, played through the tracker. It takes tracker.launch.py's arguments."""

import os
import runpy
from pathlib import Path

from launch import Action, Condition, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    SetLaunchConfiguration,
    Shutdown,
)
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from mot_tracker.declare import declarations
from mot_tracker.evaluation.playback import is_generated
from mot_tracker.files.overrides import stated_value
from mot_tracker.ros.player_node import PlayerSettings

HERE = Path(__file__).absolute().parent
SettingArguments = runpy.run_path(str(HERE / "setting_arguments.py"))["SettingArguments"]
PROCESSES = runpy.run_path(str(HERE / "processes.py"))
# The argument `detections` names the topic, so the player's setting of that name is left out.
PLAYER = SettingArguments(
    {name: s for name, s in declarations(PlayerSettings).items() if name != "detections"}
)
TOPICS = ("image", "detections", "camera_info", "tracks")
WORLD_FRAMES = dict.fromkeys(("patrol", "follow", "rig"), "odom")  # of the scenes with a robot
RIG_CAMERAS = "front,left,right"


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "input", default_value="converge", description="A recording, or a scene's name."
            ),
            DeclareLaunchArgument("loop", default_value="true", description="Play until Ctrl-C."),
            DeclareLaunchArgument(
                "fresh_stamps", default_value="true", description="Give each pass new stamps."
            ),
            *PLAYER.listed(),
            OpaqueFunction(function=check_the_player),
            OpaqueFunction(function=world_of_the_scene),
            IncludeLaunchDescription(
                str(HERE / "tracker.launch.py"),
                condition=Condition(predicate=lambda context: not is_rig(context)),
            ),
            IncludeLaunchDescription(
                str(HERE / "cameras.launch.py"),
                launch_arguments=[("cameras", RIG_CAMERAS)],
                condition=Condition(predicate=is_rig),
            ),
            OpaqueFunction(function=player),
        ]
    )


def is_rig(context: LaunchContext) -> bool:
    return context.launch_configurations["input"] == "rig" and is_generated("rig")


def check_the_player(context: LaunchContext) -> None:
    PLAYER.chosen(context)  # a bad value must stop the launch before the tracker has started


def player(context: LaunchContext) -> list[Action]:
    given, chosen = context.launch_configurations, PLAYER.chosen(context)
    names = {topic: given.get(topic, topic) for topic in TOPICS}
    if given.get("has_detector_node"):
        names["detections"] = "recorded/detections"
    node = Node(
        package="mot_tracker",
        executable="player_node",
        namespace=given.get("namespace") or None,
        parameters=[
            {name: ParameterValue(value, value_type=type(value)) for name, value in chosen.items()}
        ],
        remappings=list(names.items()),
        output="screen",
        additional_env=PROCESSES["room_for_large_images"](),
        on_exit=lambda event, _: [] if event.returncode else [Shutdown()],
    )
    return [PROCESSES["fail_with"](node), node]


def world_of_the_scene(context: LaunchContext) -> list[SetLaunchConfiguration]:
    given = context.launch_configurations
    frame = WORLD_FRAMES.get(given["input"]) if is_generated(given["input"]) else None
    stated = stated_value([os.path.expanduser(given.get("params_file", ""))], "world.frame")
    if frame is None or stated is not None or "world.frame" in given:
        return []
    return [SetLaunchConfiguration("world.frame", frame)]
