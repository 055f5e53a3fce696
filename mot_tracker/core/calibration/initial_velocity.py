"""A new track's velocity: its neighbours', as far as that has proved right in this stream."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.copying import Mutable
from mot_tracker.core.numbers import clamp, square
from mot_tracker.core.scan import Scan
from mot_tracker.core.settings import MotionSettings
from mot_tracker.core.tolerances import STEADY_HITS
from mot_tracker.core.track import Track

_NEIGHBOURHOOD: Final = 3.0  # sizes
_SIZE_TOLERANCE: Final = 0.5  # the log of sizes; a neighbour of another size is at another depth
_STANDING: Final = 0.01  # the weight of standing still, against 1 for a like neighbour close by
_MOST_NEIGHBOURS: Final = 100  # bounds the cost
_PRIOR_WEIGHT: Final = 2.0  # tracks
_CALMEST: Final = 1 / 16  # of the configured variance


class _Regression(Mutable):
    """Fading sums of the guessed and the found velocity along one axis, in sizes/s."""

    def __init__(self, memory: Memory) -> None:
        self.count = memory.count()
        self.guess_squares = memory.count()
        self.products = memory.count()
        self.found_squares = memory.count()

    def add(self, guess: float, found: float) -> None:
        self.count.value += 1
        self.guess_squares.value += guess * guess
        self.products.value += guess * found
        self.found_squares.value += found * found

    def residual_variance(self, slope: float, prior: float) -> float:
        explained = slope * (2 * self.products.value - slope * self.guess_squares.value)
        rest = self.found_squares.value - explained + _PRIOR_WEIGHT * prior
        return max(rest / (self.count.value + _PRIOR_WEIGHT), _CALMEST * prior)


class InitialVelocity(Mutable):
    def __init__(self, settings: MotionSettings, memory: Memory) -> None:
        self._settings = settings
        self._x = _Regression(memory)
        self._y = _Regression(memory)

    def configure(self, settings: MotionSettings) -> None:
        self._settings = settings

    def conformity(self) -> float:
        """How much of its neighbours' velocity a new track has; a half before any evidence."""
        if not self._settings.adaptive:
            return 0.0
        products = self._x.products.value + self._y.products.value
        squares = self._x.guess_squares.value + self._y.guess_squares.value
        return clamp((products + 1) / (squares + 2), 0.0, 1.0)

    def variances(self) -> tuple[float, float]:
        """Of the rest, in (sizes/s)^2."""
        slope, prior = self.conformity(), square(self._settings.initial_speed)
        if not self._settings.adaptive:
            return prior, prior
        return self._x.residual_variance(slope, prior), self._y.residual_variance(slope, prior)

    def learn(self, tracks: list[Track], scan: Scan) -> None:
        for track in tracks:
            if track.history.hits == STEADY_HITS + 1 and track.history.detected_at == scan.time:
                state = track.state
                self._x.add(
                    track.dynamics.guessed_velocity[0], state.x.velocity / state.box.scale_x
                )
                self._y.add(
                    track.dynamics.guessed_velocity[1], state.y.velocity / state.box.scale_y
                )


def with_known_velocity(tracks: list[Track]) -> list[Track]:
    return [t for t in tracks if t.history.hits >= STEADY_HITS and not t.history.misses][
        :_MOST_NEIGHBOURS
    ]


def neighbours_velocity(box: Box, neighbours: list[Track]) -> tuple[float, float]:
    """A mean in sizes/s that favours those nearby and of like size."""
    scale = (box.scale_x + box.scale_y) / 2
    total, x, y = _STANDING, 0.0, 0.0
    for neighbour in neighbours:
        state, other = neighbour.state, neighbour.state.box
        scale_x, scale_y = other.scale_x, other.scale_y
        apart = (square(box.x - other.x) + square(box.y - other.y)) / square(_NEIGHBOURHOOD * scale)
        unlike = square(math.log(2 * scale / (scale_x + scale_y)) / _SIZE_TOLERANCE)
        weight = 1 / square(1 + apart + unlike)
        total += weight
        x += weight * state.x.velocity / scale_x
        y += weight * state.y.velocity / scale_y
    return x / total, y / total
