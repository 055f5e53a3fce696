"""How one target moves and how exactly it is detected: its process and measurement noise."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.copying import Immutable, Mutable
from mot_tracker.core.motion.kalman import Measurement
from mot_tracker.core.motion.model_bank import Bank
from mot_tracker.core.native import mypyc_attr

_WEAK_ERROR: Final = 3.0  # how much a detection's error grows as its score falls from 1 to 0
_OCCLUDED_ERROR: Final = 0.5  # and as others come to cover all of it


@mypyc_attr(acyclic=True)
class Noise(Immutable):
    """Variances along one axis, in sizes^2. Those of the motion are per second."""

    def __init__(
        self,
        wander: float,
        growth: float,
        acceleration: float,
        centre_error: float,
        size_error: float,
    ) -> None:
        self.wander = wander
        self.growth = growth
        self.acceleration = acceleration
        self.centre_error = centre_error
        self.size_error = size_error

    def process(self, scale_squared: float, gap: float) -> tuple[float, float, float]:
        """What `gap` seconds add to the variances of centre, size and velocity, in pixels."""
        factor = gap * scale_squared
        return factor * self.wander, factor * self.growth, factor * self.acceleration

    def at_least(self, other: Noise) -> Noise:
        return Noise(
            max(self.wander, other.wander),
            max(self.growth, other.growth),
            max(self.acceleration, other.acceleration),
            self.centre_error,
            self.size_error,
        )


def error_inflation(score: float, occlusion: float = 0.0) -> float:
    """The factor on the variance of a weak detection, or of one that others cover."""
    spread = (1 + _WEAK_ERROR * (1 - score)) * (1 + _OCCLUDED_ERROR * occlusion)
    return spread * spread


def measurement_of(box: Box, inflation: float, noise_x: Noise, noise_y: Noise) -> Measurement:
    across, down = inflation * box.width * box.side, inflation * box.height * box.side
    return Measurement(
        box,
        across * noise_x.centre_error,
        down * noise_y.centre_error,
        across * noise_x.size_error,
        down * noise_y.size_error,
    )


class Dynamics(Mutable):
    def __init__(self, noise_x: Noise, noise_y: Noise, banks: list[Bank], time: float) -> None:
        self.noise_x = noise_x
        self.noise_y = noise_y
        self.x, self.y, self.width, self.height = banks
        self.width_rate = 0.0  # relative, in 1/s
        self.height_rate = 0.0
        self.learned_at = time
        self.samples = 0  # the whole boxes learned from
        self.guessed_velocity = (0.0, 0.0)  # its neighbours' at its birth, in sizes/s
        # Of the last prediction:
        self.zoom = 1.0  # the factor on the size
        self.decay = 1.0  # the factor on the velocity
        self.wander = (0.0, 0.0)  # px^2 added to the centre

    @property
    def approach_rate(self) -> float:
        """The growth that width and height share. The rest is a change of pose, and passes."""
        if self.width_rate > 0 and self.height_rate > 0:
            return min(self.width_rate, self.height_rate)
        return min(max(self.width_rate, self.height_rate), 0.0)

    def measurement(self, box: Box, inflation: float) -> Measurement:
        return measurement_of(box, inflation, self.noise_x, self.noise_y)

    def carry(self, x: float, y: float, width: float, height: float) -> None:
        """The box was moved by this much, which is no motion of its own."""
        self.x.value += x
        self.y.value += y
        self.width.value += width
        self.height.value += height

    def push(self, x: float, y: float) -> None:
        """The velocity was changed by this much, for a known cause."""
        self.x.push += x
        self.y.push += y
