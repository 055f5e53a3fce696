"""The message types that detectors publish, and one detection of each as a box and its results."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

from mot_tracker.values import Array

VISION_2D = "vision_msgs/msg/Detection2DArray"
DEPTHAI = "vision_msgs/msg/Detection3DArray"
YOLO_ROS = "yolo_msgs/msg/DetectionArray"
DETECTION_TYPES = (VISION_2D, DEPTHAI, YOLO_ROS)
BOXES_IN_METRES = (
    "this Detection3DArray has boxes in metres; only depthai-ros's is read, with boxes in pixels"
)

Box = tuple[float, float, float, float, float]  # x, y, angle, width, height
Result = tuple[str, float, float, float, float]  # label, score, x, y, z
# From a frame id, the 4x4 matrix that takes its points to the camera's frame; None if unknown.
IntoCamera = Callable[[str], Array | None]

_DEPTHAI_THICKNESS = 0.011  # it fills `bbox.size.z` with 0.01


def wrong_type(topic: str, found: Iterable[str], read: Iterable[str]) -> str:
    """The message for a topic of a type that is not read."""
    return f"{topic} has the type {' and '.join(found)}; the types that are read: {', '.join(read)}"


def read_detection(detection: Any, into_camera: IntoCamera) -> tuple[Box, list[Result]]:
    """One entry of any of `DETECTION_TYPES`, in the layout of any ROS 2 release."""
    box = detection.bbox
    if hasattr(detection, "class_name"):
        return _read_yolo_ros(detection, into_camera)
    results = list(map(result_of, detection.results))
    if hasattr(box, "size"):
        # Its y is up in v2 and down in v3, and nothing in a message says which. Only the range is
        # taken, since x and y just repeat the box's centre.
        return _depthai_box(box), [(label, score, 0.0, 0.0, z) for label, score, *_, z in results]
    centre = getattr(box.center, "position", box.center)  # no `position` before Humble
    return (centre.x, centre.y, box.center.theta, box.size_x, box.size_y), results


def result_of(result: Any) -> Result:
    point = result.pose.pose.position
    if hasattr(result, "hypothesis"):
        return result.hypothesis.class_id, result.hypothesis.score, point.x, point.y, point.z
    return str(result.id), result.score, point.x, point.y, point.z  # Foxy


def _depthai_box(box: Any) -> Box:
    """depthai-ros keeps its box in pixels in a flat 3D box."""
    centre = box.center.position
    if abs(centre.z) > 0 or box.size.z > _DEPTHAI_THICKNESS:
        raise ValueError(BOXES_IN_METRES)
    return centre.x, centre.y, 0.0, box.size.x, box.size.y


def _read_yolo_ros(detection: Any, into_camera: IntoCamera) -> tuple[Box, list[Result]]:
    """Its 3D box, if it has one, is in a frame of its own: `base_link` by default."""
    centre, size, point = detection.bbox.center, detection.bbox.size, [math.nan] * 3
    place = detection.bbox3d.center.position
    if any(stated := (place.x, place.y, place.z)) and all(map(math.isfinite, stated)):
        matrix = into_camera(detection.bbox3d.frame_id)
        point = point if matrix is None else (matrix[:3] @ (*stated, 1)).tolist()
    label = detection.class_name or str(detection.class_id)
    box = centre.position.x, centre.position.y, centre.theta, size.x, size.y
    return box, [(label, detection.score, point[0], point[1], point[2])]
