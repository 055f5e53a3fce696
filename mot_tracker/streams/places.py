"""From the sources' Detection3DArray messages to a Fusion's input, for the node and bags alike."""

from __future__ import annotations

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from mot_tracker.declare import Settings
from mot_tracker.fusion.field_of_view import FieldOfView
from mot_tracker.fusion.lists import Places
from mot_tracker.fusion.settings import FusionSettings
from mot_tracker.streams.axes import OPTICAL_IN_BODY, AxesCheck
from mot_tracker.streams.calibration import Calibration
from mot_tracker.streams.detectors import result_of
from mot_tracker.streams.messages import check_count, frame_of, read_camera, stamp_of
from mot_tracker.streams.pairing_steps import Problems
from mot_tracker.streams.poses import PoseGate
from mot_tracker.streams.rounds import Round, Rounds
from mot_tracker.streams.settings import (
    CameraSettings,
    FrameSettings,
    PairingSettings,
    WorldSettings,
)
from mot_tracker.streams.transforms import NoTransform
from mot_tracker.values import Array

# The settings that a PlaceStream reads.
PLACE_GROUPS = (FusionSettings, WorldSettings, PairingSettings, CameraSettings, FrameSettings)

_DEPTHAI_THICKNESS = 0.01  # which it puts into `bbox.size.z`
_ALIVE = 1.0  # s that TF may lag behind a stamp and still be waited for


class _Held(NamedTuple):
    message: Any
    arrival: float


class _Source:
    def __init__(self) -> None:
        self.held: deque[_Held] = deque()  # until their transforms come
        self.camera: tuple[str, Calibration] | None = None  # with its frame
        self.axes_check = AxesCheck()
        self.lacks_transforms = False


class PlaceStream:
    """Pass it messages as they come, and each round that `release` gives to a Fusion:

        for stamp, lists, is_new in stream.release(now):
            objects = fusion.update(stamp, lists)  # publish them if `is_new`

    Call `release` after each message, and every few milliseconds while `is_waiting`. Arrivals and
    `now` are seconds on any one clock. What cannot be used is counted in `problems`.
    """

    def __init__(self, settings: Settings, problems: Problems | None = None) -> None:
        self.problems = problems or Problems()
        self._gate: PoseGate[None] = PoseGate(self.problems)
        self._sources: dict[str, _Source] = {}
        self._first_frame = ""
        self._settings = settings
        self.reset()

    @property
    def world_frame(self) -> str:
        """`world.frame`, or else the frame of the first list."""
        given = self._settings.group(WorldSettings).frame.strip().removeprefix("/")
        return given or self._first_frame

    @property
    def is_waiting(self) -> bool:
        return self._rounds.is_waiting or any(source.held for source in self._sources.values())

    def add_transforms(self, message: Any, static: bool) -> None:
        self._gate.add_transforms(message, static)

    def add_camera_info(self, name: str, message: Any) -> None:
        """It tells what that source can see. Without it, the source's misses do not count."""
        try:
            camera = read_camera(message, self._settings.group(CameraSettings))
        except ValueError as error:
            self.problems.report("camera_info_rejected", f"{name}: camera_info skipped: {error}")
        else:
            self._source(name).camera = frame_of(message.header), camera

    def add_list(self, name: str, message: Any, arrival: float) -> None:
        """A vision_msgs/Detection3DArray in metres."""
        self._source(name).held.append(_Held(message, arrival))

    def release(self, now: float) -> list[Round]:
        """With an infinite `now`, all that is left."""
        ready = []
        for name, source in self._sources.items():
            while source.held:
                try:
                    if (places := self._read(name, source, now)) is None:
                        break
                    ready.append((source.held[0].arrival, places.stamp, name, places))
                except NoTransform as error:
                    self.problems.report("poses_missing", f"{name}: list skipped: {error}")
                except (ValueError, AttributeError) as error:  # the latter for a fork's fields
                    self.problems.report("lists_rejected", f"{name}: list skipped: {error}")
                source.held.popleft()
        for arrival, _, name, places in sorted(ready, key=lambda entry: entry[:3]):
            self._rounds.add(name, places, now if math.isfinite(now) else arrival)
        return self._rounds.release(now)

    def configure(self, settings: Settings) -> None:
        """After a change of `world_frame`, also reset this and the Fusion."""
        self._settings, self._rounds.settings = settings, settings.group(FusionSettings)

    def reset(self) -> None:
        """Forget the lists. Calibrations and transforms may have been sent only once."""
        self._rounds = Rounds(self._settings.group(FusionSettings))
        self._clock_offset = 0.0  # of the stamps from the arrivals
        for source in self._sources.values():
            source.held.clear()

    def _source(self, name: str) -> _Source:
        return self._sources.setdefault(name, _Source())

    def _read(self, name: str, source: _Source, now: float) -> Places | None:
        """The source's oldest list; None while it waits for a transform."""
        message, arrival = source.held[0]
        header, frame = message.header, _frame_of_list(message)
        if not self.world_frame and "optical" in frame:
            raise ValueError(f"its frame {frame!r} does not have z up; set world.frame")
        self._first_frame = self._first_frame or frame
        pose = view = None
        try:
            pose = self._pose(frame, header)
            view = self._view(source, header)
            source.lacks_transforms = False
        except NoTransform as error:
            wait = self._settings.group(PairingSettings).wait
            may_come = error.lag < max(_ALIVE, wait) or not source.lacks_transforms
            if may_come and now - arrival < wait:
                return None
            source.lacks_transforms = True
            if pose is None:
                raise
            self.problems.report("poses_missing", f"{name}: its view is unknown: {error}")
        if stamp := stamp_of(header):
            self._clock_offset = stamp - arrival
        return read_places(message, stamp or arrival + self._clock_offset, pose, view)

    def _pose(self, frame: str, header: Any) -> Array:
        """A list that names no frame is taken to be in the fixed one."""
        if frame in ("", self.world_frame):
            return np.eye(4)
        try:
            return self._gate.lookup(self.world_frame, frame, header)
        except NoTransform as error:
            cause = f"no pose of {frame!r} in {self.world_frame!r}: {error}"
            raise NoTransform(cause, error.lag) from None

    def _view(self, source: _Source, header: Any) -> FieldOfView | None:
        if source.camera is None or not source.camera[0]:
            return None
        (frame, camera), axes = source.camera, self._settings.group(FrameSettings).axes
        pose = self._pose(frame, header)
        if axes == "body" or (axes == "auto" and source.axes_check.is_body_frame(frame, pose)):
            pose = pose @ OPTICAL_IN_BODY
        pose[:3, 3] += pose[:3, :3] @ camera.offset
        return FieldOfView.of_camera(camera.viewpoint(pose))


def read_places(message: Any, stamp: float, pose: Array, view: FieldOfView | None = None) -> Places:
    """A Detection3DArray, moved by the 4x4 `pose` of its frame in the fixed one."""
    check_count(len(message.detections))
    rows = [_read_detection(detection) for detection in message.detections]
    table, turn = np.array([numbers for *_, numbers in rows]).reshape(-1, 20), pose[:3, :3]
    table[~np.isfinite(table)] = np.nan
    sizes, yaws = _upright(table[:, 12:15], table[:, 15:19], turn)
    return Places(
        stamp,
        table[:, :3] @ turn.T + pose[:3, 3],
        ids=[name for name, _, _ in rows],
        covariances=turn @ table[:, 3:12].reshape(-1, 3, 3) @ turn.T,
        scores=table[:, 19],
        labels=[label for _, label, _ in rows],
        sizes=sizes,
        yaws=yaws,
        field_of_view=view,
    )


def _frame_of_list(message: Any) -> str:
    frames = (frame_of(part.header) for part in (message, *message.detections[:1]))
    return next(filter(None, frames), "")


def _read_detection(detection: Any) -> tuple[str, str, list[float]]:
    """Its id, its label, and its place, covariance, size, quaternion and score in a row."""
    box = detection.bbox
    centre, turn, size = box.center.position, box.center.orientation, box.size
    place, label, score, covariance = [centre.x, centre.y, centre.z], "", 0.0, [0.0] * 9
    if detection.results:
        best = max(detection.results, key=lambda result: result_of(result)[1])
        label, score, *stated = result_of(best)
        if centre.z == 0 < stated[2] and math.isclose(size.z, _DEPTHAI_THICKNESS, rel_tol=1e-3):
            raise ValueError("it has boxes in pixels, as depthai-ros gives; a tracker reads those")
        place = place if any(place) else stated  # some detectors fill only the result's pose
        covariance = [best.pose.covariance[6 * row + col] for row in range(3) for col in range(3)]
    shape = [size.x, size.y, size.z, turn.x, turn.y, turn.z, turn.w]
    name = detection.id if hasattr(detection, "id") else detection.tracking_id  # Foxy
    return name, label, [*place, *covariance, *shape, score or math.nan]


def _upright(sizes: Array, quaternions: Array, turn: Array) -> tuple[Array, Array]:
    """Length, width and height, and the length's yaw. Any of a box's axes may be upright."""
    if not len(sizes):
        return sizes, np.empty(0)
    is_set = np.abs(quaternions).max(1) > 0
    usable = np.where(is_set[:, None], quaternions.clip(-1e6, 1e6), (0.0, 0.0, 0.0, 1.0))
    axes = turn @ Rotation.from_quat(usable).as_matrix()
    order = np.array([(1, 2, 0), (0, 2, 1), (0, 1, 2)])[np.abs(axes[:, 2]).argmax(1)]
    along = axes[np.arange(len(axes)), :, order[:, 0]]
    return np.take_along_axis(sizes, order, 1), np.arctan2(along[:, 1], along[:, 0])
