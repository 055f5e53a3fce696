"""How well an update continues the one before it, which the clock asks when a stamp is odd."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mot_tracker.arrays.boxes import iou, to_cxwh
from mot_tracker.clock import Evidence
from mot_tracker.core.scan import Detection
from mot_tracker.filters.observation import as_arrays
from mot_tracker.values import Array, Tracks
from mot_tracker.vision.frame import Borrowed, Frame

_MOST_TRACKS = 32  # enough to judge by
_PATCH_SIDE = 12  # samples
_PATCH_MARGIN = np.array([1, 1, 1.25, 1.25])  # so that a plain object's outline counts


class Shown(NamedTuple):
    """The boxes and the image of one update."""

    boxes: list[Detection] | None = None
    image: Borrowed | None = None

    def frame(self) -> Frame | None:
        return self.image.frame() if self.image else None


@dataclass
class Continuity(Evidence):
    """`tracks` are those of the update `before`."""

    tracks: Tracks
    before: Shown
    now: Shown

    def is_same_moment(self) -> bool:
        before, now = self.before, self.now
        if before.boxes is not None and now.boxes is not None:
            first, second = as_arrays(before.boxes).xyxy, as_arrays(now.boxes).xyxy
            return len(first) > 0 and np.array_equal(first, second)
        if before.image and now.image:
            earlier, later = before.frame(), now.frame()
            return bool(earlier and later and np.array_equal(earlier.image, later.image))
        return True

    def change(self) -> float | None:
        if not (self.before.boxes and self.now.boxes):
            return None
        before, now = as_arrays(self.before.boxes[:_MOST_TRACKS]), as_arrays(self.now.boxes)
        return 1 - float(np.median(iou(before.xyxy, now.xyxy).max(1)))

    def fit(self, gap: float) -> float | None:
        if not len(self.tracks):
            return 1.0 if self.now.boxes == [] else None
        # Tracks that coast say little of where their objects are.
        unseen = self.tracks.time_since_detection
        rows = np.flatnonzero(unseen <= unseen.min())[:_MOST_TRACKS]
        boxes = self.tracks.xyxy[rows]
        moved = boxes + gap * np.tile(self.tracks.velocities[rows], 2)
        if self.now.boxes:
            return float(iou(moved, as_arrays(self.now.boxes).xyxy).max(1).mean())
        earlier, later = self.before.frame(), self.now.frame()
        if earlier is None or later is None:
            return None
        correlations = (_patches(earlier, boxes) * _patches(later, moved)).sum(1)
        return float(correlations.clip(0).mean())


def _patches(frame: Frame, xyxy: Array) -> Array:
    """One row for each box, with a mean of 0 in each colour and a length of 1."""
    cxwh = (to_cxwh(xyxy) * _PATCH_MARGIN).clip(-1e6, 1e6)
    colours = frame.sample(cxwh, _PATCH_SIDE, _PATCH_SIDE).astype(float)
    rows = (colours - colours.mean((1, 2), keepdims=True)).reshape(len(xyxy), -1)
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9))
