"""What the launch files do for their processes. They load this by its path."""

import os
import signal
from pathlib import Path

from launch import LaunchContext
from launch.actions import ExecuteProcess, RegisterEventHandler
from launch.event_handlers import OnProcessExit
from launch.events.process import ProcessExited
from launch_ros.actions import Node
from launch_ros.utilities import make_namespace_absolute, prefix_namespace

PROFILE = Path(__file__).absolute().parents[1] / "config" / "fastdds.xml"


def room_for_large_images() -> dict[str, str]:
    """The environment of an image's publisher, unless the user has a Fast DDS profile."""
    # Fast DDS 3, in Kilted, changed the variable's name, and warns of the old one.
    old, new = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
    if old in os.environ or new in os.environ:
        return {}
    is_old = os.environ.get("ROS_DISTRO") in ("humble", "iron", "jazzy")
    return {old if is_old else new: str(PROFILE)}


def tracker_namespace(context: LaunchContext) -> str:
    """With what an including file has pushed."""
    given = context.launch_configurations
    joined = prefix_namespace(given.get("ros_namespace"), given.get("namespace") or None)
    return make_namespace_absolute(joined) or "/"


def fail_with(*processes: ExecuteProcess) -> RegisterEventHandler:
    """End the launch with a status above 0 if the tracker or one of `processes` fails."""

    def check(event: ProcessExited, context: LaunchContext) -> None:
        is_tracker = isinstance(event.action, Node) and (
            (event.action.node_package, event.action.node_executable)
            == ("mot_tracker", "tracker_node")
        )
        has_failed = event.returncode not in (0, -signal.SIGINT) and not context.is_shutdown
        if has_failed and (is_tracker or event.action in processes):
            # Launch has no other way to set its status.
            raise RuntimeError(f"{event.process_name} ended with status {event.returncode}")

    return RegisterEventHandler(OnProcessExit(on_exit=check))
