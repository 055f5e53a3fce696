"""An interacting multiple model (IMM) filter on an object's offset, velocity, scale and width.

A camera sees an object's place only in units of the object's own height, so those are the state's.
Box edges, ranges, the ground and the camera's travel are all linear in it.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import Affine, Vector, norm
from mot_tracker.core.numbers import clamp, square
from mot_tracker.core.world.gaussian import Constraint, independent, merged
from mot_tracker.core.world.models import (
    COUNT,
    DRIVES,
    MODELS,
    SCALE,
    STANDS,
    START_RATE,
    VELOCITY,
    WALKS,
    WIDTH,
    ErrorDrift,
    Freedom,
    mix,
)

_STANDING: Final = 0.35  # the share of new tracks that stand
_NEGLIGIBLE: Final = 1e-9  # the least probability of a model, so that it can return
_TAILS: Final = 5.0  # degrees of freedom of Student's t, for the errors of measurements
_OUTLIER: Final = 6.0  # squared deviations, beyond which a measurement counts for less
_SIZE_ERROR_TIME: Final = 0.5  # s for which a detector's error in a box's size lasts
_FIRST_SPREAD: Final = 0.5  # of the offset and the width, before the first box is taken in
_LEAST_SCALE: Final = 0.2  # of the prior's, so that no object lies beyond infinity
_KNOWN_SCALE: Final = 0.01  # the relative error that is left in a scale that ranges give
_ACCELERATION_GAIN: Final = 0.8  # 1/s: a car that keeps being corrected one way is accelerating
_ACCELERATION_TIME: Final = 1.5  # s for which such an acceleration lasts
_SETTLED: Final = 8  # boxes, before which corrections only find the velocity


class AppliedPrior(Mutable):
    """What class and ground say of the scale, as the models now contain it."""

    def __init__(self) -> None:
        self.scale = 0.0
        self.variance = math.inf
        self.leeway = 0.0  # deviations of the prior by which parallax may move the scale
        self.ground_share = 0.0  # how far it comes from the ground, and not from a height


# Jazzy's mypyc fails at random on a subclass if its base has a field of type float.
class Imm(Mutable):
    """`estimate` is the mixture of the `models`, as of the last call of `summarise`."""

    def __init__(self, offset: Vector, half_width: float, freedom: Freedom) -> None:
        """Its scale means nothing until the first `set_prior`."""
        far, wide = _FIRST_SPREAD * norm(offset), _FIRST_SPREAD * half_width
        self.estimate = independent(
            [offset[0], offset[1], offset[2], 0.0, 0.0, 0.0, 1.0, half_width],
            [far, far, far, 0.0, 0.0, 0.0, 0.0, wide],
        )
        self.models = [merged([self.estimate], [1.0]) for _ in MODELS]
        for index, model in enumerate(MODELS):
            freedom.add_motion(self.models[index], 0.0, 0.0, square(model.speed))
        moving = 1 - _STANDING
        self.weights = [_STANDING, moving * (1 - freedom.driving), moving * freedom.driving]
        self.updates = 0  # the number of boxes that it has taken in
        self.prior = AppliedPrior()
        self._acceleration = [0.0, 0.0, 0.0]  # of the model that drives
        self._predicted = [0.0, 0.0, 0.0]  # the velocity of that model before the last box

    @property
    def offset(self) -> Vector:
        mean = self.estimate.mean
        return mean[0], mean[1], mean[2]

    @property
    def scale(self) -> float:
        """The inverse of its height, in 1/m."""
        return max(self.estimate.mean[SCALE], _LEAST_SCALE * self.prior.scale)

    @property
    def half_width(self) -> float:
        return max(self.estimate.mean[WIDTH], 1e-3)

    def deviations(self, measured: Constraint) -> float:
        variance = self.estimate.variance_along(measured.row) + measured.noise
        return self.estimate.innovation(measured) / math.sqrt(variance) if variance > 0 else 0.0

    def velocity_noise(self) -> float:
        """The variance that its velocity gains in a second."""
        noise = self.weights[STANDS] * START_RATE * square(MODELS[WALKS].start)
        for index, model in enumerate(MODELS):
            noise += self.weights[index] * square(model.acceleration)
        return noise

    def predict(self, gap: float, travel: Vector, freedom: Freedom, drift: ErrorDrift) -> None:
        """Over `gap` seconds, in which the camera has moved by `travel` metres."""
        steps, fading = [travel[0], travel[1], travel[2]], math.exp(-gap / _ACCELERATION_TIME)
        for i in range(3 if self.updates > _SETTLED else 0):
            correction = self.models[DRIVES].mean[VELOCITY + i] - self._predicted[i]
            self._acceleration[i] = fading * (
                self._acceleration[i] + _ACCELERATION_GAIN * correction
            )
        self.models, self.weights = mix(self.models, self.weights, gap, freedom)
        for i in range(3):
            self.models[DRIVES].mean[VELOCITY + i] += gap * self._acceleration[i]
            self._predicted[i] = self.models[DRIVES].mean[VELOCITY + i]
        kept = 1 - self.prior.ground_share
        for index, model in enumerate(MODELS):
            own, power = self.models[index], square(model.acceleration) * gap
            for i in range(3):
                if index != STANDS:
                    own.shear(i, VELOCITY + i, gap)
                own.shear(i, SCALE, -steps[i])
                own.add_noise(i, i, drift.place * gap)
            freedom.add_motion(own, power * gap * gap / 3, power * gap / 2, power)
            resizing = freedom.resizing(own.mean)
            resizing[SCALE] *= kept  # its feet will tell the new scale, and move nothing else
            own.add_noise_along(resizing, drift.height * gap)
            own.add_noise(WIDTH, WIDTH, drift.width * gap)
        self.prior.variance += drift.height * gap * square(kept * self.scale)
        self.summarise()

    def correct(self, measured: Constraint, gives_scale: bool = False) -> None:
        """Take in one measurement. Call `summarise` after the last of an update."""
        self._reweigh(self._correct_models(measured, gives_scale))

    def correct_size(self, measured: Constraint, gap: float) -> None:
        """As `correct`, for a box's width or height, `gap` seconds after the last box.

        A detector's error in size lasts over several boxes, and the model that drives follows it
        best. So those boxes together count only once as evidence of driving against walking.
        """
        likelihoods = self._correct_models(measured, False)
        walks, drives = likelihoods[WALKS], likelihoods[DRIVES]
        share = min(gap / _SIZE_ERROR_TIME, 1.0)
        likelihoods[DRIVES] = math.pow(drives, share) * math.pow(walks, 1 - share)
        self._reweigh(likelihoods)

    def _correct_models(self, measured: Constraint, gives_scale: bool) -> list[float]:
        """Returns each model's likelihood.

        The parallax of what moves is no evidence of its size, so those models are Schmidt filters.
        """
        likelihoods = [1.0, 1.0, 1.0]
        if not 0 < measured.noise < math.inf:
            return likelihoods
        for index, own in enumerate(self.models):
            innovation = own.innovation(measured)
            variance = own.variance_along(measured.row) + measured.noise
            squared, scale, spread = (
                square(innovation) / variance,
                own.mean[SCALE],
                own.variance(SCALE),
            )
            own.correct(measured.row, innovation, variance * max(squared / _OUTLIER, 1.0))
            if index != STANDS and not gives_scale:
                own.mean[SCALE] = scale
                own.add_noise(SCALE, SCALE, spread - own.variance(SCALE))
            tail = math.pow(1 + squared / _TAILS, -(_TAILS + 1) / 2)
            likelihoods[index] = tail / math.sqrt(variance)
        return likelihoods

    def fix_scale(self, measured: Constraint) -> None:
        """Take in a range. The height is then only a unit, which `change_unit` adapts."""
        self.correct(measured, True)
        row = [1.0 if i == SCALE else 0.0 for i in range(COUNT)]
        for own in self.models:
            if own.variance(SCALE) > square(1e-6 * own.mean[SCALE]):
                own.correct(row, 0.0, own.variance(SCALE))

    def change_unit(self, factor: float) -> None:
        """Divide the object's height by `factor`, and keep its place and velocity in metres."""
        for own in self.models:
            own.mean = [factor * value for value in own.mean]
            own.covariance = [factor * factor * value for value in own.covariance]
        self._predicted = [factor * value for value in self._predicted]
        self.summarise()
        self.prior.scale = max(self.estimate.mean[SCALE], 1e-9)
        self.prior.variance = square(_KNOWN_SCALE * self.prior.scale)

    def loosen(self, measured: Constraint) -> None:
        """Let this measurement of a new state set the offset, and leave the velocity alone."""
        direction = [measured.row[i] if i < VELOCITY else 0.0 for i in range(COUNT)]
        for own in self.models:
            own.add_noise_along(direction, square(own.innovation(measured)))

    def set_prior(self, scale: float, variance: float) -> None:
        """Replace the prior on the scale: its error stays the same, so it must count only once."""
        old, gain = self.prior.scale, 1 / variance - 1 / self.prior.variance
        logs: list[float] = []
        for own in self.models:
            if old == 0:
                own.mean[SCALE] = scale
                own.add_noise(SCALE, SCALE, variance)
            mean, spread = own.mean[SCALE], own.variance(SCALE)
            # The ratio of the two priors is a Gaussian factor, whose precision may be negative.
            pull = (scale - mean) / variance - (old - mean) / self.prior.variance
            narrowing = max(1 + gain * spread, min(spread / variance, 1.0), 1e-6)
            if old == 0 or not spread > 0:
                logs.append(0.0)
                continue
            level = square(old - mean) / self.prior.variance - square(scale - mean) / variance
            logs.append((level + pull * pull * spread / narrowing - math.log(narrowing)) / 2)
            column = [own.covariance[i * COUNT + SCALE] for i in range(COUNT)]
            for i in range(COUNT):
                own.mean[i] += column[i] * pull / narrowing
            own.add_noise_along(column, (1 / narrowing - 1) / spread)
        self.prior.scale, self.prior.variance = scale, variance
        self._reweigh([math.exp(value - max(logs)) for value in logs])

    def hold_width(self) -> None:
        """While its height is hidden, only a width that is taken as known can give the range."""
        for own in self.models:
            own.shear(WIDTH, WIDTH, -1.0)
            own.mean[WIDTH] = self.half_width

    def shift(self, step: Vector, widening: float) -> None:
        """Add to the offset and the half width, without a motion."""
        for own in self.models:
            for i, value in enumerate(step):
                own.mean[i] += value
            own.mean[WIDTH] += widening
        self.summarise()

    def limit_scale(self) -> None:
        """Keep the standing model's scale near the prior.

        An object that keeps pace with the camera shows no parallax, as a distant giant would.
        """
        own = self.models[STANDS]
        if self.prior.scale > 0 and own.variance(SCALE) > 0:
            factor = 1 + self.prior.leeway * math.sqrt(self.prior.variance) / self.prior.scale
            mean = own.mean[SCALE]
            excess = mean - clamp(mean, self.prior.scale / factor, self.prior.scale * factor)
            for i in range(COUNT):
                own.mean[i] -= excess * own.covariance[i * COUNT + SCALE] / own.variance(SCALE)

    def summarise(self) -> None:
        self.estimate = merged(self.models, self.weights)

    def rotate(self, jump: Affine, blur: float) -> None:
        """Turn the offset and the velocity, and add the variance `blur` to the offset."""
        for own in self.models:
            own.turn(0, jump)
            own.turn(VELOCITY, jump)
            for i in range(3):
                own.add_noise(i, i, blur)
        self.summarise()

    def _reweigh(self, likelihoods: list[float]) -> None:
        for index, likelihood in enumerate(likelihoods):
            self.weights[index] *= likelihood
        total = sum(self.weights, 0.0)
        if 0 < total < math.inf:
            self.weights = [max(weight / total, _NEGLIGIBLE) for weight in self.weights]
        else:
            self.weights = [1 / 3, 1 / 3, 1 / 3]
