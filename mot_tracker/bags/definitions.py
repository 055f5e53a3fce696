"""Message types for bags, from the optional package `rosbags`."""

from __future__ import annotations

import functools
import importlib
from typing import Any

import numpy as np

from mot_tracker.streams.detectors import result_of

# The field names are part of a type's hash. Galactic's layout has other names, but the same bytes.
_VISION_MSGS = {
    "Point2D": "float64 x; float64 y",
    "Pose2D": "Point2D position; float64 theta",
    "BoundingBox2D": "Pose2D center; float64 size_x; float64 size_y",
    "BoundingBox3D": "geometry_msgs/Pose center; geometry_msgs/Vector3 size",
    "ObjectHypothesis": "string class_id; float64 score",
    "ObjectHypothesisWithPose": "ObjectHypothesis hypothesis; "
    "geometry_msgs/PoseWithCovariance pose",
    **{
        f"Detection{n}D": "std_msgs/Header header; ObjectHypothesisWithPose[] results; "
        f"BoundingBox{n}D bbox; string id"
        for n in (2, 3)
    },
    **{
        f"Detection{n}DArray": f"std_msgs/Header header; Detection{n}D[] detections" for n in (2, 3)
    },
}
_FOXY = {
    "BoundingBox2D": "geometry_msgs/Pose2D center; float64 size_x; float64 size_y",
    "ObjectHypothesisWithPose": "string id; float64 score; geometry_msgs/PoseWithCovariance pose",
    "Detection2D": "std_msgs/Header header; ObjectHypothesisWithPose[] results; "
    "BoundingBox2D bbox; sensor_msgs/Image source_img; bool is_tracking; string tracking_id",
}
_BLANKS = {"string": "", "bool": False, "float32": 0.0, "float64": 0.0}


def rosbags(module: str) -> Any:
    """A module of rosbags, imported on first use so that all else works without it."""
    try:
        return importlib.import_module(f"rosbags.{module}")
    except ImportError as error:
        raise ValueError(f"bags need the package rosbags: pip install rosbags ({error})") from None


@functools.cache
def known_types() -> Any:
    """The standard messages and vision_msgs, as they are from Humble on."""
    return _with_vision_msgs({})


@functools.cache
def foxy_types() -> Any:
    return _with_vision_msgs(_FOXY)


def _with_vision_msgs(changed: dict[str, str]) -> Any:
    typesys = rosbags("typesys")
    parsed: dict[str, Any] = {}
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    for name, fields in (_VISION_MSGS | changed).items():
        parsed |= typesys.get_types_from_msg(fields.replace("; ", "\n"), f"vision_msgs/msg/{name}")
    store.register(parsed)
    return store


def embedded_types(connection: Any) -> Any | None:
    """The types that a bag states for a topic, if it does so completely and as .msg text."""
    if connection.msgdef.format.name != "MSG":
        return None
    typesys = rosbags("typesys")
    store = typesys.get_typestore(typesys.Stores.EMPTY)
    try:
        store.register(typesys.get_types_from_msg(connection.msgdef.data, connection.msgtype))
        store.get_msgdef(connection.msgtype)
    except Exception:  # rosbags has no one error for text that it cannot parse
        return None
    return store


def blank_message(name: str, store: Any = None) -> Any:
    """A message with the default fields that rclpy would give it."""
    store = store or known_types()
    fields = {field: _blank(kind, store) for field, kind in store.fielddefs[name][1]}
    if name == "geometry_msgs/msg/Quaternion":
        fields["w"] = 1.0
    return store.types[name](**fields)


def in_todays_layout(message: Any) -> Any:
    """A Detection2DArray of any release as one of `known_types`."""
    array = blank_message("vision_msgs/msg/Detection2DArray")
    array.header = message.header
    for old in message.detections:
        new, centre = blank_message("vision_msgs/msg/Detection2D"), old.bbox.center
        box, position = new.bbox, getattr(centre, "position", centre)
        new.header, box.size_x, box.size_y = old.header, old.bbox.size_x, old.bbox.size_y
        box.center.position.x, box.center.position.y = position.x, position.y
        box.center.theta = centre.theta
        for old_result in old.results:
            result = blank_message("vision_msgs/msg/ObjectHypothesisWithPose")
            result.hypothesis.class_id, result.hypothesis.score = result_of(old_result)[:2]
            result.pose = old_result.pose
            new.results.append(result)
        array.detections.append(new)
    return array


def _blank(kind: Any, store: Any) -> Any:
    node, detail = kind
    if node.name == "NAME":
        return blank_message(detail, store)
    if node.name == "BASE":
        return _BLANKS.get(detail[0], 0)
    (item_node, item), length = detail
    if item_node.name == "BASE" and item[0] != "string":
        return np.zeros(length if node.name == "ARRAY" else 0, item[0])
    return []
