"""A tracker for each camera, in its namespace, and with `world.frame` the node that joins them.

It takes tracker.launch.py's arguments.
"""

import os
import runpy
from pathlib import Path
from typing import Any

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch_ros.actions import Node

from mot_tracker.declare import declarations
from mot_tracker.files.overrides import stated_value, values_for
from mot_tracker.ros.rviz_arguments import rviz_arguments, view_frame_in
from mot_tracker.streams.node_settings import FUSION_NODE_GROUPS

HERE = Path(__file__).absolute().parent
TRACKER = str(HERE / "tracker.launch.py")
OF_TRACKER = runpy.run_path(TRACKER)
PROCESSES = OF_TRACKER["PROCESSES"]
SETTINGS = OF_TRACKER["SettingArguments"](declarations(*FUSION_NODE_GROUPS))
# Beside a fusion these are its own: each tracker has other ids, and a frame has one publisher.
LEFT_TO_THE_FUSION = {"rviz": "false", "view_frame": '""', "target.id": "0", "target.frame": '""'}


def generate_launch_description() -> LaunchDescription:
    cameras = DeclareLaunchArgument("cameras", description="Namespaces, such as front,rear.")
    return LaunchDescription([cameras, OpaqueFunction(function=nodes)])


def nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    names = given["cameras"].strip("[]").replace(",", " ").split()
    if not names or len({name.strip("/") for name in names}) < len(names):
        raise ValueError(f"cameras must be different namespaces, not {given['cameras']!r}")
    names = [name.rstrip("/") for name in names]
    chosen = SETTINGS.chosen(context)
    world = chosen.get("world.frame", stated_value(parameter_files(context), "world.frame"))
    above, overrides = given.get("namespace", "").rstrip("/"), LEFT_TO_THE_FUSION if world else {}
    trackers: list[Action] = []
    for name in names:
        namespace = f"{above}/{name}" if above and name[:1] not in "/" else name or "/"
        arguments = (overrides | {"namespace": namespace}).items()
        trackers.append(
            GroupAction([IncludeLaunchDescription(TRACKER, launch_arguments=arguments)])
        )
    if not world:
        return trackers
    return [
        *trackers,
        OpaqueFunction(function=fusion, args=[names, chosen | {"world.frame": world}]),
    ]


def fusion(context: LaunchContext, cameras: list[str], chosen: dict[str, Any]) -> list[Action]:
    """`sources` adds other sensors to the cameras."""
    given, files = context.launch_configurations, parameter_files(context)
    namespace = PROCESSES["tracker_namespace"](context)
    stated = values_for(files, [f"{namespace.rstrip('/')}/mot_fusion"], SETTINGS.settings) | chosen
    sources = [*(f"{camera}/tracks_3d" for camera in cameras), *stated.get("sources", ())]
    sim_time = {"use_sim_time": True} if given.get("use_sim_time", "").lower() == "true" else {}
    chosen = chosen | sim_time | {"sources": tuple(dict.fromkeys(sources))}
    has_rviz = given.get("rviz", "").lower() == "true"
    if has_rviz:
        chosen["view_frame"] = stated.get("view_frame") or view_frame_in(namespace)
    info = given.get("camera_info", "camera_info")
    node = Node(
        package="mot_tracker",
        executable="fusion_node",
        name="mot_fusion",
        namespace=given.get("namespace") or None,
        parameters=files + OF_TRACKER["overriding_file"](files, chosen),
        remappings=[(f"{camera}/camera_info", os.path.join(camera, info)) for camera in cameras],
        output="screen",
    )
    if not has_rviz:
        return [PROCESSES["fail_with"](node), node]
    frames = chosen["world.frame"], chosen["view_frame"], given.get("fixed_frame", "")
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=given.get("namespace") or None,
        arguments=rviz_arguments(HERE.parent / "config", *frames),
        remappings=[("debug_image", f"{cameras[0]}/debug_image")],
        parameters=[sim_time] if sim_time else [],
    )
    return [PROCESSES["fail_with"](node), rviz, node]


def parameter_files(context: LaunchContext) -> list[str]:
    """Those of an including file, and then `params_file`."""
    given = context.launch_configurations
    files = [entry for entry in given.get("global_params", ()) if isinstance(entry, str)]
    return files + [os.path.expanduser(name) for name in [given.get("params_file")] if name]
