"""The Kalman filter of a box, at nearly constant velocity. Units are pixels and seconds."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.box import SMALLEST_SIDE, Box
from mot_tracker.core.copying import Immutable
from mot_tracker.core.native import mypyc_attr
from mot_tracker.core.tolerances import GATE_SQUARED, IMPLAUSIBLE_SQUARED

_SHORTEST_MANOEUVRE: Final = 0.1  # s over which a surprising offset is taken to have built up


@mypyc_attr(acyclic=True)
class Axis(Immutable):
    """A Gaussian along x or y. The size is independent; the centre and its velocity are not."""

    def __init__(
        self,
        centre: float,
        size: float,
        velocity: float,
        centre_variance: float,
        size_variance: float,
        velocity_variance: float,
        covariance: float,
    ) -> None:
        self.centre = centre
        self.size = size if size > SMALLEST_SIDE else SMALLEST_SIDE
        self.velocity = velocity
        self.centre_variance = centre_variance
        self.size_variance = size_variance
        self.velocity_variance = velocity_variance
        self.covariance = covariance

    def predicted(
        self, gap: float, decay: float, zoom: float, noise: tuple[float, float, float]
    ) -> Axis:
        """v' = decay v + noise, x' = x + gap v' + noise, and size' = zoom size + noise."""
        centre_noise, size_noise, velocity_noise = noise
        velocity, carried = decay * self.velocity, decay * self.covariance
        velocity_variance = decay * decay * self.velocity_variance + velocity_noise
        covariance = carried + gap * velocity_variance
        return Axis(
            self.centre + gap * velocity,
            zoom * self.size,
            velocity,
            self.centre_variance + centre_noise + gap * (covariance + carried),
            self.size_variance + size_noise,
            velocity_variance,
            covariance,
        )

    def gains(self, centre_noise: float, size_noise: float) -> tuple[float, float, float]:
        """The Kalman gains of centre, size and velocity."""
        total = self.centre_variance + centre_noise
        size_gain = self.size_variance / (self.size_variance + size_noise)
        return self.centre_variance / total, size_gain, self.covariance / total

    def corrected(self, centre: float, size: float, centre_noise: float, size_noise: float) -> Axis:
        centre_gain, size_gain, velocity_gain = self.gains(centre_noise, size_noise)
        innovation = centre - self.centre
        return Axis(
            self.centre + centre_gain * innovation,
            self.size + size_gain * (size - self.size),
            self.velocity + velocity_gain * innovation,
            (1 - centre_gain) * self.centre_variance,
            (1 - size_gain) * self.size_variance,
            max(self.velocity_variance - velocity_gain * self.covariance, 0.0),
            (1 - centre_gain) * self.covariance,
        )

    def corrected_by_flow(
        self, innovation: float, noise: float, gap: float, wander: float
    ) -> tuple[Axis, float, float]:
        """Flow measures the step's displacement, of which `wander` is the random part's variance.

        Also returns the gains of centre and velocity.
        """
        with_velocity, with_centre = gap * self.velocity_variance, gap * self.covariance + wander
        total = max(
            gap * with_velocity + wander + noise, innovation * innovation / IMPLAUSIBLE_SQUARED
        )
        centre_gain, velocity_gain = with_centre / total, with_velocity / total
        axis = Axis(
            self.centre + centre_gain * innovation,
            self.size,
            self.velocity + velocity_gain * innovation,
            max(self.centre_variance - centre_gain * with_centre, 0.0),
            self.size_variance,
            max(self.velocity_variance - velocity_gain * with_velocity, 0.0),
            self.covariance - centre_gain * with_velocity,
        )
        return axis, centre_gain, velocity_gain

    def shifted(self, centre: float, size: float, velocity: float, blur: float = 0.0) -> Axis:
        """Add to the mean, and `blur` to the centre's variance."""
        return Axis(
            self.centre + centre,
            self.size + size,
            self.velocity + velocity,
            self.centre_variance + blur,
            self.size_variance,
            self.velocity_variance,
            self.covariance,
        )

    def widened_for(
        self, centre: float, size: float, centre_noise: float, size_noise: float, interval: float
    ) -> Axis:
        """Just wide enough that a measurement is no outlier, so that a manoeuvre is followed."""
        offset, growth = centre - self.centre, size - self.size
        excess = offset * offset - GATE_SQUARED * (self.centre_variance + centre_noise)
        size_excess = growth * growth - GATE_SQUARED * (self.size_variance + size_noise)
        if excess <= 0 and size_excess <= 0:
            return self
        excess, rate = max(excess, 0.0), manoeuvre_rate(interval)
        return Axis(
            self.centre,
            self.size,
            self.velocity,
            self.centre_variance + excess,
            self.size_variance + max(size_excess, 0.0),
            self.velocity_variance + rate * rate * excess,
            self.covariance + rate * excess,
        )


def manoeuvre_rate(interval: float) -> float:
    """The change of velocity per unit of a surprising offset, in 1/s: half of it will go on."""
    return 0.5 / max(interval, _SHORTEST_MANOEUVRE)


@mypyc_attr(acyclic=True)
class Measurement(Immutable):
    """A detected box, and the variances of its errors."""

    def __init__(
        self, box: Box, x_noise: float, y_noise: float, width_noise: float, height_noise: float
    ) -> None:
        self.box = box
        self.x_noise = x_noise
        self.y_noise = y_noise
        self.width_noise = width_noise
        self.height_noise = height_noise


@mypyc_attr(acyclic=True)
class State(Immutable):
    def __init__(self, x: Axis, y: Axis) -> None:
        self.x = x
        self.y = y
        width, height = x.size / 2, y.size / 2
        self.box = Box(x.centre - width, y.centre - height, x.centre + width, y.centre + height)

    def corrected(self, by: Measurement) -> State:
        return State(
            self.x.corrected(by.box.x, by.box.width, by.x_noise, by.width_noise),
            self.y.corrected(by.box.y, by.box.height, by.y_noise, by.height_noise),
        )

    def widened_for(self, by: Measurement, interval: float) -> State:
        x = self.x.widened_for(by.box.x, by.box.width, by.x_noise, by.width_noise, interval)
        y = self.y.widened_for(by.box.y, by.box.height, by.y_noise, by.height_noise, interval)
        return self if x is self.x and y is self.y else State(x, y)


class FlowUpdate(Immutable):
    """What the optical flow did to a prediction, so that particles can do the same."""

    def __init__(
        self, before: State, x_gains: tuple[float, float], y_gains: tuple[float, float]
    ) -> None:
        self.before = before
        self.x_gains = x_gains  # of centre and velocity
        self.y_gains = y_gains
