"""The facade: checks input, asks the clock, and drives the selected filter."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import functools
import logging
import math
import numbers
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mot_tracker.clock import Clock
from mot_tracker.continuity import Continuity, Shown
from mot_tracker.core.motion.affine import from_rows
from mot_tracker.core.scan import Detection
from mot_tracker.core.settings import LifetimeSettings, TunedSettings
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.lens import Lens
from mot_tracker.declare import Settings
from mot_tracker.detectors import built_in_detector, new_detector
from mot_tracker.detectors.base import Detector
from mot_tracker.detectors.embedding import new_embedding
from mot_tracker.filters import FILTERS
from mot_tracker.filters.base import Filter
from mot_tracker.filters.observation import Observation
from mot_tracker.filters.roles.roles import Roles
from mot_tracker.screening import (
    DetectionSettings,
    Screen,
    as_objects,
    check_detections,
    checked_image,
)
from mot_tracker.settings import TRACKER_GROUPS, MainSettings, TimeSettings
from mot_tracker.values import Array, Detections, Explanation, Tracks, Viewpoint
from mot_tracker.vision.frame import Borrowed, Frame
from mot_tracker.vision.repeats import RepeatedFrames

_log = logging.getLogger("mot_tracker")


class Tracker:
    """Follows many objects through detections, images or both.

    `settings` maps dotted names to values. `filter` and `seed` override those two settings.
    """

    _roles: Roles
    _filter: Filter
    _screen: Screen
    _repeats: RepeatedFrames
    _latest: Tracks

    def __init__(
        self,
        filter: str | None = None,
        seed: int | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        named = {key: v for key, v in (("filter", filter), ("seed", seed)) if v is not None}
        self._settings = Settings(TRACKER_GROUPS, {**(settings or {}), **named})
        self.counts: Counter[str] = Counter()  # of dropped boxes, bad stamps, resets and so on
        self.settled: list[Tracks] = []  # the frames that the last update made final
        self._handed_over: list[Tracks] = []  # frames that an earlier filter had not settled
        self._detector = new_detector(self._settings)
        self._embedding = new_embedding(self._settings)
        self._is_hurried = False
        self._warn_of_unused_weights()
        self.reset()

    def update(
        self,
        stamp: float,
        detections: Detections | None = None,
        image: Array | None = None,
        viewpoint: Viewpoint | None = None,
    ) -> Tracks:
        """Advance to `stamp`, in seconds, and return the tracks there.

        `detections=None` says that the detector did not run, so no miss is counted. A built-in
        detector takes their place. `image` is BGR or grey uint8. `viewpoint` gives metres, and says
        how the camera has moved; without it, the images or the tracks do. Input that raises
        ValueError leaves the tracker as it was.
        """
        stamp = float(stamp)
        if not math.isfinite(stamp):
            raise ValueError(f"the stamp must be a finite number of seconds, not {stamp}")
        if detections is not None:
            check_detections(detections)
        if viewpoint is not None and not isinstance(viewpoint, Viewpoint):
            raise ValueError(f"viewpoint must be a Viewpoint, not {type(viewpoint).__name__}")
        frame = None if image is None else Frame(checked_image(image))

        self.settled, self._handed_over = self._handed_over, []
        size = frame.size if frame else viewpoint.size if viewpoint else None
        known_size = frame.size if frame else self._size
        found = None
        if detections is not None and self._detector is None:
            found = self._screen.read(detections, known_size)
        shown = Shown(found, Borrowed(frame) if frame else None)
        gap = self._advance_clock(stamp, shown)
        gap = self._repeats.gap_until(frame, gap, self._latest)
        time, mask, embed = self._clock.time - self._repeats.held, None, None
        if frame is not None:
            self._follow_image_size(frame.size)
            if self._detector is not None and not self._is_hurried:
                found, mask = self._detect(self._detector, frame)
            # The caller's own vectors could not be compared with the embedder's.
            has_vectors = detections is not None and detections.embeddings is not None
            if self._embedding and (self._detector or not has_vectors):
                embed = functools.partial(self._embedding.add_to, frame, self._roles)
        camera, depth = (_as_camera(viewpoint), viewpoint.depth) if viewpoint else (None, None)
        observation = Observation(
            stamp, time, gap, found, frame, mask, camera, size, depth, self._is_hurried, embed
        )
        tracks = self._filter.update(observation)
        if viewpoint is not None:  # in place, so that it is there when the frame is settled
            object.__setattr__(tracks, "viewpoint", _outline_of(viewpoint, size or self._size))
        self._latest = self._with_target(tracks)
        self.settled += map(self._with_target, self._filter.settled)
        self._shown = shown
        return self._latest

    def follow(self, boxes: Detections) -> Tracks:
        """Start tracks on these boxes of the last image, and return all tracks there.

        The other tracks count no miss. `detection_index` gives each box's track. A box that
        repeats a track on show starts no second one.
        """
        if not isinstance(boxes, Detections):
            raise ValueError(f"follow takes Detections, not {type(boxes).__name__}")
        check_detections(boxes)
        if not self._clock.has_started:
            raise ValueError("follow needs an image: call update first")
        found = as_objects(boxes, boxes.xyxy)
        self.counts.update(["dropped_boxes"] * (len(boxes) - len(found)))
        for box in found:
            box.score = box.given_score = min(box.score, 1.0) if box.score > 0 else 1.0
        frame, time = self._shown.frame(), self._roles.time
        given = Observation(self._latest.stamp, time, 0.0, found, frame, None, None, self._size)
        self._latest = self._with_target(self._filter.follow(given))
        return self._latest

    def lock(self, id: int | None) -> None:
        """Make that object the target: it is never forgotten, and its id is given back only on
        strong evidence. None releases it, and so does a reset.
        """
        if id is not None and (isinstance(id, bool) or not isinstance(id, numbers.Integral)):
            raise ValueError(f"lock takes a track's id or None, not {id!r}")
        if id == 0 or not self._filter.lock(int(id or 0)):
            raise ValueError(f"no object that is in view or remembered has the id {id}")

    @property
    def locked(self) -> int | None:
        """The target's id."""
        return self._filter.locked or None

    def hidden(self) -> Tracks:
        """Where the lost tracks that are not on show are predicted to be, the target among them."""
        return self._with_target(self._filter.hidden(self._latest.stamp))

    def reset(self) -> None:
        """Forget everything, as a new Tracker with the same settings; ids start at 1 again."""
        self.settled = []
        self._clock = Clock(self.counts)
        self._size: tuple[int, int] | None = None
        self._latest = Tracks()
        self._shown = Shown()
        self._repeats = RepeatedFrames()
        self._handed_over = []
        self._roles = Roles(self._settings)
        self._filter = self._new_filter()
        self._screen = Screen(self._settings.group(DetectionSettings), self.counts)
        if self._detector is not None:
            self._detector.forget()
        if self._embedding is not None:
            self._embedding.forget()

    def configure(self, settings: Mapping[str, Any]) -> None:
        """Change some settings, the filter included. Tracks go on, and what was learned stays."""
        before, now = (
            self._settings,
            Settings(TRACKER_GROUPS, {**self._settings.values, **settings}),
        )
        changed = {name for name, value in now.values.items() if value != before.values[name]}
        # Models are loaded first, so that a bad file changes nothing.
        detector, embedding = self._detector, new_embedding(now, self._embedding)
        if built_in_detector(now.values) and detector is not None and detector.can_take(now):
            detector.configure(now)
        else:
            detector = new_detector(now)
        self._settings, self._detector, self._embedding = now, detector, embedding
        self._roles.configure(now)
        if changed & {"filter", "seed"} or not self._filter.can_take(now):
            self._handed_over += self._filter.hand_over()
            self._filter = self._new_filter()
        else:
            self._filter.configure(now)
        if "tuned.weights" in changed:
            self._warn_of_unused_weights()
        if any(name.startswith("detections.") for name in changed):
            self._screen = Screen(now.group(DetectionSettings), self.counts)

    def flush(self) -> list[Tracks]:
        """The frames that have not appeared in `settled` yet. Call it at the end of a recording."""
        return self._handed_over + list(map(self._with_target, self._filter.flush()))

    def explain(self) -> Explanation:
        """What the filter thinks now, for drawing."""
        return self._filter.explain()

    def learned(self) -> dict[str, float | str]:
        """What the tracker has learned from the stream, by name. The names may change."""
        roles = self._roles
        source = {"camera motion from": roles.predictor.camera_motion.source}
        return roles.calibration.learned() | roles.locator.world.learned() | source

    def _warn_of_unused_weights(self) -> None:
        if unused := self._settings.group(TunedSettings).unused():
            _log.warning("these tuned.weights are no longer used: %s", ", ".join(unused))

    def _with_target(self, tracks: Tracks) -> Tracks:
        if not (locked := self._filter.locked) or locked not in (ids := tracks.ids.tolist()):
            return tracks
        return dataclasses.replace(tracks, target=ids.index(locked))

    def _detect(
        self, detector: Detector, frame: Frame
    ) -> tuple[list[Detection] | None, Array | None]:
        """The built-in detector's boxes and mask."""
        boxes, mask = detector.detect(self._clock.time, frame)
        if boxes is None:
            return None, None
        return self._screen.read_own(boxes, detector.GIVES_LABELS), mask

    def _new_filter(self) -> Filter:
        main = self._settings.group(MainSettings)
        return FILTERS[main.filter](self._settings, np.random.default_rng(main.seed), self._roles)

    def _advance_clock(self, stamp: float, shown: Shown) -> float:
        """The seconds since the last update. If the stream has looped, the tracker is reset."""
        gap = self._clock.advance(
            stamp,
            Continuity(self._latest, self._shown, shown),
            self._settings.group(TimeSettings).reset_gap,
            self._settings.group(LifetimeSettings).memory,
        )
        if self._clock.has_looped:
            clock, unsettled = self._clock, self.settled + self.flush()
            self.reset()
            self._clock, self.settled = clock, unsettled
        return gap

    def _follow_image_size(self, size: tuple[int, int]) -> None:
        if self._size is not None and size != self._size:
            _log.warning("the image went from %dx%d to %dx%d; tracks rescaled", *self._size, *size)
            self.counts["size_changes"] += 1
            self.settled += self._filter.hand_over()
            self._roles.rescale(size[0] / self._size[0], size[1] / self._size[1])
            self._filter = self._new_filter()
            if self._detector is not None:
                self._detector.forget()
        self._size = size


def change_camera(tracker: Tracker) -> list[Tracks]:
    """Reset it, but let the ids go on. Returns the frames that it had not yet settled."""
    unsettled = tracker._handed_over + tracker._filter.hand_over()
    next_id = tracker._roles.identifier.next_id
    tracker.reset()
    tracker._roles.identifier.next_id = next_id
    tracker._filter = tracker._new_filter()
    return unsettled


@contextlib.contextmanager
def hurried(tracker: Tracker, is_hurried: bool) -> Iterator[None]:
    """If so, its updates go by motion and optical flow, with no particles or built-in detector.

    The particles stay while a track from `follow` is undetected, as no scan would mend its errors.
    """
    tracker._is_hurried = is_hurried
    try:
        yield
    finally:
        tracker._is_hurried = False


def _outline_of(viewpoint: Viewpoint, size: tuple[int, int] | None) -> Viewpoint:
    """What says where the camera can see. It must not keep a depth image alive."""
    if viewpoint.depth is not None or viewpoint.size != size:
        viewpoint = copy.copy(viewpoint)
        viewpoint.depth, viewpoint.size = None, size
    return viewpoint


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
