"""Each track's usual shape and place, and which of those stay put in this stream.

Dancers keep their bottom edge, fish their length, and parts on a belt their shape.
"""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.boxes import to_xyxy
from mot_tracker.values import Array

SHAPE, EDGES = slice(0, 3), slice(3, 7)  # the logs of width, height and diagonal; then xyxy
DIAGONAL = 2
_HABIT, _STREAM_MEMORY = 1.0, 5.0  # s
_SQUARED_LENGTHS = np.array([[0.0, 0, 0], [0, 0, 0], [1, 0, 1], [0, 1, 1]])
_FINEST = 0.01  # sizes


def traits(cxwh: Array) -> Array:
    """(B, 7), as SHAPE and EDGES."""
    return np.concatenate([np.log(np.square(cxwh).dot(_SQUARED_LENGTHS)) / 2, to_xyxy(cxwh)], 1)


class Habits:
    def __init__(self) -> None:
        self.usual = np.empty((0, 7))
        self._log_spread = np.log([0.1] * 3 + [0.3] * 4)  # about the usual, in sizes
        self.steadiness = _steadiness(self._log_spread)

    def add(self, cxwh: Array) -> None:
        self.usual = np.concatenate([self.usual, traits(cxwh)])

    def keep(self, rows: Array) -> None:
        self.usual = self.usual[rows]

    def learn(self, rows: Array, cxwh: Array, age: Array, interval: float) -> None:
        if len(rows):
            change = traits(cxwh) - self.usual[rows]
            self.usual[rows] += (
                np.minimum(interval / np.minimum(age + interval, _HABIT), 1)[:, None] * change
            )
            change[:, EDGES] /= cxwh.take((2, 3, 2, 3), 1)
            logs = np.log(np.abs(change) + _FINEST).sum(0) / len(rows)
            self._log_spread += min(interval / _STREAM_MEMORY, 0.2) * (logs - self._log_spread)
            self.steadiness = _steadiness(self._log_spread)

    def variance(self, size: Array) -> Array:
        """Of the traits (7,) of a box of `size` (2,), about their usual values."""
        return np.square(2 * np.exp(self._log_spread) * np.concatenate([np.ones(3), size, size]))


def _steadiness(log_spread: Array) -> Array:
    """Shares (7,) that favour the steadiest; they sum to 1 over SHAPE, and over EDGES."""
    shares = np.exp(-3 * log_spread)
    return np.asarray(shares / np.add.reduceat(shares, (0, 3)).repeat((3, 4)))
