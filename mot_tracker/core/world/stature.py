"""What an object's own past says of its size.

If its feet seem to rise or sink, either its posture has changed, or it has left the plane of the
ground. Bending changes the shape of its box. A ramp or stairs do not, and take some walking.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.ground import Ground
from mot_tracker.core.calibration.ground_hypothesis import Foot
from mot_tracker.core.copying import Immutable, Mutable
from mot_tracker.core.numbers import clamp, square
from mot_tracker.core.tolerances import NOTICEABLE_SQUARED
from mot_tracker.core.world.gaussian import normal
from mot_tracker.core.world.mixture import Mixture

_MEMORY: Final = 10.0  # s over which its usual state is averaged
_BENT: Final = 0.05  # the share of the time for which a box is of another height than usual
_BENT_SPREAD: Final = 0.4  # the deviation of the logarithm of that factor
_STRETCH: Final = 0.1  # the same for a box that is taller than both its class and its past
_SHAPE_SPREAD: Final = 0.2  # the deviation of the log aspect ratio, as limbs swing
_WIDENING: Final = 1.4  # the gain in log aspect ratio per loss of log height, as someone bends
_ON_RAMP: Final = 0.1  # the share of ways that lead up or down a ramp
_RAMP_SLOPE: Final = 0.08
_ON_STAIRS: Final = 0.03  # the share of ways that lead up or down stairs
_STAIRS_SLOPE: Final = 0.5
_LEAST_WAY: Final = 0.05  # heights


class Feet(Immutable):
    """Whether its boxes so far have all lacked the feet."""

    def __init__(self, hidden: float, share: float, variance: float) -> None:
        self.hidden = hidden  # the probability
        self.share = share  # of its height that shows, if they are
        self.variance = variance  # of that share

    def range_error(self, taken: float) -> float:
        """The relative error of a range for which the share `taken` was assumed to show."""
        if_hidden = self.variance + square(self.share - taken)
        return math.sqrt(self.hidden * if_hidden + (1 - self.hidden) * square(1 - taken)) / taken


class Stature(Mutable):
    """Means over the time for which it was as usual. Lengths are in its heights."""

    def __init__(self) -> None:
        self.is_unchanged = 1.0  # the probability that it is as usual now
        self.has_left_ground = 0.0  # the probability that it has its usual size at another level
        self.has_level = False  # whether any whole box has shown where its feet are
        self._boxes = 0.0
        self._scale = 0.0
        self._variance = 0.0
        self._below = 0.0
        self._ahead = 0.0
        self._right = 0.0
        self._camera_height = 0.0  # m
        self._half_width = 0.0
        self._way = 0.0  # how far it has moved since it was last as usual

    @property
    def is_known(self) -> bool:
        return self._boxes > 0

    def weighed(
        self,
        scale: float,
        variance: float,
        ground: Ground,
        foot: Foot,
        half_width: float,
        size_error: float,
        usual: float,
    ) -> tuple[float, float]:
        """The inverse height and its variance, from those that take no account of its past.

        `usual` is that of its class.
        """
        if not self.is_known:
            return scale, variance
        sunk, error = self.sunk(ground, foot, size_error)
        widening = math.log(half_width / self._half_width)
        as_usual = normal(widening, square(_SHAPE_SPREAD))
        unchanged = as_usual * normal(sunk, error)
        way = self._way + _LEAST_WAY
        elsewhere = as_usual * (
            _ON_RAMP * normal(sunk, error + square(_RAMP_SLOPE * way))
            + _ON_STAIRS * normal(sunk, error + square(_STAIRS_SLOPE * way))
        )
        elsewhere *= sunk * sunk / (sunk * sunk + NOTICEABLE_SQUARED * error)
        bent, factor, drop = 0.0, 1.0, ground.drop_between(foot)[0]
        if drop > max(sunk, 0.0):
            factor = drop / (drop - sunk)
            lower = math.log(factor)
            bent = _BENT * normal(lower, square(_BENT_SPREAD)) / drop
            bent *= normal(widening - _WIDENING * lower, square(_SHAPE_SPREAD) + square(lower / 2))
            taller = math.log(min(usual, self._scale) / (factor * self._scale))
            bent *= math.exp(-square(max(taller, 0.0) / _STRETCH) / 2)
        total = unchanged + elsewhere + bent
        if not total > 0:
            self.is_unchanged, self.has_left_ground = 1.0, 0.0
            return scale, variance
        self.is_unchanged, self.has_left_ground = unchanged / total, elsewhere / total
        cases = Mixture()
        cases.add(self.is_unchanged, scale, variance)
        cases.add(self.has_left_ground, self._scale, self._variance + square(size_error * scale))
        cases.add(bent / total, factor * self._scale, factor * factor * self._variance)
        return cases.estimate()

    def sunk(self, ground: Ground, foot: Foot, size_error: float) -> tuple[float, float]:
        """How far these feet lie below their usual level, and the variance of that."""
        moved = Foot(
            foot.below - self._below, foot.ahead - self._ahead, foot.right - self._right, 0.0
        )
        sunk, error = ground.drop_between(moved)
        sunk -= self._scale * (ground.height - self._camera_height)
        return sunk, error + foot.noise + square(size_error * foot.below)

    def note_early(self, scale: float, ground: Ground, foot: Foot) -> None:
        """Until there are means, the last whole box gives the level of its feet."""
        if not self.is_known:
            self._follow_level(1.0, scale, ground, foot)

    def learn(
        self,
        scale: float,
        variance: float,
        ground: Ground,
        foot: Foot,
        half_width: float,
        gap: float,
        speed: float,
    ) -> None:
        weight = square(self.is_unchanged)
        self._boxes += weight
        rate = weight * clamp(gap / _MEMORY, 1 / self._boxes, 1.0)
        rate = min(rate + ground.road_passed, 1.0)  # a road's slope is soon another
        self._follow_level(rate, scale, ground, foot)
        self._variance += rate * (variance - self._variance)
        self._half_width += rate * (half_width - self._half_width)
        self._way = (1 - rate) * (self._way + speed * gap)

    def _follow_level(self, rate: float, scale: float, ground: Ground, foot: Foot) -> None:
        self.has_level = True
        self._scale += rate * (scale - self._scale)
        self._below += rate * (foot.below - self._below)
        self._ahead += rate * (foot.ahead - self._ahead)
        self._right += rate * (foot.right - self._right)
        self._camera_height += rate * (ground.height - self._camera_height)
