"""The background model: what a camera at rest sees where no track is."""

from __future__ import annotations

import math

import cv2
import numpy as np

from mot_tracker.values import Array
from mot_tracker.vision.frame import Frame

_MEMORY = 2.0  # s
_NOISE = 8.0  # grey levels within which a pixel has not changed
# Factors on the odds that a pixel is background. They are mild, since a target may match what is
# behind it, and whoever has no track changes pixels too.
_SAME, _CHANGED = 3.0, 0.3


class Backdrop:
    """A running mean of each grey pixel that has been seen."""

    def __init__(self) -> None:
        self._grey: Array | None = None
        self._known = np.zeros((0, 0), np.uint8)

    def forget(self) -> None:
        self._grey = None

    def learn(self, frame: Frame, xyxy: Array, is_new: Array, gap: float) -> None:
        """From all but the boxes. What was learned where a new one is may be that target."""
        grey = frame.grey
        if self._grey is None or self._grey.shape != grey.shape:
            self._grey, self._known = grey.astype(np.float32), np.zeros_like(grey)
        free, scale = np.full_like(grey, 255), np.tile(np.divide(grey.shape[::-1], frame.size), 2)
        boxes = (xyxy * scale).clip(0, max(grey.shape)).astype(int)
        for (left, top, right, bottom), forgets in zip(boxes.tolist(), is_new, strict=True):
            free[top : bottom + 1, left : right + 1] = 0
            if forgets:
                self._known[top : bottom + 1, left : right + 1] = 0
        cv2.accumulateWeighted(grey, self._grey, 1.0, cv2.subtract(free, self._known))
        cv2.accumulateWeighted(grey, self._grey, -math.expm1(-gap / _MEMORY), free)
        self._known |= free

    def odds(self, frame: Frame, x: Array, y: Array) -> Array | float:
        """The factor (rows, columns) on the odds of background, on a grid of places."""
        if self._grey is None or self._grey.shape != frame.grey.shape:
            return 1.0
        height, width = self._grey.shape
        columns = np.minimum(np.maximum(x * (width / frame.size[0]), 0), width - 1)
        rows = np.minimum(np.maximum(y * (height / frame.size[1]), 0), height - 1)
        cells = rows.astype(np.intp)[:, None] * width + columns.astype(np.intp)
        change = (frame.grey.take(cells) - self._grey.take(cells)) / _NOISE
        odds = _CHANGED + (_SAME - _CHANGED) / (1 + np.square(change * change))
        return np.where(self._known.take(cells), odds, np.float32(1))
