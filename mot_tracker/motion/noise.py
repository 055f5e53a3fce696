"""How lively each target is and how exactly it is detected, learned from its innovations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.motion.gaussian import BOX, SIDE_ALONG, SIZE, Belief, MotionSettings, scale_of
from mot_tracker.motion.table import Table
from mot_tracker.values import Array

_DETECTION_SHAPE = np.array([1.0, 0.72, 1.55, 1.1])  # error of x, y, width, height, relative to x
_STEADIER_HEIGHT = 0.7  # than width, which changes with pose and heading
_DOUBT = 6.0  # how much the error grows as the score falls from 1 to 0
_OCCLUSION = 1.0  # and as others cover the box

_LARGEST_INNOVATION = 3.0  # in standard deviations; one outlier must not teach too much
_USUAL_SQUARE = 0.84  # of innovations clipped like that
_PERSISTENCE = 1.0
_FIRST_RATE, _LAST_RATE = 2.6, 0.037
_LOWEST = np.array([-4.0, -4.0, -3.0, -3.0])
_HIGHEST = np.array([2.5, 2.5, 1.6, 1.6])

# From x, y, width, height to the four levels: motion of centre and size, then their detection.
_BOTH_RISE = np.array([[1, 0, 1, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 1, 0, 1]]) / 2
_MOTION_RISES = _BOTH_RISE * (1, 1, -1, -1)
_MOTION_LEVEL, _DETECTION_LEVEL = np.array([0, 0, 1, 1, 0, 0]), np.array([2, 2, 3, 3])


@dataclass
class Levels(Table):
    log_factor: Array  # (T, 4) on the configured variances
    last_innovation: Array  # (T, 4), in standard deviations
    updates: Array  # (T,)


class Noise:
    def __init__(self, settings: MotionSettings) -> None:
        self._settings = settings
        up = settings.vertical
        wander, growth, acceleration = settings.wander, settings.growth, settings.acceleration
        self._rates = np.square(
            [
                wander,
                wander * up,
                growth,
                growth * _STEADIER_HEIGHT,
                acceleration,
                acceleration * up,
            ]
        )
        self._usual = np.zeros(4)  # new tracks start from the levels that the others have learned
        self._levels = self._new_levels(0)

    def keep(self, rows: Array) -> None:
        self._levels = self._levels.take(rows)

    def add(self, count: int) -> None:
        self._levels = self._levels.join(self._new_levels(count))

    def process(self, belief: Belief, gap: float) -> Array:
        """The variances (T, 6) that `gap` seconds add."""
        scale = scale_of(belief.mean)
        lengths = np.concatenate([scale, belief.mean[:, SIZE], scale], axis=1)
        factor = np.exp(self._levels.log_factor).take(_MOTION_LEVEL, axis=1)
        return np.asarray(lengths**2 * factor * (gap * self._rates))

    def detection(
        self,
        cxwh: Array,
        scores: Array,
        rows: Array | slice | None = None,
        covered: Array | float = 0.0,
    ) -> Array:
        """The variances (D, 4) of boxes given to the tracks in `rows`, or to new tracks."""
        levels = self._usual if rows is None else self._levels.log_factor[rows]
        error = (1 + _DOUBT - _DOUBT * scores) * (
            self._settings.detection_noise * (1 + _OCCLUSION * covered)
        )
        spread = cxwh.take(SIDE_ALONG, axis=1) * _DETECTION_SHAPE * error[:, None]
        return np.asarray(spread**2 * np.exp(levels).take(_DETECTION_LEVEL, axis=-1))

    def learn(self, prior: Belief, rows: Array, cxwh: Array, noise: Array) -> None:
        """Large innovations raise both levels; ones that keep their sign shift blame to motion."""
        if not self._settings.adaptive or not len(rows):
            return
        levels = self._levels
        innovation = (cxwh - prior.mean[rows, BOX]) / np.sqrt(prior.variance[rows, BOX] + noise)
        innovation = np.minimum(np.maximum(innovation, -_LARGEST_INNOVATION), _LARGEST_INNOVATION)
        change = innovation**2 @ _BOTH_RISE - _USUAL_SQUARE
        change += _PERSISTENCE * ((innovation * levels.last_innovation[rows]) @ _MOTION_RISES)
        levels.last_innovation[rows] = innovation
        levels.updates[rows] = updates = levels.updates[rows] + 1
        change *= np.maximum(_FIRST_RATE / (updates + 8), _LAST_RATE)[:, None]
        learned = np.minimum(np.maximum(levels.log_factor[rows] + change, _LOWEST), _HIGHEST)
        levels.log_factor[rows] = learned
        self._usual += 0.05 * (learned.sum(0) / len(rows) - self._usual)

    def _new_levels(self, count: int) -> Levels:
        return Levels(np.tile(self._usual, (count, 1)), np.zeros((count, 4)), np.zeros(count))
