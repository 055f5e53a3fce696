"""Reads and fills ROS messages, rclpy's and rosbags' alike: both have the same fields."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from mot_tracker.streams.calibration import Calibration
from mot_tracker.streams.detectors import Box, IntoCamera, Result, read_detection
from mot_tracker.streams.metric_tracks import MetricTracks
from mot_tracker.streams.settings import CameraSettings
from mot_tracker.values import MAX_BOXES, Array, Detections, Tracks

# Makes a message with default fields from a type's name, such as "vision_msgs/msg/Detection2D".
NewMessage = Callable[[str], Any]

_WIDEST_VIEW = 2.0  # the tangent of the angle from the optical axis
_LEAN = 0.1**2  # rad^2, of the roll and pitch of an object, which is taken to be upright
_NOWHERE = (math.nan, math.nan, math.nan)


def stamp_of(header: Any) -> float:
    """A header's stamp in seconds."""
    return float(header.stamp.sec + header.stamp.nanosec * 1e-9)


def frame_of(header: Any) -> str:
    """A header's frame id, without the leading "/" of ROS 1."""
    return str(header.frame_id).removeprefix("/")


def read_detections(
    message: Any, ranged: bool = False, into_camera: IntoCamera | None = None
) -> Detections:
    """A message of one of `DETECTION_TYPES`.

    A rotated box gives its upright bounds. `id` is not read: detectors put anything there.
    With `ranged`, the detections' positions give the ranges; those that name another frame than
    the message's need `into_camera`.
    """

    @functools.cache
    def transform(frame: str) -> Array | None:
        if frame.removeprefix("/") in ("", frame_of(message.header)):
            return np.eye(4)
        return into_camera(frame) if into_camera else None

    check_count(len(message.detections))
    rows = [read_detection(detection, transform) for detection in message.detections]
    return detections_of([box for box, _ in rows], [results for _, results in rows], ranged)


def check_count(boxes: int) -> None:
    if boxes > MAX_BOXES:
        raise ValueError(f"there are {boxes} boxes; the limit is {MAX_BOXES}")


def detections_of(boxes: list[Box], results: list[list[Result]], ranged: bool) -> Detections:
    ranked = [sorted(some, key=_rank, reverse=True) for some in results]
    labels = [some[0][0] if some else "" for some in ranked]
    scores = [some[0][1] if some else None for some in ranked]
    x, y, angle, width, height = np.array(boxes, float).reshape(-1, 5).T
    with np.errstate(invalid="ignore", over="ignore"):
        cos, sin = np.abs(np.cos(angle)), np.abs(np.sin(angle))
        half = np.stack([width * cos + height * sin, width * sin + height * cos], axis=1) / 2
        half[(width <= 0) | (height <= 0)] = 0  # turning must not make a bad box look good
        centres = np.stack([x, y], axis=1)
        xyxy = np.hstack([centres - half, centres + half])
    stated = [1.0 if score is None else score for score in scores] if any(scores) else None
    positions = list(map(_position, ranked)) if ranged else []
    has_any = any(position is not _NOWHERE for position in positions)
    return Detections(xyxy, stated, labels, positions=positions if has_any else None)


def _rank(result: Result) -> float:
    return -math.inf if math.isnan(result[1]) else result[1]


def _position(ranked: list[Result]) -> tuple[float, float, float]:
    """The first that lies before an optical frame. Most detectors leave it at 0."""
    ahead = (r[2:] for r in ranked if math.hypot(r[2], r[3]) < _WIDEST_VIEW * r[4] < math.inf)
    return next(ahead, _NOWHERE)


def read_camera(message: Any, settings: CameraSettings) -> Calibration:
    """A sensor_msgs/CameraInfo, for the image as it is published: binned and cropped."""
    offset = np.zeros(3)
    if settings.rectified:
        matrix, distortion = _numbers(message, "p").reshape(3, 4), np.empty(0)
        with np.errstate(invalid="ignore", divide="ignore"):
            offset[:2] = -matrix[:2, 3] / matrix[[0, 1], [0, 1]]  # Tx = -fx * baseline
    else:
        matrix, distortion = _numbers(message, "k").reshape(3, 3), _numbers(message, "d")
    roi, binning = message.roi, (max(message.binning_x, 1), max(message.binning_y, 1))
    size = (roi.width or message.width, roi.height or message.height)
    return Calibration(
        focal=matrix[[0, 1], [0, 1]] / binning,
        centre=(matrix[:2, 2] - (roi.x_offset, roi.y_offset)) / binning,
        size=(size[0] // binning[0], size[1] // binning[1]),
        distortion=distortion,
        model=message.distortion_model,
        offset=offset,
    )


def _numbers(camera_info: Any, name: str) -> Array:
    """A bag converted from ROS 1 may have kept the names in upper case."""
    return np.array(
        getattr(camera_info, name if hasattr(camera_info, name) else name.upper()), float
    )


def boxes_message(new: NewMessage, header: Any, boxes: Tracks | Detections) -> Any:
    """A vision_msgs/Detection2DArray. Tracks carry their id in `id`."""
    message = new("vision_msgs/msg/Detection2DArray")
    message.header = header
    for row, (left, top, right, bottom) in enumerate(boxes.xyxy.tolist()):
        detection, _ = _detection(new, "2D", header, boxes.labels[row], boxes.scores[row])
        box, centre = detection.bbox, ((left + right) / 2, (top + bottom) / 2)
        box.center.position.x, box.center.position.y = centre
        box.size_x, box.size_y = right - left, bottom - top
        if isinstance(boxes, Tracks):
            detection.id = str(boxes.ids[row])
        message.detections.append(detection)
    return message


def identify(message: Any, tracks: Tracks) -> Any:
    """Set each detection's `id` to its track's, or empty. A merged box takes the oldest."""
    rows = zip(tracks.ids.tolist(), tracks.detection_index.tolist(), strict=True)
    ids = {row: str(track_id) for track_id, row in sorted(rows, reverse=True)}
    for row, detection in enumerate(message.detections):
        detection.id = ids.get(row, "")
    return message


def camera_info_message(new: NewMessage, header: Any, matrix: Array, size: tuple[int, int]) -> Any:
    """A sensor_msgs/CameraInfo for a lens with no distortion."""
    message = new("sensor_msgs/msg/CameraInfo")
    message.header, (message.width, message.height) = header, size
    message.distortion_model = "plumb_bob"
    message.k, message.r, message.p = (
        matrix.ravel(),
        np.eye(3).ravel(),
        (matrix @ np.eye(3, 4)).ravel(),
    )
    return message


def transform_message(new: NewMessage, header: Any, parent: str, pose: Array) -> Any:
    """A tf2_msgs/TFMessage that puts the header's frame at a 4x4 pose in `parent`."""
    message, entry = new("tf2_msgs/msg/TFMessage"), new("geometry_msgs/msg/TransformStamped")
    entry.header.stamp, entry.header.frame_id = header.stamp, parent
    entry.child_frame_id = header.frame_id
    fill_vector(entry.transform.translation, pose[:3, 3])
    fill_vector(entry.transform.rotation, Rotation.from_matrix(pose[:3, :3]).as_quat())
    message.transforms.append(entry)
    return message


def boxes_3d_message(new: NewMessage, header: Any, tracks: MetricTracks) -> Any:
    """A vision_msgs/Detection3DArray. Each result's pose is the centre, with its covariance."""
    message = new("vision_msgs/msg/Detection3DArray")
    message.header = header
    vertical = np.outer(tracks.up, tracks.up)
    # Without a heading, the box may as well be turned by half a turn.
    yaw_variances = np.where(tracks.has_heading, tracks.yaw_variances, math.pi**2)
    for row, position in enumerate(tracks.positions):
        detection, result = _detection(new, "3D", header, tracks.labels[row], tracks.scores[row])
        detection.id = str(tracks.ids[row])
        for pose in (detection.bbox.center, result.pose.pose):
            fill_vector(pose.position, position)
            fill_vector(pose.orientation, tracks.orientations[row])
        fill_vector(detection.bbox.size, tracks.sizes[row])
        covariance = np.zeros((6, 6))
        covariance[:3, :3] = tracks.covariances[row]
        covariance[3:, 3:] = _LEAN * (np.eye(3) - vertical) + yaw_variances[row] * vertical
        result.pose.covariance = covariance.ravel()
        message.detections.append(detection)
    return message


def states_message(new: NewMessage, header: Any, tracks: MetricTracks) -> Any:
    """A sensor_msgs/MultiDOFJointState with a joint for each track, named by its id.

    The type has no covariance, so `wrench` holds the velocity's: xx, yy, zz, then xy, xz, yz.
    """
    message = new("sensor_msgs/msg/MultiDOFJointState")
    message.header = header
    message.joint_names = [str(track_id) for track_id in tracks.ids]
    for row, covariance in enumerate(tracks.velocity_covariances):
        transform, twist = new("geometry_msgs/msg/Transform"), new("geometry_msgs/msg/Twist")
        wrench = new("geometry_msgs/msg/Wrench")
        fill_vector(transform.translation, tracks.positions[row])
        fill_vector(transform.rotation, tracks.orientations[row])
        fill_vector(twist.linear, tracks.velocities[row])
        fill_vector(wrench.force, covariance.diagonal())
        fill_vector(wrench.torque, covariance[(0, 0, 1), (1, 2, 2)])
        message.transforms.append(transform)
        message.twist.append(twist)
        message.wrench.append(wrench)
    return message


def read_states(message: Any) -> tuple[Array, Array]:
    """The ids, and the (T, 6) places and velocities, in what `states_message` made."""
    pairs = zip(message.transforms, message.twist, strict=True)
    vectors = [(v.x, v.y, v.z) for at, moving in pairs for v in (at.translation, moving.linear)]
    return np.array(list(map(int, message.joint_names)), int), np.reshape(vectors, (-1, 6))


def _detection(
    new: NewMessage, kind: str, header: Any, label: str, score: float
) -> tuple[Any, Any]:
    result = new("vision_msgs/msg/ObjectHypothesisWithPose")
    result.hypothesis.class_id, result.hypothesis.score = label, float(score)
    detection = new(f"vision_msgs/msg/Detection{kind}")
    detection.header, detection.results = header, [result]
    return detection, result


def fill_vector(vector: Any, values: Array) -> None:
    for axis, value in zip("xyzw", values.tolist(), strict=False):
        setattr(vector, axis, value)
