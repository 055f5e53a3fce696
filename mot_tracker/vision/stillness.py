"""A few pixels that tell whether the camera is still at rest, far more cheaply than flow."""

from __future__ import annotations

import numpy as np

from mot_tracker.values import Array
from mot_tracker.vision.frame import Frame

_SIDE = 4  # samples
_PATCH = np.indices((_SIDE, _SIDE)).reshape(2, 1, -1) - (_SIDE - 1) / 2
_LEAST_CONTRAST, _NOISE = 4.0, 3.0  # grey levels
_FEWEST = 5  # patches
_UNCHANGED = 0.45  # of a patch's contrast
_LOOKS = 25  # after so many, the patches may be stale


class Stillness:
    def __init__(self, frame: Frame, points: Array, spacing: float) -> None:
        """Remember the patches around `points` (P, 2), with samples `spacing` pixels apart."""
        width, height = frame.size
        x, y = (points.T[..., None] + spacing * _PATCH).astype(np.intp)
        pixels = y.clip(0, height - 1) * width + x.clip(0, width - 1)
        self._cells = pixels if frame.image.ndim == 2 else 3 * pixels + 1
        self._values = frame.image.take(self._cells).astype(np.float32)
        # A line that slides along itself looks the same, so a patch needs contrast both ways.
        square = self._values.reshape(-1, _SIDE, _SIDE)
        down, across = (np.abs(square - square.mean(k, keepdims=True)).mean((1, 2)) for k in (1, 2))
        contrast = np.minimum(down, across)
        self._telling = contrast > _LEAST_CONTRAST
        self._limits = _SIDE**2 * np.maximum(_UNCHANGED * contrast, _NOISE)
        self._shape, self._looks = frame.image.shape, 0

    def holds(self, frame: Frame) -> bool:
        """Any patch that has changed speaks against it, but only one with contrast for it."""
        self._looks += 1
        if self._looks > _LOOKS or frame.image.shape != self._shape:
            return False
        changed = np.abs(frame.image.take(self._cells) - self._values).sum(1) > self._limits
        witnesses = np.count_nonzero(self._telling & ~changed)
        return bool(witnesses > max(np.count_nonzero(changed), _FEWEST))
