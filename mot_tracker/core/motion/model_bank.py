"""Multiple-model estimation of the noise: a bank of Kalman filters on one coordinate of a box.

Each model fixes how the motion compares with the detector's error; the size of that error is
estimated beside it. The models that predict best, for this track and for the whole stream, say how
lively the target is and how exactly it is detected.
"""

from __future__ import annotations

import math
from typing import Any, Final

from mot_tracker.core.copying import Immutable, Mutable
from mot_tracker.core.motion.kalman import manoeuvre_rate
from mot_tracker.core.native import mypyc_attr
from mot_tracker.core.tolerances import IMPLAUSIBLE_SQUARED

_TRACK_MEMORY: Final = 0.95  # the share of a model's log likelihood that lasts to the next update
_STREAM_WEIGHT: Final = 30.0  # detections of its own that the stream's experience is worth
_TAILS: Final = 4.0  # degrees of freedom of Student's t, whose tail thus has the fifth power
_FINEST_ERROR: Final = 0.003 * 0.003  # sizes^2; labels and generated boxes have no error at all
_NEGLIGIBLE: Final = -30.0  # the log of a model's weight
_FIRST_SPEED: Final = 60.0  # errors/s, of a centre: so wide that any target is caught
_FIRST_GROWTH: Final = 8.0  # errors/s, of a size
_GROWTH_DAMPING: Final = 0.5  # 1/s; no size grows for ever


class NoiseModel(Immutable):
    """Acceleration and wander in a second, as multiples of the detector's error."""

    def __init__(self, acceleration: float, wander: float) -> None:
        self.acceleration = acceleration * acceleration
        self.wander = wander * wander
        self.log_acceleration = math.log(self.acceleration)
        self.log_wander = math.log(self.wander)


# Five smooth ones a factor of four apart, from a parked car to a darting fish, and three rough.
MODELS: Final = [
    NoiseModel(1.0, 0.5),
    NoiseModel(4.0, 0.5),
    NoiseModel(16.0, 0.5),
    NoiseModel(64.0, 0.5),
    NoiseModel(300.0, 1.0),
    NoiseModel(2.0, 4.0),
    NoiseModel(12.0, 5.0),
    NoiseModel(10.0, 25.0),
]


@mypyc_attr(acyclic=True)
class ModelFilter(Mutable):
    """One model's Kalman filter. Its variances are in units of `error`."""

    def __init__(
        self,
        model: NoiseModel,
        rate: float,
        variance: float,
        rate_variance: float,
        log_error: float,
    ) -> None:
        self.model = model
        self.offset = 0.0  # px, from the last detection
        self.rate = rate  # px/s
        self.variance = variance
        self.covariance = 0.0
        self.rate_variance = rate_variance
        self.error = math.exp(log_error)  # the variance of a detection, in sizes^2
        self.log_error = log_error
        self.log_likelihood = 0.0  # of the last detection
        self.fit = 0.0  # of all of them, fading
        self.equivalent_wander = 1.0  # that gives a filter with no rate the same gain

    def __deepcopy__(self, memo: Any) -> Any:
        """By hand, since these are most of a tracker's objects."""
        clone = ModelFilter(
            self.model, self.rate, self.variance, self.rate_variance, self.log_error
        )
        clone.offset, clone.covariance, clone.error = self.offset, self.covariance, self.error
        clone.log_likelihood, clone.fit = self.log_likelihood, self.fit
        clone.equivalent_wander = self.equivalent_wander
        return clone

    def update(
        self, moved: float, push: float, scale: float, gap: float, decay: float, noise: float
    ) -> float:
        """Predict and correct. Returns the squared innovation, in deviations."""
        rate, covariance = decay * (self.rate + push), decay * self.covariance
        rate_variance = decay * decay * self.rate_variance + gap * self.model.acceleration
        variance = self.variance + gap * (2 * covariance + gap * rate_variance + self.model.wander)
        covariance += gap * rate_variance

        innovation, total = moved - self.offset - gap * rate, variance + noise
        expected = total * self.error
        squared = innovation * innovation / (scale * scale * expected)
        tail = 1 + squared / _TAILS
        self.log_likelihood = -0.5 * math.log(expected * tail * tail * tail * tail * tail)
        self.equivalent_wander = variance * variance / (total * gap)
        if squared > IMPLAUSIBLE_SQUARED:
            excess, per_second = (squared - IMPLAUSIBLE_SQUARED) * total, manoeuvre_rate(gap)
            variance += excess
            covariance += per_second * excess
            rate_variance += per_second * per_second * excess
            total += excess

        kept, gain = noise / total, covariance / total
        rate_variance -= gain * covariance
        self.offset = -kept * innovation
        self.rate = rate + gain * innovation
        self.variance = kept * variance
        self.covariance = kept * covariance
        self.rate_variance = rate_variance if rate_variance > 0 else 0.0
        return squared


class Pool(Mutable):
    """How well each model does on one coordinate, and its error, over all tracks of the stream."""

    def __init__(self, error: float, is_size: bool) -> None:
        self.is_size = is_size
        self.log_likelihoods = [0.0] * len(MODELS)
        self.log_errors = [math.log(error)] * len(MODELS)


@mypyc_attr(acyclic=True)
class Estimate:
    """The models' weighted mean. Logs are of variances, in sizes."""

    def __init__(
        self, log_acceleration: float, log_wander: float, log_error: float, rate: float
    ) -> None:
        self.log_acceleration = log_acceleration
        self.log_wander = log_wander
        self.log_error = log_error
        self.rate = rate  # px/s


class Bank(Mutable):
    def __init__(self, pool: Pool, value: float, rate: float, noise: float) -> None:
        spread = _FIRST_GROWTH if pool.is_size else _FIRST_SPEED
        self.filters = [
            ModelFilter(model, rate, noise, spread * spread, pool.log_errors[index])
            for index, model in enumerate(MODELS)
        ]
        self.damping = _GROWTH_DAMPING if pool.is_size else 0.0
        self.value = value  # of the last detection, moved along with the camera
        self.push = 0.0  # px/s that the rate has gained since, for a known cause

    def update(self, value: float, scale: float, gap: float, noise: float, share: float) -> None:
        """`noise` multiplies the error's variance, of which `share` is learned anew.

        A box with a share of 0 is followed, but does not judge the models.
        """
        moved, decay = value - self.value, math.exp(-gap * self.damping)
        for member in self.filters:
            squared = member.update(moved, self.push, scale, gap, decay, noise)
            member.fit *= _TRACK_MEMORY
            if share > 0:
                member.fit += member.log_likelihood
                robust = (_TAILS + 1) * squared / (_TAILS + squared)
                error = member.error * (1 + share * (robust - 1))
                member.error = error if error > _FINEST_ERROR else _FINEST_ERROR
                member.log_error = math.log(member.error)
        self.value, self.push = value, 0.0

    def estimate(self, pool: Pool) -> Estimate:
        best = -math.inf
        for index, member in enumerate(self.filters):
            fit = member.fit + _STREAM_WEIGHT * pool.log_likelihoods[index]
            if fit > best:
                best = fit
        total, acceleration, wander, error, rate = 0.0, 0.0, 0.0, 0.0, 0.0
        for index, member in enumerate(self.filters):
            lead = member.fit + _STREAM_WEIGHT * pool.log_likelihoods[index] - best
            if lead < _NEGLIGIBLE:
                continue
            weight, model = math.exp(lead), member.model
            total += weight
            acceleration += weight * model.log_acceleration
            # A track's size has no rate in its state, so it has to wander instead.
            wander += weight * (
                math.log(member.equivalent_wander) if pool.is_size else model.log_wander
            )
            error += weight * member.log_error
            rate += weight * member.rate
        return Estimate(
            (acceleration + error) / total, (wander + error) / total, error / total, rate / total
        )
