"""The tracker, behind your camera and your detector or a model. Every setting is an argument."""

import os
import runpy
import tempfile
from pathlib import Path
from typing import Any

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from mot_tracker.declare import declarations
from mot_tracker.detectors import DETECTOR_GROUPS, built_in_detector
from mot_tracker.files.overrides import overriding_parameters, stated_value, values_for
from mot_tracker.files.parameters import ALL_GROUPS
from mot_tracker.ros.rviz_arguments import rviz_arguments, view_frame_in
from mot_tracker.streams.node_settings import LifecycleSettings, NodeSettings
from mot_tracker.streams.settings import OutputSettings

HERE = Path(__file__).absolute().parent
SettingArguments = runpy.run_path(str(HERE / "setting_arguments.py"))["SettingArguments"]
PROCESSES = runpy.run_path(str(HERE / "processes.py"))
SETTINGS = SettingArguments(declarations(*ALL_GROUPS))
OF_DETECTING = declarations(*DETECTOR_GROUPS, LifecycleSettings, NodeSettings, OutputSettings)
TOPICS = ("image", "detections", "camera_info", "depth", "tracks", "tracked_detections")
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
                default_value="",
                description="RViz's Fixed Frame: by default world.frame, or view_frame.",
            ),
            *SETTINGS.listed(),
            OpaqueFunction(function=nodes),
        ]
    )


def nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    SETTINGS.refuse_slips(context)
    sim_time = {"use_sim_time": True} if given["use_sim_time"].lower() == "true" else {}
    chosen = sim_time | SETTINGS.chosen(context)
    files = [os.path.expanduser(given["params_file"])] if given["params_file"] else []
    if files and not os.path.isfile(files[0]):  # launch_ros would go on with the defaults
        raise FileNotFoundError(f"params_file: no such file: {files[0]}")
    every_file = [entry for entry in given.get("global_params", ()) if isinstance(entry, str)]
    every_file += files
    has_rviz = given["rviz"].lower() == "true"
    world, view_frame = (
        chosen.get(name, stated_value(every_file, name)) or ""
        for name in ("world.frame", "view_frame")
    )
    if has_rviz and not view_frame:
        view_frame = chosen["view_frame"] = view_frame_in(PROCESSES["tracker_namespace"](context))
    namespace = PROCESSES["tracker_namespace"](context).rstrip("/")
    names = [f"{namespace}/{name}" for name in ("mot_tracker", "mot_detector")]
    detecting = values_for(every_file, names, OF_DETECTING) | chosen
    models: list[Action] = [PROCESSES["fail_with"]()] if detecting.get("models.embedder") else []
    if built_in_detector(detecting) == "models.detector":
        models = detector(context, files + overriding_file(every_file, detecting))
        chosen |= {"models.detector": "", "output": detecting.get("output", "images")}
    # The files that include this one keep their own detections off the detector's topic.
    given["has_detector_node"] = "true" if detecting.get("models.detector") else ""
    tracker = Node(
        package="mot_tracker",
        executable="tracker_node",
        name="mot_tracker",
        namespace=given["namespace"] or None,
        parameters=files + overriding_file(every_file, chosen),
        remappings=[(topic, given[topic]) for topic in TOPICS if given[topic] != topic],
        additional_env=PROCESSES["room_for_large_images"](),  # for debug_image
        output="screen",
    )
    if not has_rviz:
        return [*models, tracker]
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=given["namespace"] or None,
        arguments=rviz_arguments(HERE.parent / "config", world, view_frame, given["fixed_frame"]),
        parameters=[sim_time] if sim_time else [],
    )
    return [rviz, *models, tracker]  # if RViz is missing, launch fails before it starts the others


def detector(context: LaunchContext, files: list[str]) -> list[Action]:
    """If it or the tracker fails, as on a bad model file, the launch ends."""
    given = context.launch_configurations
    node = Node(
        package="mot_tracker",
        executable="detector_node",
        name="mot_detector",
        namespace=given["namespace"] or None,
        parameters=files,
        remappings=[(t, given[t]) for t in ("image", "detections") if given[t] != t],
        output="screen",
    )
    return [PROCESSES["fail_with"](node), node]


def overriding_file(files: list[str], values: dict[str, Any]) -> list[str]:
    """The parameter file by which `values` win over `files`, if there are any."""
    if not values:
        return []
    with tempfile.NamedTemporaryFile(
        "w", encoding="utf-8", prefix="launch_params_", delete=False
    ) as file:
        file.write(overriding_parameters(files, values))
    return [file.name]
