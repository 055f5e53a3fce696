"""Message types for bags, from the optional package `rosbags`."""

from __future__ import annotations

import functools
import importlib
from typing import Any

import numpy as np

from mot_tracker.streams.detectors import DEPTHAI, YOLO_ROS, result_of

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
    "Detection3D": "std_msgs/Header header; ObjectHypothesisWithPose[] results; "
    "BoundingBox3D bbox; sensor_msgs/PointCloud2 source_cloud; "
    "bool is_tracking; string tracking_id",
}
_YOLO_MSGS = {
    "Point2D": "float64 x; float64 y",
    "Vector2": "float64 x; float64 y",
    "Pose2D": "Point2D position; float64 theta",
    "BoundingBox2D": "Pose2D center; Vector2 size",
    "BoundingBox3D": "geometry_msgs/Pose center; geometry_msgs/Vector3 size; string frame_id",
    "Mask": "int32 height; int32 width; Point2D[] data",
    "KeyPoint2D": "int32 id; Point2D point; float64 score",
    "KeyPoint3D": "int32 id; geometry_msgs/Point point; float64 score",
    "KeyPoint2DArray": "KeyPoint2D[] data",
    "KeyPoint3DArray": "KeyPoint3D[] data; string frame_id",
    "Detection": "int32 class_id; string class_name; float64 score; string id; BoundingBox2D bbox; "
    "BoundingBox3D bbox3d; Mask mask; KeyPoint2DArray keypoints; KeyPoint3DArray keypoints3d",
    "DetectionArray": "std_msgs/Header header; Detection[] detections",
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
    """The standard messages and those of the detectors, as they are from Humble on."""
    return _with_detectors({})


@functools.cache
def foxy_types() -> Any:
    return _with_detectors(_FOXY)


def _with_detectors(changed: dict[str, str]) -> Any:
    typesys = rosbags("typesys")
    parsed: dict[str, Any] = {}
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    for package, types in (("vision_msgs", _VISION_MSGS | changed), ("yolo_msgs", _YOLO_MSGS)):
        for name, fields in types.items():
            text = fields.replace("; ", "\n")
            parsed |= typesys.get_types_from_msg(text, f"{package}/msg/{name}")
    store.register(parsed)
    return store


def embedded_types(name: str, definition: str) -> Any | None:
    """The types in the .msg text that a bag holds for a type, if that is complete."""
    if not definition:
        return None
    typesys = rosbags("typesys")
    store = typesys.get_typestore(typesys.Stores.EMPTY)
    try:
        store.register(typesys.get_types_from_msg(definition, name))
        store.get_msgdef(name)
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
    """A detector's message, of any release, as one of `known_types`."""
    if (kind := message.__msgtype__) == YOLO_ROS:
        return message
    array = blank_message(kind)
    array.header = message.header
    for old in message.detections:
        new = blank_message(kind.removesuffix("Array"))
        new.header = old.header
        if kind == DEPTHAI:
            new.bbox = old.bbox
        else:
            box, centre = new.bbox, old.bbox.center
            position = getattr(centre, "position", centre)
            box.center.position.x, box.center.position.y = position.x, position.y
            box.center.theta, box.size_x, box.size_y = (
                centre.theta,
                old.bbox.size_x,
                old.bbox.size_y,
            )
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
