"""The facade: checks input, keeps the clock, and drives the selected filter."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import logging
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mot_tracker.core.motion.affine import from_rows
from mot_tracker.core.scan import Detection
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.lens import Lens
from mot_tracker.declare import Settings
from mot_tracker.filters import FILTERS
from mot_tracker.filters.base import Filter
from mot_tracker.filters.observation import Observation
from mot_tracker.screening import (
    DetectionSettings,
    Screen,
    as_objects,
    check_detections,
    checked_image,
)
from mot_tracker.settings import TRACKER_GROUPS, MainSettings, TimeSettings
from mot_tracker.values import Array, Detections, Explanation, Tracks, Viewpoint
from mot_tracker.vision.foreground import Foreground, ForegroundSettings
from mot_tracker.vision.frame import Borrowed, Frame

_log = logging.getLogger("mot_tracker")

# Gaps are rounded to this, so that float error in stamps near 1.7e9 s cannot change a result.
_TICK = 2.0**-14
_LONGEST_GAP = 3600.0


class Tracker:
    """Follows many objects through detections, images or both.

    `settings` maps dotted names to values. `filter` and `seed` override those two settings.
    """

    def __init__(
        self,
        filter: str | None = None,
        seed: int | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        named = {key: v for key, v in (("filter", filter), ("seed", seed)) if v is not None}
        self._settings = Settings(TRACKER_GROUPS, {**(settings or {}), **named})
        self.counts: Counter[str] = Counter()  # of dropped boxes, resets and size changes
        self.settled: list[Tracks] = []  # the frames that the last update made final
        self._foreground: Foreground | None = None
        self._last_image: Borrowed | None = None
        self._is_hurried = False
        self.reset()

    def update(
        self,
        stamp: float,
        detections: Detections | None = None,
        image: Array | None = None,
        viewpoint: Viewpoint | None = None,
    ) -> Tracks:
        """Advance to `stamp`, in seconds, and return the tracks there.

        `detections=None` says that the detector did not run, so no miss is counted. `image` is BGR
        or grey uint8. `viewpoint` gives metres, and says how the camera has moved; without it, the
        images or the tracks do. Input that raises ValueError leaves the tracker as it was.
        """
        stamp = float(stamp)
        if not math.isfinite(stamp):
            raise ValueError(f"the stamp must be a finite number of seconds, not {stamp}")
        if detections is not None:
            check_detections(detections)
        if viewpoint is not None and not isinstance(viewpoint, Viewpoint):
            raise ValueError(f"viewpoint must be a Viewpoint, not {type(viewpoint).__name__}")
        frame = None if image is None else Frame(checked_image(image))

        self.settled = []
        gap = self._advance_clock(stamp)
        size = viewpoint.size if viewpoint else None
        if frame is not None:
            self._follow_image_size(size := frame.size)
        found, mask = self._detect(detections, frame)
        camera, depth = (_as_camera(viewpoint), viewpoint.depth) if viewpoint else (None, None)
        self._latest = self._filter.update(
            Observation(
                stamp, self._clock, gap, found, frame, mask, camera, size, depth, self._is_hurried
            )
        )
        self.settled += self._filter.settled
        self._last_image = None if frame is None else Borrowed(frame)
        return self._latest

    def follow(self, boxes: Detections) -> Tracks:
        """Start tracks on these boxes of the last image, and return all tracks there.

        The other tracks count no miss. `detection_index` gives each box's track. A box that
        repeats a track on show starts no second one.
        """
        if not isinstance(boxes, Detections):
            raise ValueError(f"follow takes Detections, not {type(boxes).__name__}")
        check_detections(boxes)
        if self._newest is None:
            raise ValueError("follow needs an image: call update first")
        found = as_objects(boxes, boxes.xyxy)
        self.counts.update(["dropped_boxes"] * (len(boxes) - len(found)))
        for box in found:
            box.score = box.given_score = min(box.score, 1.0) if box.score > 0 else 1.0
        frame = self._last_image.frame() if self._last_image else None
        self._latest = self._filter.follow(
            Observation(self._latest.stamp, self._clock, 0.0, found, frame, None, None, self._size)
        )
        return self._latest

    def reset(self) -> None:
        """Forget everything, as a new Tracker with the same settings; ids start at 1 again."""
        self.settled = []
        self._newest: float | None = None
        self._clock = 0.0
        self._size: tuple[int, int] | None = None
        self._latest = Tracks()
        self._last_image = None
        self._build()

    def configure(self, settings: Mapping[str, Any]) -> None:
        """Change some settings, the filter included. The tracks on show carry on with their ids."""
        changed = Settings(TRACKER_GROUPS, {**self._settings.values, **settings})
        if changed.values != self._settings.values:
            before, foreground = self._settings.group(ForegroundSettings), self._foreground
            self._settings = changed
            self._restart_from(self._latest)
            if foreground and self._foreground and before == changed.group(ForegroundSettings):
                self._foreground = foreground  # a background takes long to learn

    def flush(self) -> list[Tracks]:
        """The frames that have not appeared in `settled` yet. Call it at the end of a recording."""
        return self._filter.flush()

    def explain(self) -> Explanation:
        """What the filter thinks now, for drawing."""
        return self._filter.explain()

    def learned(self) -> dict[str, float | str]:
        """What the tracker has learned from the stream, by name. The names may change."""
        return self._filter.learned()

    def _detect(
        self, given: Detections | None, frame: Frame | None
    ) -> tuple[list[Detection] | None, Array | None]:
        """The caller's detections, or the built-in detector's with its mask."""
        if self._foreground is None:
            return None if given is None else self._screen.read(given, self._size), None
        blobs, mask = self._foreground.detect(self._clock, frame) if frame else (None, None)
        if blobs is None:
            return None, None
        found = self._screen.outside_ignored(as_objects(blobs, blobs.xyxy))
        for detection in found:
            detection.row = -1
        return found, mask

    def _build(self) -> None:
        main = self._settings.group(MainSettings)
        self._filter = self._new_filter(main.filter, np.random.default_rng(main.seed))
        self._screen = Screen(self._settings.group(DetectionSettings), self.counts)
        self._foreground = None
        if main.detector == "foreground":
            self._foreground = Foreground(self._settings.group(ForegroundSettings))

    def _new_filter(self, name: str, rng: np.random.Generator) -> Filter:
        return FILTERS[name](self._settings, rng)

    def _restart_from(self, tracks: Tracks) -> None:
        next_id = self._filter.next_id
        self._build()
        if self._newest is not None:
            self._filter.next_id = next_id
            self._filter.adopt(tracks, self._clock)

    def _advance_clock(self, stamp: float) -> float:
        """The seconds since the newest stamp; 0 for one that is repeated or a little late."""
        if self._newest is not None:
            back = self._newest - stamp
            if back > 0 and back > self._settings.group(TimeSettings).reset_gap:
                _log.warning("time jumped back by %.3f s; the tracker was reset", back)
                self.counts["resets"] += 1
                unsettled = self.flush()
                self.reset()
                self.settled = unsettled
        if self._newest is None:
            self._newest = stamp
        gap = round(min(max(stamp - self._newest, 0.0), _LONGEST_GAP) / _TICK) * _TICK
        self._newest = max(self._newest, stamp)
        self._clock += gap
        return gap

    def _follow_image_size(self, size: tuple[int, int]) -> None:
        if self._size is not None and size != self._size:
            _log.warning("the image went from %dx%d to %dx%d; tracks rescaled", *self._size, *size)
            self.counts["size_changes"] += 1
            scale, tracks = np.divide(size, self._size), self._latest
            self.settled += self.flush()
            self._restart_from(
                dataclasses.replace(
                    tracks,
                    xyxy=tracks.xyxy * np.tile(scale, 2),
                    velocities=tracks.velocities * scale,
                    covariances=tracks.covariances * np.outer(scale, scale),
                )
            )
        self._size = size


@contextlib.contextmanager
def hurried(tracker: Tracker, is_hurried: bool) -> Iterator[None]:
    """If so, its updates leave the particles out, and go by motion and optical flow alone.

    They stay while a track from `follow` is undetected, since no scan would mend its errors.
    """
    tracker._is_hurried = is_hurried
    try:
        yield
    finally:
        tracker._is_hurried = False


def _as_camera(viewpoint: Viewpoint) -> Camera:
    ground = None if viewpoint.ground is None else viewpoint.ground.tolist()
    is_fisheye = viewpoint.distortion_model == "equidistant" and len(viewpoint.distortion) == 4
    lens = _lens(viewpoint.intrinsics.tobytes(), viewpoint.distortion.tobytes(), is_fisheye)
    return Camera(lens, from_rows(viewpoint.pose.tolist()), ground, viewpoint.has_pose)


@functools.lru_cache(maxsize=16)
def _lens(intrinsics: bytes, distortion: bytes, is_fisheye: bool) -> Lens:
    """Kept, since a lens tabulates its distortion."""
    matrix, terms = np.frombuffer(intrinsics).reshape(3, 3), np.frombuffer(distortion)
    return Lens(matrix.tolist(), terms.tolist(), is_fisheye)
