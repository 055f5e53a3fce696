"""A bag, played through the tracker on the bag's clock. It takes tracker.launch.py's arguments."""

import runpy
from importlib.util import find_spec
from pathlib import Path

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch.events.process import ProcessExited

from mot_tracker.ros.replay_command import Replay, plan_replay

HERE = Path(__file__).absolute().parent
PROCESSES = runpy.run_path(str(HERE / "processes.py"))


def generate_launch_description() -> LaunchDescription:
    tracker = str(HERE / "tracker.launch.py")
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The bag's folder or file."),
            DeclareLaunchArgument("rate", default_value="1.0", description="How fast to play."),
            DeclareLaunchArgument("loop", default_value="false", choices=["true", "false"]),
            DeclareLaunchArgument(
                "delay", default_value="0", description="Seconds to wait before each pass."
            ),
            OpaqueFunction(function=check_the_player),
            IncludeLaunchDescription(tracker, launch_arguments=[("use_sim_time", "true")]),
            OpaqueFunction(function=player),
        ]
    )


def check_the_player(context: LaunchContext) -> None:
    """Like the tracker's arguments, the player's are checked before any process starts."""
    if not find_spec("ros2bag"):
        raise RuntimeError("`ros2 bag` is missing; install the package rosbag2")
    plan_replay(context.launch_configurations, PROCESSES["tracker_namespace"](context))


def player(context: LaunchContext) -> list[Action]:
    namespace = PROCESSES["tracker_namespace"](context)
    return play_once(plan_replay(context.launch_configurations, namespace))


def play_once(replay: Replay) -> list[Action]:
    def go_on(event: ProcessExited, context: LaunchContext) -> list[Action]:
        if context.is_shutdown:
            return []
        if replay.runs_again and event.returncode == 0:
            return play_once(replay)
        # The tracker has all messages by now, and gets a moment to answer the last.
        return [TimerAction(period=1.0, actions=[Shutdown()])]

    play = ExecuteProcess(
        cmd=replay.play,
        name="bag",
        additional_env=PROCESSES["room_for_large_images"](),
        output="screen",
        on_exit=go_on,
    )
    start = ExecuteProcess(cmd=replay.start, name="replay_start", output="screen")
    return [PROCESSES["fail_with"](play, start), play, start]
