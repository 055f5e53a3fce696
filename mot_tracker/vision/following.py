"""What the images say of the camera and of each track: how it moved, and that it is still there."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mot_tracker.core.box import Box
from mot_tracker.core.colours import Colours
from mot_tracker.core.lifecycle.image_only import split_by_need_of_check
from mot_tracker.core.motion.affine import from_rows
from mot_tracker.core.motion.prediction import take_flow
from mot_tracker.core.motion.warp import IDENTITY, Warp
from mot_tracker.core.scan import SAME_DEPTH, Detection
from mot_tracker.core.track import Track
from mot_tracker.values import Array
from mot_tracker.vision.background_motion import BackgroundMotion
from mot_tracker.vision.colour import signatures
from mot_tracker.vision.flow import Flow
from mot_tracker.vision.frame import Frame

_FLOW_AFTER_MISS = 0.13  # s; later, flow would follow whatever hides the target
_STILL_THERE = 0.25  # the least similarity of colours at which a track is on its target


class BoxFlow(NamedTuple):
    """The optical flow in one box."""

    shift: Array  # (2,) px
    variance: Array  # (2,)
    growth: float  # relative
    growth_variance: float  # inf if unknown


class Follower:
    """Remembers the previous image."""

    def __init__(self) -> None:
        self._flow, self._background = Flow(), BackgroundMotion()
        self._has_bridged = False  # the last image had no scan
        self.camera_moves = False  # or its motion was not measured
        self._flows: dict[Track, tuple[list[float], list[float]]] = {}  # in the last image

    def forget_image(self) -> None:
        self._flow.forget()

    def remember(self, frame: Frame) -> None:
        """Let the next flow start from this image."""
        self._measure(frame, [], 0.0, grows=False)

    def forget_background(self) -> None:
        self._background.forget()
        self.camera_moves = True

    def background_warp(self, frame: Frame, tracks: list[Track], gap: float) -> Warp | None:
        """None if too little of the background can be followed."""
        self.camera_moves = False
        if self._background.is_camera_still(frame):
            return Warp(IDENTITY)
        present = [track.previous for track in tracks if not track.history.misses]
        xyxy = np.array([(s.box.left, s.box.top, s.box.right, s.box.bottom) for s in present])
        shifts = np.array([(gap * s.x.velocity, gap * s.y.velocity) for s in present])
        found = self._background.measure(frame, xyxy.reshape(-1, 4), shifts.reshape(-1, 2))
        warp = None if found is None else Warp(from_rows(found[0].tolist()), float(found[1]))
        self.camera_moves = warp is not None and not warp.is_still
        return warp

    def follow(
        self, frame: Frame, tracks: list[Track], time: float, gap: float, has_scan: bool
    ) -> None:
        """Correct each prediction by the flow in the part of its box that shows the target.

        From an image without a scan up to the next scan, the flow bridges the detector's gap and
        counts for more.
        """
        self._has_bridged, bridges = not has_scan, not has_scan or self._has_bridged
        tracks = [track for track in tracks if _shows(track, time)]
        change, variance = self._measure(frame, tracks, gap, not has_scan, bridges)
        self._flows = {}
        if gap <= 0:
            return
        for track, moved, noise in zip(tracks, change.tolist(), variance.tolist(), strict=True):
            if not track.history.is_merged:
                take_flow(track, moved, noise, gap, bridges)
                self._flows[track] = moved, noise

    def flow_of(self, track: Track) -> BoxFlow | None:
        """The flow that has corrected its prediction in this update, if any has."""
        if track.match.flow is None:
            return None
        moved, noise = self._flows[track]
        return BoxFlow(np.array(moved[:2]), np.array(noise[:2]), moved[2], noise[2])

    def _measure(
        self, frame: Frame, tracks: list[Track], gap: float, grows: bool, bridges: bool = False
    ) -> tuple[Array, Array]:
        boxes = as_cxwh(track.previous.box for track in tracks)
        expected = as_cxwh(track.state.box for track in tracks)[:, :2] - boxes[:, :2]
        background = None
        if bridges:  # with a scan on every image, the extra points gain nothing
            velocities = np.array([(t.state.x.velocity, t.state.y.velocity) for t in tracks])
            background = expected - gap * velocities.reshape(-1, 2)
        missed = np.array([track.history.misses > 0 for track in tracks], bool)
        merged = np.array([track.history.is_merged for track in tracks], bool)
        bottom = boxes[:, 1] + boxes[:, 3] / 2
        feet = bottom - SAME_DEPTH * boxes[:, 3]

        def hides(own: Array, other: Array) -> Array:
            # Of two boxes one has to be in front. On the ground, that is the one that ends lower.
            in_front = bottom[other] > feet[own]
            return np.asarray((in_front | merged[other] | missed[own]) & ~missed[other])

        return self._flow.measure(frame, boxes, expected, hides, grows, background)


def _shows(track: Track, time: float) -> bool:
    is_fresh = not track.history.misses or time - track.history.detected_at < _FLOW_AFTER_MISS
    return is_fresh and not track.drift.is_suspended


def as_cxwh(boxes: Iterable[Box]) -> Array:
    return np.array([(box.x, box.y, box.width, box.height) for box in boxes]).reshape(-1, 4)


def read_colours(frame: Frame, detections: list[Detection]) -> None:
    found = signatures(frame, as_cxwh(detection.box for detection in detections))
    for detection, signature in zip(detections, found, strict=True):
        detection.colours = signature


def still_in_sight(frame: Frame, tracks: list[Track], time: float) -> list[Track]:
    """Those that are followed in the image. With no detector, their colours have to be there."""
    seen, due = split_by_need_of_check(tracks, time)
    if due:
        found = signatures(frame, as_cxwh(track.state.box for track in due))
        for track, signature in zip(due, found, strict=True):
            if track.appearance.colours is None:
                track.appearance.colours = Colours(signature)
            elif track.appearance.colours.similarity(signature) > _STILL_THERE:
                seen.append(track)
    return seen
