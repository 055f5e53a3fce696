"""How lively each target is and how exactly it is detected, learned from its innovations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.models.motion import BOX, CENTRE, SIZE, VELOCITY, Belief, MotionSettings, scale_of
from mot_tracker.models.table import Table
from mot_tracker.tune import P
from mot_tracker.values import Array


@dataclass
class NoiseLevels(Table):
    """Log factors on the configured variances, for the centre and for the size."""

    motion: Array  # (T, 2)
    detection: Array  # (T, 2)
    last_innovation: Array  # (T, 4), in standard deviations
    updates: Array  # (T,)


class Noise:
    def __init__(self, settings: MotionSettings) -> None:
        self._settings = settings
        self._usual = np.zeros((2, 2))  # motion and detection levels that new tracks start from
        self.levels = self._new_levels(0)

    def keep(self, rows: Array) -> None:
        self.levels = self.levels.take(rows)

    def add(self, count: int) -> None:
        self.levels = self.levels.join(self._new_levels(count))

    def process(self, belief: Belief, gap: float) -> Array:
        """The variances (T, 6) that `gap` seconds add."""
        settings = self._settings
        level = np.exp(self.levels.motion) * gap
        squared_scale = scale_of(belief.mean) ** 2 * level[:, :1]
        squared_scale[:, 1] *= P("qy", 0.5) ** 2
        noise = np.empty((len(level), 6))
        noise[:, CENTRE] = settings.wander**2 * squared_scale
        noise[:, SIZE] = (settings.growth * belief.mean[:, SIZE] * (1, P("qh", 0.7))) ** 2 * level[:, 1:]
        noise[:, VELOCITY] = settings.acceleration**2 * squared_scale
        return noise

    def detection(self, cxwh: Array, scores: Array, rows: Array | None = None) -> Array:
        """The variances (D, 4) of boxes given to the tracks in `rows`, or to new tracks."""
        level = self._usual[1:] if rows is None else self.levels.detection[rows]
        error = self._settings.detection_noise * (1 + P("rscore", 2.0) * (1 - scores[:, None]))
        size = cxwh[:, SIZE] * (1, P("ry", 0.7))
        spread = error * np.hstack([size, P("rsize", 1.8) * size])
        return np.asarray(spread**2 * np.exp(level).repeat(2, axis=1))

    def learn(self, prior: Belief, rows: Array, cxwh: Array, noise: Array) -> None:
        """Large innovations raise both levels; ones that keep their sign shift blame to motion."""
        if not self._settings.adaptive or not len(rows):
            return
        levels = self.levels
        innovation = (cxwh - prior.mean[rows, BOX]) / np.sqrt(prior.variance[rows, BOX] + noise)
        innovation = innovation.clip(-P("nclip", 2.5), P("nclip", 2.5))
        size = (innovation**2) @ _PAIR_MEAN - P("ntarget", 0.8)
        persistence = P("npers", 1.0) * ((innovation * levels.last_innovation[rows]) @ _PAIR_MEAN)
        levels.last_innovation[rows] = innovation
        levels.updates[rows] += 1
        rate = np.maximum(P("nrate0", 3.0) / (levels.updates[rows, None] + 8), P("nrate", 0.05))
        motion = (levels.motion[rows] + rate * (size + persistence)).clip(-P("qlo", 4.0), P("qhi", 4.0))
        detection = (levels.detection[rows] + rate * (size - persistence)).clip(-P("rlo", 3.0), P("rhi", 2.0))
        levels.motion[rows], levels.detection[rows] = motion, detection
        self._usual[0] += 0.05 * (motion.mean(0) - self._usual[0])
        self._usual[1] += 0.05 * (detection.mean(0) - self._usual[1])

    def _new_levels(self, count: int) -> NoiseLevels:
        motion, detection = self._usual[:, None].repeat(count, axis=1)
        return NoiseLevels(motion, detection, np.zeros((count, 4)), np.zeros(count))


_PAIR_MEAN = np.array([[0.5, 0], [0.5, 0], [0, 0.5], [0, 0.5]])
