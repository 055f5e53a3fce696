"""Tracks in metres from camera_info, depth and poses: the code that the node and bags share."""

from __future__ import annotations

import copy
import logging
import math
from typing import Any

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.screening import DetectionSettings
from mot_tracker.streams.axes import OPTICAL_IN_BODY, in_body_axes, names_a_body
from mot_tracker.streams.calibration import Calibration, ground_below, ground_plane
from mot_tracker.streams.depths import Depths
from mot_tracker.streams.messages import frame_of, read_camera, stamp_of
from mot_tracker.streams.metric_tracks import MetricTracks, in_fixed_frame, in_optical_frame
from mot_tracker.streams.pairing_steps import Output, Pose, Problems, Step
from mot_tracker.streams.poses import PoseGate
from mot_tracker.streams.settings import (
    CameraSettings,
    FrameSettings,
    GroundSettings,
    PairingSettings,
    WorldSettings,
)
from mot_tracker.streams.transforms import NoTransform
from mot_tracker.values import Array, Detections, Tracks, Viewpoint

_log = logging.getLogger("mot_tracker")


class MetreStream:
    """Pass it camera_info and depth messages as they come, each step to `observe` before the
    tracker takes it, and every output to `locate`.

    With `world.frame` set, also pass images and detections through `gate`. A message that cannot be
    used raises ValueError with the cause, and changes nothing. `depth_memory` is in bytes.
    """

    def __init__(
        self, settings: Settings, depth_memory: float = 24e6, problems: Problems | None = None
    ) -> None:
        self._problems, self._depth_memory = problems or Problems(), depth_memory
        self.gate: PoseGate[Any] = PoseGate(self._problems)
        self._info: Any = None
        self._has_heard_info = False  # usable or not
        self._unusable = ""  # why the last camera_info was refused, until that has been said
        self._camera: Calibration | None = None
        self._image_size: tuple[int, int] | None = None
        self._image_frame, self._has_ranges = "", False
        self._located: Any = None  # the header of the last output
        self._said: set[str] = set()
        self._first_arrival, self._arrival = math.inf, -math.inf  # of the steps
        self.reset()
        self.configure(settings)

    @property
    def world_frame(self) -> str:
        return self.gate.world_frame

    def add_camera_info(self, message: Any) -> None:
        """A driver says "uncalibrated" with zeros, which is no fault until metres are wanted."""
        self._has_heard_info = True
        try:
            self._camera = read_camera(message, self._settings.group(CameraSettings))
        except ValueError as error:
            if self._is_wanted:
                raise
            self._unusable = str(error)
        else:
            self._info, self._unusable = message, ""
            self.gate.camera_frame = message.header.frame_id

    def add_depth(self, message: Any) -> None:
        self._depths.add(message)

    def into_camera(self, header: Any, frame: str) -> Array | None:
        """The matrix from a frame in which a detector gives positions to the camera's, by TF."""
        if self._info is None:
            return None
        camera = frame_of(self._info.header) or frame_of(header)
        try:
            return self.gate.lookup(camera, frame, header)
        except NoTransform as error:
            cause = error if self.world_frame else "TF is read only if world.frame is set"
            said = f"the detector's positions in {frame!r} cannot be moved to {camera!r}: {cause}"
            if self.world_frame:
                self._problems.report("ranges_missing", said)
            else:
                self._say_once("positions", said)
            return None

    def observe(
        self, step: Step, image: Array | None
    ) -> tuple[Detections | None, Viewpoint | None]:
        """What the tracker is to get: the detections, and the viewpoint."""
        if step.image is not None:
            self._image_frame = frame_of(step.image.header)
        detections, camera = (
            _with_unset_places(step.detections),
            self._camera_for(step.header, image),
        )
        self._first_arrival, self._arrival = min(self._first_arrival, step.arrival), step.arrival
        if detections is not None and camera is not None and not self._has_ranges:
            self._has_ranges = bool(np.isfinite(detections.ranges).any())
        if camera is None or not self._is_wanted:
            return detections, None
        depth = self._depth_for(step.header)
        if not self.world_frame:
            plane = ground_plane(np.eye(4), self._ground)
            has_depth = bool(self._depths) and not self._misfit(self._depths.frame, step.header)
            has_source = has_depth or self._has_ranges or plane is not None
            return detections, camera.viewpoint(None, plane, depth) if has_source else None
        if (pose := self._placed(step.pose, camera)) is None:
            return detections, None
        plane = ground_plane(pose, ground_below(pose, self._ground))
        return detections, camera.viewpoint(pose, plane, depth)

    def locate(self, output: Output) -> tuple[Any, MetricTracks] | None:
        """The header and the tracks to publish; None while something that it takes is missing.

        The header is the output's, in the world frame, or else in that of camera_info.
        """
        camera = self._camera_for(output.header, output.image)
        if self._unusable and self._is_wanted:  # it may have been sent only once
            self._problems.report("camera_info_rejected", f"camera_info skipped: {self._unusable}")
            self._unusable = ""
        if not self._is_wanted:
            return None
        self._report_missing_calibration()
        # The hidden tracks of a frame are located too, but its faults count once.
        is_new, self._located = output.header is not self._located, output.header
        cause = self._info and self._misfit(frame_of(self._info.header), output.header)
        if cause and is_new:
            self._problems.report("camera_info_rejected", f"camera_info skipped: {cause}")
        if camera is None:
            return None
        header, stamp = copy.copy(output.header), stamp_of(output.header)
        header.frame_id = self.world_frame or self._info.header.frame_id or header.frame_id
        self._depths.forget_before(stamp)
        if is_new and self._depths and (cause := self._misfit(self._depths.frame, output.header)):
            self._problems.report("depth_rejected", f"depth skipped: {cause}")
        if not self.world_frame:
            if output.pose is not None:  # its metres are in a world frame that was set until now
                return None
            return header, self._in_camera_frame(output.tracks, camera, header.frame_id)
        if (pose := self._placed(output.pose, camera)) is None:
            return None
        return header, self._in_world_frame(output.tracks, pose)

    def viewpoint(self, output: Output) -> Viewpoint | None:
        """The camera, in the frame in which `locate` gives this output's tracks."""
        if (camera := self._camera_for(output.header, output.image)) is None:
            return None
        placed = output.pose if self.world_frame else Pose("", self.optical_axes)
        if (pose := self._placed(placed, camera)) is None:
            return None
        ground = ground_below(pose, self._ground) if self.world_frame else self._ground
        return camera.viewpoint(pose, ground_plane(pose, ground))

    @property
    def optical_axes(self) -> Array:
        """Their pose in the camera's frame."""
        return OPTICAL_IN_BODY if self._frames.axes == "body" else np.eye(4)

    def reset(self) -> None:
        """Forget the frames. The calibration and transforms may have been sent only once."""
        self._depths = Depths(self._depth_memory)
        self.gate.clear()

    def configure(self, settings: Settings) -> None:
        self._settings, self._ground = settings, settings.group(GroundSettings)
        frame = settings.group(WorldSettings).frame.strip().removeprefix("/")
        self.gate.world_frame, self.gate.settings = frame, settings.group(PairingSettings)
        self._frames = settings.group(FrameSettings)
        self.gate.axes = self._frames.axes
        self._mapping = settings.group(DetectionSettings)
        if self._info is not None:
            try:
                self._camera = read_camera(self._info, settings.group(CameraSettings))
            except ValueError as error:
                self._camera, self._unusable = None, str(error)

    @property
    def _is_wanted(self) -> bool:
        return bool(self.world_frame or self._depths or self._has_ranges or self._ground.height > 0)

    def _report_missing_calibration(self) -> None:
        """It is given time to come, since a driver may publish it slowly, or be found late."""
        is_overdue = self._arrival - self._first_arrival > self.gate.settings.timeout
        if is_overdue and self._ground.height > 0 and not self._has_heard_info:
            cause = "ground.height is set, but no camera_info has come, so there are no metres"
            self._say_once("camera_info", cause)
            self._problems.report("ranges_missing")
            self._problems.causes["ranges_missing"] = cause

    def _say_once(self, kind: str, message: str) -> None:
        if kind not in self._said:
            self._said.add(kind)
            _log.warning("%s", message)

    def _misfit(self, frame: str, header: Any) -> str:
        """Why what is in `frame` belongs to another camera than the boxes; empty if it does not."""
        view = self._image_frame or frame_of(header) or self._info and frame_of(self._info.header)
        if not (self._frames.check_frames and frame and view) or frame == view:
            return ""
        return (
            f"it is in the frame {frame!r}, but the boxes are in {view!r}; "
            "if the two are aligned, set camera.check_frames to false"
        )

    def _depth_for(self, header: Any) -> Array | None:
        is_aligned = not self._misfit(self._depths.frame, header)
        return self._depths.at(stamp_of(header)) if is_aligned else None

    def _camera_for(self, header: Any, image: Array | None) -> Calibration | None:
        """The calibration in the pixels of the tracks."""
        if image is not None:
            self._image_size = image.shape[1], image.shape[0]
        if self._info is None or self._misfit(frame_of(self._info.header), header):
            return None
        size, (width, height) = self._image_size, map(int, self._mapping.image_size)
        if size is None and self._mapping.coordinates != "image" and width and height:
            size = width, height
        return self._camera.resized(size) if self._camera and size else self._camera

    def _placed(self, pose: Pose | None, camera: Calibration) -> Array | None:
        """The pose of the lens, unless it was looked up for another world frame."""
        if pose is None or pose.frame != self.world_frame:
            return None
        matrix = pose.matrix.copy()
        matrix[:3, 3] += matrix[:3, :3] @ camera.offset
        return matrix

    def _in_camera_frame(self, tracks: Tracks, camera: Calibration, frame: str) -> MetricTracks:
        located = in_optical_frame(tracks, camera.offset, self._ground)
        if self._frames.axes == "auto" and names_a_body(frame):
            self._say_once(
                "axes",
                f"metres are given with z forward, but {frame!r} is not named as an optical frame; "
                "set camera.axes to body if it has x forward, or else to optical",
            )
        return in_body_axes(located) if self._frames.axes == "body" else located

    def _in_world_frame(self, tracks: Tracks, pose: Array) -> MetricTracks:
        located = in_fixed_frame(tracks)
        if len(tracks) and not len(located) and ground_below(pose, self._ground).height <= 0:
            self._problems.report(
                "ranges_missing",
                f"the tracks have no range and no known class, and no ground lies below the camera "
                f"at z = 0 of {self.world_frame!r}; "
                "give depth, or set ground.height or world.heights",
            )
        return located


def _with_unset_places(detections: Detections | None) -> Detections | None:
    """A detector that gives only a range leaves x and y at 0, which is no place on the axis."""
    if detections is None or detections.positions is None:
        return detections
    unset, positions = copy.copy(detections), detections.positions.copy()
    positions[~positions[:, :2].any(1), :2] = np.nan
    unset.positions = positions
    return unset
