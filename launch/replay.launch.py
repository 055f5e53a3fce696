"""A bag, played through the tracker on the bag's clock. It takes tracker.launch.py's arguments."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)

TRACKER = str(Path(__file__).absolute().parent / "tracker.launch.py")


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("bag", description="The bag's folder or file."),
            DeclareLaunchArgument("rate", default_value="1.0", description="How fast to play."),
            DeclareLaunchArgument("loop", default_value="false", choices=["true", "false"]),
            DeclareLaunchArgument(
                "delay", default_value="3.0", description="Seconds for the tracker to start."
            ),
            OpaqueFunction(function=check_the_bag),
            IncludeLaunchDescription(TRACKER, launch_arguments=[("use_sim_time", "true")]),
            OpaqueFunction(function=player),
        ]
    )


def check_the_bag(context: LaunchContext) -> None:
    """Like the tracker's arguments, it is checked before any process starts."""
    if not (bag := Path(context.launch_configurations["bag"]).expanduser()).exists():
        raise FileNotFoundError(f"bag: no such file or folder: {bag.absolute()}")


def player(context: LaunchContext) -> list[ExecuteProcess]:
    given = context.launch_configurations
    bag = Path(given["bag"]).expanduser().absolute()
    command = ["ros2", "bag", "play", str(bag), "--clock", "100", "--disable-keyboard-controls"]
    command += ["--rate", given["rate"], "--delay", given["delay"]]
    command += ["--loop"] if given["loop"] == "true" else []
    # The tracker gets a moment to answer the last messages.
    finish = TimerAction(period=1.0, actions=[Shutdown()])
    return [ExecuteProcess(cmd=command, output="screen", on_exit=[finish])]
