"""A change of brightness or tint that nearly all of the image shares is the light's: undo it."""

from __future__ import annotations

import itertools
from functools import lru_cache

import numpy as np

from mot_tracker.core.calibration.fading import Count
from mot_tracker.values import Array
from mot_tracker.vision.frame import Frame

_COLUMNS, _ROWS = 12, 8
_NOTICEABLE = 0.03  # as a log; less is left to the targets' own learning
_RENEWAL = 0.5  # s for which a slow change may add up
_CHANGED = 0.8  # the share of its contrast by which a scene may differ from itself
_STRONGEST = float(np.log(8))
_RANKS = np.array([1, 4, 7]) * _COLUMNS * _ROWS // 8
_LOGS = np.log1p(np.arange(256))
_VALUES = np.arange(256)[:, None, None]


class Light:
    def __init__(self, log_gains: list[Count]) -> None:
        self._log_gains = log_gains  # on blue, green and red
        self._reference: Array | None = None
        self._age = 0.0

    def even_out(self, frame: Frame, gap: float) -> None:
        """Set `frame.levels`."""
        frame.levels = None
        logs = _LOGS.take(frame.image.take(_spots(frame.image.shape)))
        self._age += gap
        if self._reference is not None:
            low, middle, high = np.sort(logs - self._reference, 0).take(_RANKS, 0).tolist()
            if any(map(_is_shared, low, middle, high)) and _is_same_scene(logs, self._reference):
                for gain, change in zip(self._log_gains, itertools.cycle(middle)):  # grey has one
                    gain.value = min(max(gain.value - change, -_STRONGEST), _STRONGEST)
                self._reference = None
        if self._reference is None or self._age > _RENEWAL:
            self._reference, self._age = logs, 0.0
        log_gains = [gain.value for gain in self._log_gains]
        if max(map(abs, log_gains)) > _NOTICEABLE:
            frame.levels = np.minimum(_VALUES * np.exp(log_gains) + 0.5, 255).astype(np.uint8)


@lru_cache(maxsize=4)
def _spots(shape: tuple[int, ...]) -> Array:
    """Where an even grid of pixels (P, channels) lies in a flattened image."""
    height, width, channels = (*shape, 1)[:3]
    y = ((np.arange(_ROWS) + 0.5) * height / _ROWS).astype(int)
    x = ((np.arange(_COLUMNS) + 0.5) * width / _COLUMNS).astype(int)
    return np.asarray((y[:, None] * width + x).reshape(-1, 1) * channels + np.arange(channels))


def _is_shared(low: float, middle: float, high: float) -> bool:
    """A turning camera changes places in both directions, and a lamp only in one."""
    is_one_way = low * high > 0 and min(abs(low), abs(high)) > abs(middle) / 2
    return is_one_way and abs(middle) > _NOTICEABLE


def _is_same_scene(logs: Array, reference: Array) -> bool:
    """Light keeps the pattern of bright and dark. Something that blocks the view does not."""
    return bool((logs - reference).std(0).mean() < _CHANGED * reference.std(0).mean() + _NOTICEABLE)
