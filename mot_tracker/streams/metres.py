"""Tracks in metres from camera_info, depth and poses: the code that the node and bags share."""

from __future__ import annotations

import copy
import dataclasses
import logging
from collections import Counter
from typing import Any

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.observation import as_arrays
from mot_tracker.screening import DetectionSettings, Screen
from mot_tracker.streams.axes import OPTICAL_IN_BODY, in_body_axes, names_a_body
from mot_tracker.streams.depths import Depths
from mot_tracker.streams.messages import frame_of, read_camera, stamp_of
from mot_tracker.streams.pairing_steps import Answer, Pose, Problems, Step
from mot_tracker.streams.poses import PoseGate
from mot_tracker.streams.settings import FrameSettings, PairingSettings, WorldSettings
from mot_tracker.values import Array, Detections, Viewpoint
from mot_tracker.world.geometry import (
    Camera,
    CameraSettings,
    GroundSettings,
    MetricTracks,
    ranges_from_depth,
)
from mot_tracker.world.locator import Locator
from mot_tracker.world.placement import ground_below, ground_plane
from mot_tracker.world.transforms import NoTransform
from mot_tracker.world.world_locator import Sightings, WorldLocator

_log = logging.getLogger("mot_tracker")

_RANGE_LIFE = 1.0  # s that a detector's range serves the images after it


class MetreStream:
    """Pass it camera_info and depth messages as they come, and every answer to `locate`.

    With `world.frame` set, also pass images and detections through `gate`, each step to `observe`
    before the tracker takes it, and the detections' results to `note`. A message that cannot be
    used raises ValueError with the cause, and changes nothing. `depth_memory` is in bytes.
    """

    def __init__(
        self, settings: Settings, depth_memory: float = 24e6, problems: Problems | None = None
    ) -> None:
        self._problems, self._depth_memory = problems or Problems(), depth_memory
        self.gate: PoseGate[Any] = PoseGate(self._problems)
        self._info: Any = None
        self._unusable = ""  # why the last camera_info was refused, until that has been said
        self._camera: Camera | None = None
        self._image_size: tuple[int, int] | None = None
        self._image_frame, self._has_ranges = "", False
        self._said: set[str] = set()
        self._ground = settings.group(GroundSettings)
        self.reset()
        self.configure(settings)

    @property
    def world_frame(self) -> str:
        return self.gate.world_frame

    def add_camera_info(self, message: Any) -> None:
        """A driver says "uncalibrated" with zeros, which is no fault until metres are wanted."""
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
        """What the tracker is to get: the detections with their ranges, and the viewpoint."""
        if step.image is not None:
            self._image_frame = frame_of(step.image.header)
        detections, camera = step.detections, self._camera_for(step.header, image)
        if camera is None or (pose := self._placed(step.pose, camera)) is None:
            return detections, None
        if detections and (depth := self._depth_for(step.header)) is not None:
            scale = np.tile(np.divide(depth.shape[::-1], camera.size), 2)
            boxes, unknown = self._in_pixels(detections) * scale, np.full(len(detections), np.nan)
            with np.errstate(invalid="ignore", over="ignore"):
                ranges = ranges_from_depth(depth, boxes, unknown)
            detections = copy.copy(detections)
            detections.ranges = np.where(np.isnan(ranges), detections.ranges, ranges)
        plane = ground_plane(pose, ground_below(pose, self._ground))
        return detections, Viewpoint(camera.matrix, pose, camera.size, plane)

    def note(self, answer: Answer) -> None:
        """The ranges of late detections serve the images that are answered after them."""
        if self.world_frame:
            self._world.note_ranges(answer.tracks, *self._sightings(answer)[:2])
        else:
            self._note_ranges(answer)

    def locate(self, answer: Answer) -> tuple[Any, MetricTracks] | None:
        """The header and the tracks to publish; None while something that it takes is missing.

        The header is the answer's, in the world frame, or else in that of camera_info.
        """
        camera = self._camera_for(answer.header, answer.image)
        if not self.world_frame:
            self._note_ranges(answer)
        if self._unusable and self._is_wanted:  # it may have been sent only once
            self._problems.report("camera_info_rejected", f"camera_info skipped: {self._unusable}")
            self._unusable = ""
        if not self._is_wanted:
            return None
        if self._info and (cause := self._misfit(frame_of(self._info.header), answer.header)):
            self._problems.report("camera_info_rejected", f"camera_info skipped: {cause}")
        if camera is None:
            return None
        header, stamp = copy.copy(answer.header), stamp_of(answer.header)
        header.frame_id = self.world_frame or self._info.header.frame_id or header.frame_id
        self._depths.forget_before(stamp)
        if self._depths and (cause := self._misfit(self._depths.frame, answer.header)):
            self._problems.report("depth_rejected", f"depth skipped: {cause}")
        depth = self._depth_for(answer.header)
        if not self.world_frame:
            return header, self._locate_in_camera(answer, camera, header.frame_id, depth)
        if (pose := self._placed(answer.pose, camera)) is None:
            return None
        return header, self._locate_in_world(answer, camera, pose, depth)

    def viewpoint(self, answer: Answer) -> Viewpoint | None:
        """The camera, in the frame in which `locate` gives this answer's tracks."""
        if (camera := self._camera_for(answer.header, answer.image)) is None:
            return None
        placed = answer.pose if self.world_frame else Pose("", self.optical_axes)
        if (pose := self._placed(placed, camera)) is None:
            return None
        ground = ground_below(pose, self._ground) if self.world_frame else self._ground
        return Viewpoint(camera.matrix, pose, camera.size, ground_plane(pose, ground))

    @property
    def optical_axes(self) -> Array:
        """Their pose in the camera's frame."""
        return OPTICAL_IN_BODY if self._frames.axes == "body" else np.eye(4)

    def reset(self) -> None:
        """Forget tracks and frames. The calibration and transforms may have been sent only once."""
        self._locator, self._world = Locator(self._ground), WorldLocator(self._ground)
        self._depths = Depths(self._depth_memory)
        self._ranges: dict[int, float] = {}  # the detector's, by track
        self._ranged_at = 0.0
        self.gate.clear()

    def configure(self, settings: Settings) -> None:
        self._settings, self._ground = settings, settings.group(GroundSettings)
        frame = settings.group(WorldSettings).frame.strip().removeprefix("/")
        if frame != self.world_frame:
            self._world = WorldLocator(self._ground)
        self._locator.ground = self._world.ground = self._ground
        self.gate.world_frame, self.gate.settings = frame, settings.group(PairingSettings)
        self._frames = settings.group(FrameSettings)
        self.gate.axes = self._frames.axes
        self._mapping = dataclasses.replace(settings.group(DetectionSettings), classes=())
        self._screen = Screen(self._mapping, Counter())
        if self._info is not None:
            try:
                self._camera = read_camera(self._info, settings.group(CameraSettings))
            except ValueError as error:
                self._camera, self._unusable = None, str(error)

    @property
    def _is_wanted(self) -> bool:
        return bool(self.world_frame or self._depths or self._has_ranges or self._ground.height > 0)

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

    def _camera_for(self, header: Any, image: Array | None) -> Camera | None:
        """The calibration in the pixels of the tracks."""
        if image is not None:
            self._image_size = image.shape[1], image.shape[0]
        if self._info is None or self._misfit(frame_of(self._info.header), header):
            return None
        size, (width, height) = self._image_size, map(int, self._mapping.image_size)
        if size is None and self._mapping.coordinates != "image" and width and height:
            size = width, height
        return self._camera.resized(size) if self._camera and size else self._camera

    def _placed(self, pose: Pose | None, camera: Camera) -> Array | None:
        """The pose of the lens, unless it was looked up for another world frame."""
        if pose is None or pose.frame != self.world_frame:
            return None
        matrix = pose.matrix.copy()
        matrix[:3, 3] += matrix[:3, :3] @ camera.offset
        return matrix

    def _in_pixels(self, detections: Detections) -> Array:
        if self._mapping.coordinates == "image":
            return detections.xyxy
        boxes = np.full_like(detections.xyxy, np.nan)
        mapped = self._screen.read(Detections(detections.xyxy), self._image_size)
        boxes[[detection.row for detection in mapped]] = as_arrays(mapped).xyxy
        return boxes

    def _sightings(self, answer: Answer) -> Sightings:
        tracks, detections = answer.tracks, answer.detections
        if detections is not None:
            return Sightings.detected_in(tracks, self._in_pixels(detections), detections.ranges)
        boxes = tracks.xyxy * np.nan if answer.image is None else tracks.xyxy
        return Sightings(boxes, np.full(len(tracks), np.nan), detected=False)

    def _note_ranges(self, answer: Answer) -> None:
        if answer.detections is None or self._info is None:
            return
        tracks, self._ranges, self._ranged_at = answer.tracks, {}, answer.tracks.stamp
        if np.isfinite(answer.detections.ranges).any():
            ranges = self._sightings(answer).ranges.tolist()
            self._ranges, self._has_ranges = (
                dict(zip(tracks.ids.tolist(), ranges, strict=True)),
                True,
            )

    def _locate_in_camera(
        self, answer: Answer, camera: Camera, frame: str, depth: Array | None
    ) -> MetricTracks:
        tracks = answer.tracks
        known = self._ranges if abs(tracks.stamp - self._ranged_at) <= _RANGE_LIFE else {}
        given = np.array([known.get(track_id, np.nan) for track_id in tracks.ids.tolist()])
        located = self._locator.locate(tracks, camera, depth, given)
        if self._frames.axes == "auto" and names_a_body(frame):
            self._say_once(
                "axes",
                f"metres are given with z forward, but {frame!r} is not named as an optical frame; "
                "set camera.axes to body if it has x forward, or else to optical",
            )
        return in_body_axes(located) if self._frames.axes == "body" else located

    def _locate_in_world(
        self, answer: Answer, camera: Camera, pose: Array, depth: Array | None
    ) -> MetricTracks:
        tracks = answer.tracks
        if self._world.stamp - tracks.stamp > self._settings.values["time.reset_gap"]:
            self._world = WorldLocator(self._ground)
        located = self._world.locate(tracks, self._sightings(answer), camera, pose, depth)
        if len(tracks) and not len(located) and ground_below(pose, self._ground).height <= 0:
            self._problems.report(
                "ranges_missing",
                f"the tracks have no range, and no ground lies below the camera at z = 0 of "
                f"{self.world_frame!r}; give depth, or set ground.height",
            )
        return located
