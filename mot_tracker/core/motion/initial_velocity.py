"""A new track's velocity: its neighbours', as far as that has proved right in this stream."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.copying import Mutable
from mot_tracker.core.numbers import clamp, square
from mot_tracker.core.scan import Scan
from mot_tracker.core.settings import MotionSettings
from mot_tracker.core.track import Track

_KNOWN_AT: Final = 4  # detections, after which a track's velocity is its own
_NEIGHBOURHOOD: Final = 3.0  # sizes
_SIZE_TOLERANCE: Final = 0.5  # the log of sizes; a neighbour of another size is at another depth
_NOBODY: Final = 0.01  # the weight of standing still, against 1 for a twin in the same place
_MOST_NEIGHBOURS: Final = 100  # bounds the cost
_MEMORY: Final = 20.0  # s
_PRIOR_WEIGHT: Final = 2.0  # tracks
_CALMEST: Final = 1 / 16  # of the configured variance


class _Regression(Mutable):
    """Fading sums of the guessed and the found velocity along one axis, in sizes/s."""

    def __init__(self) -> None:
        self.count = 0.0
        self.guess_squares = 0.0
        self.products = 0.0
        self.found_squares = 0.0

    def fade(self, factor: float) -> None:
        self.count *= factor
        self.guess_squares *= factor
        self.products *= factor
        self.found_squares *= factor

    def add(self, guess: float, found: float) -> None:
        self.count += 1
        self.guess_squares += guess * guess
        self.products += guess * found
        self.found_squares += found * found

    def residual_variance(self, slope: float, prior: float) -> float:
        rest = self.found_squares - 2 * slope * self.products + slope * slope * self.guess_squares
        return max((rest + _PRIOR_WEIGHT * prior) / (self.count + _PRIOR_WEIGHT), _CALMEST * prior)


class InitialVelocity(Mutable):
    def __init__(self, settings: MotionSettings) -> None:
        self._is_adaptive = settings.adaptive
        self._prior = square(settings.initial_speed)
        self._x = _Regression()
        self._y = _Regression()

    def conformity(self) -> float:
        """How much of its neighbours' velocity a new track has; a half before any evidence."""
        if not self._is_adaptive:
            return 0.0
        products = self._x.products + self._y.products
        return clamp((products + 1) / (self._x.guess_squares + self._y.guess_squares + 2), 0.0, 1.0)

    def variances(self) -> tuple[float, float]:
        """Of the rest, in (sizes/s)^2."""
        slope, prior = self.conformity(), self._prior
        return self._x.residual_variance(slope, prior), self._y.residual_variance(slope, prior)

    def learn(self, tracks: list[Track], scan: Scan) -> None:
        if not self._is_adaptive:
            return
        fading = math.exp(-scan.interval / _MEMORY)
        self._x.fade(fading)
        self._y.fade(fading)
        for track in tracks:
            if track.hits == _KNOWN_AT and track.detected_at == scan.time:
                state = track.state
                self._x.add(track.guessed_velocity[0], state.x.velocity / state.box.scale_x)
                self._y.add(track.guessed_velocity[1], state.y.velocity / state.box.scale_y)


def with_known_velocity(tracks: list[Track]) -> list[Track]:
    return [t for t in tracks if t.hits >= _KNOWN_AT - 1 and not t.misses][:_MOST_NEIGHBOURS]


def neighbours_velocity(box: Box, neighbours: list[Track]) -> tuple[float, float]:
    """A mean in sizes/s that favours those nearby and of like size."""
    scale = (box.scale_x + box.scale_y) / 2
    total, x, y = _NOBODY, 0.0, 0.0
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
