"""How lively each target is and how exactly it is detected: the settings, then what was seen."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mot_tracker.motion.bank import Bank
from mot_tracker.motion.gaussian import (
    BOX,
    CENTRE,
    SIZE,
    VELOCITY,
    Belief,
    MotionSettings,
    in_pixels,
)
from mot_tracker.motion.pace import REVIEW
from mot_tracker.motion.table import Table
from mot_tracker.values import Array

# A level is the log of a variance in sizes. The first six are a state's.
_MOTION, _ERROR = slice(0, 6), slice(6, 10)
_ERROR_OF_SIDES = np.array([1, 1, 2**0.5, 2**0.5])  # a side has two edges; a centre averages them
_DOUBT = 3.0  # how much the error grows as the score falls from 1 to 0
_CALMEST = 4.0  # below the configured levels; a target that has stood still may yet move
_STEADY_COURSE, _STEADY_WAY = 0.3, 0.45  # a velocity is averaged over this many seconds, or sizes
_NEWS = 0.06  # sizes moved between lessons
_TRADED = 1.5  # the level by which acceleration may give way to wander for that
_SETTINGS_WEIGHT = 5.0  # in detections
_FASTEST_GROWTH = 2.0  # 1/s
_GROWTH_DAMPING = 1.5  # 1/s, since the last detection


@dataclass
class _Traits(Table):
    levels: Array  # (T, 10)
    growth: Array  # (T, 2): of width and height, relative, per second


def doubt_of(scores: Array, covered: Array | None = None) -> Array:
    """The factor on the variance of a weak detection, or of one that others cover."""
    spread = 1 + _DOUBT - _DOUBT * scores
    return np.square(spread if covered is None else spread * (1 + covered / 2))


class Noise:
    def __init__(self, settings: MotionSettings) -> None:
        self._adaptive = settings.adaptive
        axes = np.array([1, settings.vertical])
        spreads = [settings.wander * axes, [settings.growth] * 2, settings.acceleration * axes]
        spreads.append(settings.detection_noise * _ERROR_OF_SIDES)
        self._configured = np.log(np.concatenate(spreads) ** 2 + 1e-300)
        self._lowest = self._configured - np.repeat([_CALMEST, np.inf], [6, 4])
        # What is configured as zero stays so: a size that may not grow, for one.
        self._highest = np.where(self._configured < -100, self._configured, np.inf)
        self._floors = np.array([np.full(6, -np.inf), self._configured[_MOTION]])  # found, lost
        self._usual = self._configured.copy()
        self._speed = 0.0  # usual, in sizes/s
        self._learned = 0.0
        self.pause = 0.0  # s in which the usual target shows nothing new
        self._pace = 1.0
        self._bank = Bank(self._configured[_ERROR])
        self._traits = _Traits(np.empty((0, 10)), np.empty((0, 2)))

    @property
    def growth(self) -> Array:
        return self._traits.growth

    @property
    def nearing(self) -> Array:
        """The growth (T,) that width and height share. The rest is a change of pose, and passes."""
        width, height = self._traits.growth[:, 0], self._traits.growth[:, 1]
        return np.minimum(np.maximum(np.minimum(width, height), 0), np.maximum(width, height))

    def add(self, born: Belief, scores: Array, time: float) -> None:
        """New tracks start from the levels that the others have shown."""
        count = len(scores)
        new = _Traits(self._usual[None].repeat(count, 0), np.zeros((count, 2)))
        self._traits = self._traits.join(new)
        self._bank.add(born.mean[:, BOX], born.mean[:, VELOCITY], doubt_of(scores), time)

    def keep(self, rows: Array) -> None:
        self._traits = self._traits.take(rows)
        self._bank.keep(rows)

    def move(self, shift: Array) -> None:
        """Boxes were carried by `shift` (T, 2 or 4), which is no motion of their own."""
        self._bank.move(shift)

    def push(self, rates: Array) -> None:
        """The rates (T, 2 or 4) of the boxes were changed for a known cause."""
        self._bank.push(rates)

    def process(
        self, states: Array, gap: float, configured: bool = False, lost: Array | None = None
    ) -> Array:
        """The variances (T, 6) that `gap` seconds add."""
        levels = self._configured[_MOTION] if configured else self._traits.levels[:, _MOTION]
        if lost is not None:  # learning discounts the rare turn, the very thing that loses a track
            levels = np.maximum(levels, self._floors.take(lost, 0))
        return gap * in_pixels(levels, states)

    def swell(self, gap: float) -> Array:
        """The factors (T, 1) on the sizes over `gap` seconds. A trend fades until it is renewed."""
        self._traits.growth *= math.exp(-gap * _GROWTH_DAMPING)
        return np.exp(gap * self.nearing)[:, None]

    def detection(self, cxwh: Array, doubt: Array, rows: Array | slice | None = None) -> Array:
        """The variances (D, 4) of boxes given to the tracks in `rows`, or to new tracks."""
        levels = self._usual[_ERROR] if rows is None else self._traits.levels[rows, _ERROR]
        return np.asarray(doubt[:, None] * in_pixels(levels, cxwh))

    def learn(self, rows: Array, cxwh: Array, doubt: Array, whole: Array, time: float) -> None:
        # Slow targets show nothing new in each frame of a quick camera.
        if not self._adaptive or not len(rows) or time - self._learned < self.pause:
            return
        seen = self._bank.learn(rows, cxwh, doubt, whole, time)
        levels = np.concatenate([seen.log_wander, seen.log_acceleration[:, :2], seen.log_error], 1)
        # The likeliest model turns with every swing of a limb, and with one box that belongs to a
        # neighbour. Only a steadier course carries a target through a crossing.
        speed = np.hypot(seen.rate[:, 0], seen.rate[:, 1]) / np.sqrt(cxwh[:, 2] * cxwh[:, 3])
        self._pace = max(0.02, self._pace / (1 + self._pace))
        self._speed += self._pace * (float(speed.sum()) / len(rows) - self._speed)
        self._learned, self.pause = time, min(REVIEW, _NEWS / max(self._speed, 1e-3))
        span = min(_STEADY_COURSE, _STEADY_WAY / max(self._speed, 1e-3))
        steady = levels[:, VELOCITY] + 2 * math.log(span)
        levels[:, CENTRE] = np.maximum(levels[:, CENTRE], steady - _TRADED)
        levels[:, VELOCITY] += np.minimum(levels[:, CENTRE] - steady, 0)
        trust = self._bank.experience / (self._bank.experience + _SETTINGS_WEIGHT)
        levels = trust * levels + (1 - trust) * self._configured
        self._traits.levels[rows] = levels = np.minimum(
            np.maximum(levels, self._lowest), self._highest
        )
        self._usual += max(0.1, 1 - trust) * (levels.sum(0) / len(rows) - self._usual)
        if self._highest[2] > 0:
            growth = seen.rate[:, 2:] / cxwh[:, SIZE]
            self._traits.growth[rows] = growth.clip(-_FASTEST_GROWTH, _FASTEST_GROWTH)

    def learned(self) -> dict[str, float]:
        """What is usual in this stream, as the `motion` settings that would say the same."""
        spreads = np.exp(self._usual / 2)
        return {
            "acceleration": float(spreads[4]),
            "vertical": float(spreads[5] / max(spreads[4], 1e-9)),
            "wander": float(spreads[0]),
            "growth": float(spreads[2:4].mean()),
            "detection_noise": float(spreads[6:8].mean()),
        }
