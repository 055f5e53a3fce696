"""One track's state in metres: an interacting multiple model (IMM) filter.

A camera sees an object's place only in units of the object's own height, so those are the state's.
Box edges, ranges, the ground and the camera's travel are all linear in it.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.lag import Bearings
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import Affine, Vector, norm, plus, scaled
from mot_tracker.core.numbers import clamp, square
from mot_tracker.core.world.footprint import CORNER, Footprint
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
from mot_tracker.core.world.stature import Stature

_STANDING: Final = 0.35  # the share of new tracks
_UNDECIDED_FOR: Final = 1.0  # s
_UNSURE: Final = 0.9  # the probability of standing, below which that holds
_SLOW_WALK: Final = 0.5  # heights/s; a faster one is told from standing at once
_NEGLIGIBLE: Final = 1e-9  # the least probability of a model, so that it can return
_TAILS: Final = 5.0  # degrees of freedom of Student's t, for the errors of measurements
_OUTLIER: Final = 6.0  # squared deviations, beyond which a measurement counts for less
_FIRST_SPREAD: Final = 0.5  # of the offset and the width, before the first box is taken in
_LEAST_SCALE: Final = 0.2  # of the prior's, so that no object lies beyond infinity
_KNOWN_SCALE: Final = 0.01  # relative: the error left in a scale that ranges give
_ACCELERATION_GAIN: Final = 0.8  # 1/s: a car that keeps being corrected one way is accelerating
_ACCELERATION_TIME: Final = 1.5  # s for which that lasts
_SETTLED: Final = 8  # boxes, before which corrections only find the velocity


class MetricState(Mutable):
    def __init__(
        self, offset: Vector, half_width: float, origin: Vector, time: float, freedom: Freedom
    ) -> None:
        """Its scale means nothing until the first `set_prior`."""
        self.origin = origin  # where the camera was at `time`
        self.time = time
        self.started_at = time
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
        self._acceleration = [0.0, 0.0, 0.0]  # of the model that drives
        self._predicted = [0.0, 0.0, 0.0]  # its velocity, before the last box
        self.prior_scale = 0.0  # what class and ground say, as far as the models hold it
        self.prior_variance = math.inf
        self.leeway = 0.0  # deviations of that, by which parallax may move the scale
        self.significance = 1.0  # deviations, below which a speed is none
        self.is_scaled = False  # whether more than a guess stands behind its metres
        self.ground_share = 0.0  # how far its scale comes from the ground, and not from a height
        self.ranged_scale = 0.0  # as the last range left it, or 0
        self.ranged_at = -math.inf
        self.ranged_for = 0.0  # s for which ranges have fitted
        self.disputed_for = 0.0  # and for which they have not, since the last that did
        self.source = CORNER  # the part of it that `position` gives
        self.fitted_at = time  # when a box last fitted
        self.gap = 0.0  # s since the box before
        self.hidden_for = [0.0, 0.0, 0.0, 0.0]  # s, of each edge that something hides
        self.is_height_hidden = False
        self.is_width_known = False  # whether one box has shown all of it
        self.posture = 1.0  # the share of its height that it stands to, while it bends or lies
        self.was_born_cut = False  # so that its unit is not its whole height
        self.innovations = [0.0, 0.0]  # its last, of width and height, in deviations
        self.angle = 0.0  # rad that the height of its last box spanned
        self.updates = 0
        self.error: Vector = (0.0, 0.0, 0.0)  # m, along the ray: what filtering cannot remove
        self.ground_weight = 1.0  # how much it has yet to say about the ground,
        self.size_weight = 1.0  # and about the sizes of objects
        self.bearings: Bearings | None = None
        self.span = 0.0  # its last box's angle from top to bottom, times its distance in heights
        self.upward = freedom.upward
        self.footprint = Footprint()
        self.stature = Stature()

    @property
    def offset(self) -> Vector:
        mean = self.estimate.mean
        return mean[0], mean[1], mean[2]

    @property
    def scale(self) -> float:
        """The inverse of its height, in 1/m."""
        return max(self.estimate.mean[SCALE], _LEAST_SCALE * self.prior_scale)

    @property
    def half_width(self) -> float:
        return max(self.estimate.mean[WIDTH], 1e-3)

    @property
    def stands(self) -> bool:
        """Whether that is likely, or its velocity could be all error."""
        if self.weights[STANDS] > 0.5:
            return True
        mean = self.estimate.mean
        row = [0.0, 0.0, 0.0, mean[3], mean[4], mean[5], 0.0, 0.0]
        squared = square(mean[3]) + square(mean[4]) + square(mean[5])
        return squared < self.significance * math.sqrt(self.estimate.variance_along(row))

    def velocity(self) -> Vector:
        """In m/s; exactly zero while standing is the likeliest.

        A slow walk takes a second to tell from standing. Until then it is not reported as none.
        """
        if self.time - self.started_at < _UNDECIDED_FOR and self.weights[STANDS] < _UNSURE:
            moving = self.models[WALKS if self.weights[WALKS] > self.weights[DRIVES] else DRIVES]
            rate = (moving.mean[3], moving.mean[4], moving.mean[5])
            if norm(rate) < _SLOW_WALK:
                return scaled(rate, 1 / self.scale)
        if self.stands:
            return 0.0, 0.0, 0.0
        mean = self.estimate.mean
        return scaled((mean[3], mean[4], mean[5]), 1 / self.scale)

    def position(self, time: float) -> Vector:
        """Of its near side, unless a detector gives its centre."""
        then = plus(self.origin, self.offset, 1 / self.scale)
        return plus(then, self.velocity(), time - self.time)

    def covariance(self, time: float) -> list[float]:
        """Of the position, 3x3 and flat."""
        height, error = 1 / self.scale, [self.error[0], self.error[1], self.error[2]]
        own = self._covariance(time - self.time, [-height * x for x in self.estimate.mean[:3]])
        return [own[k] * height * height + error[k // 3] * error[k % 3] for k in range(9)]

    def velocity_covariance(self, time: float) -> list[float]:
        """About what `velocity` gives, which need not be the mean; 3x3 and flat."""
        own, height, told = self.estimate.covariance, 1 / self.scale, self.velocity()
        mean = [height * value for value in self.estimate.mean[VELOCITY:SCALE]]
        off = [mean[0] - told[0], mean[1] - told[1], mean[2] - told[2]]
        wander, result = self._wander() * (time - self.time), [0.0] * 9
        for i in range(3):
            at = (VELOCITY + i) * COUNT
            for j in range(i + 1):
                total = own[at + VELOCITY + j] + mean[i] * mean[j] * own[SCALE * COUNT + SCALE]
                total -= mean[j] * own[at + SCALE] + mean[i] * own[SCALE * COUNT + VELOCITY + j]
                total = (total + (wander if i == j else 0.0)) * height * height + off[i] * off[j]
                result[3 * i + j], result[3 * j + i] = total, total
        return result

    def forecast(self, time: float, origin: Vector) -> tuple[Vector, list[float]]:
        """Its offset from a camera at `origin`, in heights, and the covariance of that."""
        gap, way = time - self.time, plus(self.origin, origin, -1.0)
        mean = self.estimate.mean
        offset = plus(plus(self.offset, (mean[3], mean[4], mean[5]), gap), way, mean[SCALE])
        return offset, self._covariance(gap, [way[0], way[1], way[2]])

    def _covariance(self, gap: float, by_scale: list[float]) -> list[float]:
        """Of the offset after `gap`, plus `by_scale` times the scale."""
        own, wander, result = self.estimate.covariance, self._wander(), [0.0] * 9
        for i in range(3):
            rows, firsts = [i, VELOCITY + i, SCALE], [1.0, gap, by_scale[i]]
            for j in range(i + 1):
                total = wander * gap * gap * gap / 3 if i == j else 0.0
                for k in range(3):
                    at = rows[k] * COUNT
                    total += firsts[k] * (
                        own[at + j] + gap * own[at + VELOCITY + j] + by_scale[j] * own[at + SCALE]
                    )
                result[3 * i + j], result[3 * j + i] = total, total
        return result

    def _wander(self) -> float:
        """The variance that its velocity gains in a second."""
        wander = self.weights[STANDS] * START_RATE * square(MODELS[WALKS].start)
        for index, model in enumerate(MODELS):
            wander += self.weights[index] * square(model.acceleration)
        return wander

    def deviations(self, measured: Constraint) -> float:
        variance = self.estimate.variance_along(measured.row) + measured.noise
        return self.estimate.innovation(measured) / math.sqrt(variance) if variance > 0 else 0.0

    def predict(self, time: float, origin: Vector, freedom: Freedom, drift: ErrorDrift) -> None:
        gap, travel = time - self.time, plus(origin, self.origin, -1.0)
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
        kept = 1 - self.ground_share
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
        self.prior_variance += drift.height * gap * square(kept * self.scale)
        self.time, self.origin, self.gap, self.upward = time, origin, gap, freedom.upward
        self.summarise()

    def correct(self, measured: Constraint, gives_scale: bool = False) -> None:
        """Call `summarise` after the last.

        The parallax of what moves is no evidence of its size, so those models are Schmidt filters.
        """
        if not 0 < measured.noise < math.inf:
            return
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
            self.weights[index] *= tail / math.sqrt(variance)
        self._normalise()

    def take_range(self, measured: Constraint) -> None:
        """From here on the height is only the unit, and boxes change that by `change_unit`."""
        self.correct(measured, True)
        row = [1.0 if i == SCALE else 0.0 for i in range(COUNT)]
        for own in self.models:
            if own.variance(SCALE) > square(1e-6 * own.mean[SCALE]):
                own.correct(row, 0.0, own.variance(SCALE))
        self.ranged_at, self.disputed_for = self.time, 0.0
        self.ranged_for += self.gap

    def change_unit(self, factor: float) -> None:
        """Its height is less by this factor, and its metres are the same."""
        for own in self.models:
            own.mean = [factor * value for value in own.mean]
            own.covariance = [factor * factor * value for value in own.covariance]
        self._predicted = [factor * value for value in self._predicted]
        self.summarise()
        self.ranged_scale = self.prior_scale = max(self.estimate.mean[SCALE], 1e-9)
        self.prior_variance = square(_KNOWN_SCALE * self.prior_scale)

    def inherit(self, before: MetricState) -> None:
        """What is known of the object itself, from the state that this one replaces."""
        self.footprint.keep_heading(before.footprint)
        if not before.was_born_cut:
            self.stature = before.stature
            self.ground_weight, self.size_weight = before.ground_weight, before.size_weight

    def loosen(self, measured: Constraint) -> None:
        """Let this measurement of a new state set the offset, and leave the velocity alone."""
        direction = [measured.row[i] if i < VELOCITY else 0.0 for i in range(COUNT)]
        for own in self.models:
            own.add_noise_along(direction, square(own.innovation(measured)))

    def set_prior(self, scale: float, variance: float) -> None:
        """Replace the prior on the scale: its error stays the same, so it must count only once."""
        old, gain = self.prior_scale, 1 / variance - 1 / self.prior_variance
        logs: list[float] = []
        for own in self.models:
            if old == 0:
                own.mean[SCALE] = scale
                own.add_noise(SCALE, SCALE, variance)
            mean, spread = own.mean[SCALE], own.variance(SCALE)
            # The ratio of the two priors is a Gaussian factor, whose precision may be negative.
            pull = (scale - mean) / variance - (old - mean) / self.prior_variance
            narrowing = max(1 + gain * spread, min(spread / variance, 1.0), 1e-6)
            if old == 0 or not spread > 0:
                logs.append(0.0)
                continue
            level = square(old - mean) / self.prior_variance - square(scale - mean) / variance
            logs.append((level + pull * pull * spread / narrowing - math.log(narrowing)) / 2)
            column = [own.covariance[i * COUNT + SCALE] for i in range(COUNT)]
            for i in range(COUNT):
                own.mean[i] += column[i] * pull / narrowing
            own.add_noise_along(column, (1 / narrowing - 1) / spread)
        for index, value in enumerate(logs):
            self.weights[index] *= math.exp(value - max(logs))
        self.prior_scale, self.prior_variance = scale, variance
        self._normalise()

    def hold_width(self) -> None:
        """While its height is hidden, only a width that is taken as known can give the range."""
        for own in self.models:
            own.shear(WIDTH, WIDTH, -1.0)
            own.mean[WIDTH] = self.half_width

    def limit_scale(self) -> None:
        """What keeps pace with the camera looks like a giant that stands far away, and is none."""
        own = self.models[STANDS]
        if self.prior_scale > 0 and own.variance(SCALE) > 0:
            factor = 1 + self.leeway * math.sqrt(self.prior_variance) / self.prior_scale
            mean = own.mean[SCALE]
            excess = mean - clamp(mean, self.prior_scale / factor, self.prior_scale * factor)
            for i in range(COUNT):
                own.mean[i] -= excess * own.covariance[i * COUNT + SCALE] / own.variance(SCALE)

    def summarise(self) -> None:
        self.estimate = merged(self.models, self.weights)

    def move_with(self, jump: Affine, blur: float) -> None:
        """The fixed frame has jumped. `blur` is the variance that this adds, in heights."""
        for own in self.models:
            own.turn(0, jump)
            own.turn(VELOCITY, jump)
            for i in range(3):
                own.add_noise(i, i, blur)
        self.origin, self.bearings = jump.apply(self.origin), None
        self.footprint.turn(jump)
        self.summarise()

    def _normalise(self) -> None:
        total = sum(self.weights, 0.0)
        if 0 < total < math.inf:
            self.weights = [max(weight / total, _NEGLIGIBLE) for weight in self.weights]
        else:
            self.weights = [1 / 3, 1 / 3, 1 / 3]
