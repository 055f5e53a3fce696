"""One tracker for each camera, in its namespace. It takes tracker.launch.py's arguments."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)

TRACKER = str(Path(__file__).absolute().parent / "tracker.launch.py")


def generate_launch_description() -> LaunchDescription:
    cameras = DeclareLaunchArgument("cameras", description="Namespaces, such as front,rear.")
    return LaunchDescription([cameras, OpaqueFunction(function=trackers)])


def trackers(context: LaunchContext) -> list[GroupAction]:
    given = context.launch_configurations
    names = given["cameras"].strip("[]").replace(",", " ").split()
    if not names or len({name.strip("/") for name in names}) < len(names):
        raise ValueError(f"cameras must be different namespaces, not {given['cameras']!r}")
    above = given.get("namespace", "").rstrip("/")
    namespaces = [f"{above}/{name}" if above and name[0] != "/" else name for name in names]
    return [
        GroupAction([IncludeLaunchDescription(TRACKER, launch_arguments=[("namespace", name)])])
        for name in namespaces
    ]
