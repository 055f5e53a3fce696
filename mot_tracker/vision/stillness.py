"""A few pixels that tell whether the camera still stands, at a tenth of the cost of flow."""

from __future__ import annotations

import numpy as np

from mot_tracker.values import Array
from mot_tracker.vision.frame import Frame

_SIDE = 4  # samples
_PATCH = np.indices((_SIDE, _SIDE)).reshape(2, 1, -1) - (_SIDE - 1) / 2
_LEAST_CONTRAST, _FEWEST = 4.0, 8  # grey levels, and patches that have it
_UNCHANGED = 0.45  # of a patch's contrast
_LOOKS = 25  # after so many, the patches may be stale


class Stillness:
    def __init__(self, frame: Frame, points: Array, spacing: float) -> None:
        """Remember the patches around `points` (P, 2), with samples `spacing` pixels apart."""
        width, height = frame.size
        x, y = (points.T[..., None] + spacing * _PATCH).astype(np.intp)
        pixels = y.clip(0, height - 1) * width + x.clip(0, width - 1)
        cells = pixels if frame.image.ndim == 2 else 3 * pixels + 1
        values = frame.image.take(cells).astype(np.float32)
        # A line that slides along itself looks the same, so a patch needs contrast both ways.
        square = values.reshape(-1, _SIDE, _SIDE)
        down, across = (np.abs(square - square.mean(k, keepdims=True)).mean((1, 2)) for k in (1, 2))
        contrast = np.minimum(down, across)
        telling = contrast > _LEAST_CONTRAST
        self._cells, self._values = cells[telling], values[telling]
        self._limits = _UNCHANGED * _SIDE**2 * contrast[telling]
        self._shape, self._looks = frame.image.shape, 0

    def holds(self, frame: Frame) -> bool:
        self._looks += 1
        if self._looks > _LOOKS or frame.image.shape != self._shape or len(self._cells) < _FEWEST:
            return False
        changes = np.abs(frame.image.take(self._cells) - self._values).sum(1)
        return bool(2 * np.count_nonzero(changes < self._limits) > len(changes))
