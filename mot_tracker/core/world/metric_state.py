"""One track's state in metres: an interacting multiple model (IMM) filter.

A camera sees an object's place only in units of the object's own height. So the state is the
offset from the camera and the velocity in those units, the inverse height in 1/m, and half the
width in heights. Box edges, ranges, the ground and the camera's travel are all linear in that.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.copying import Immutable, Mutable
from mot_tracker.core.motion.affine import Affine, Vector, dot, norm, plus, scaled
from mot_tracker.core.numbers import clamp, square
from mot_tracker.core.world.gaussian import Constraint, Gaussian, independent, merged
from mot_tracker.core.world.lag import Bearing

VELOCITY: Final = 3  # indices in the state, which begins with the offset
SCALE: Final = 6
WIDTH: Final = 7
COUNT: Final = 8


class Model(Immutable):
    """A way to move. Lengths are in the object's heights."""

    def __init__(self, speed: float, start: float, acceleration: float) -> None:
        self.speed = speed  # per s: the spread of a new track's velocity
        self.start = start  # per s: the same just after it has stood
        self.acceleration = acceleration  # per s^1.5


STANDS: Final = 0
_MODELS: Final = [Model(0.0, 0.0, 0.0), Model(0.6, 0.45, 0.08), Model(6.0, 1.0, 0.8)]
_STANDING: Final = 0.5  # the share of new tracks
_START_RATE: Final = 0.05  # 1/s
_STOP_RATE: Final = 1.0  # 1/s, of what is slow already
_SLOW: Final = 0.4  # heights/s, from which it can stop at once
_SWITCH_RATE: Final = 0.1  # 1/s, between the ways to move
_LIKELY: Final = 0.5  # the probability of standing, from which no speed is given
_SIGNIFICANT: Final = 0.0  # deviations, below which a speed is none
_NEGLIGIBLE: Final = 1e-9  # the least probability of a model, so that it can return
_TAILS: Final = 5.0  # degrees of freedom of Student's t, for the errors of measurements
_OUTLIER: Final = 6.0  # squared deviations, beyond which a measurement counts for less
_FIRST_SPREAD: Final = 0.5  # of the offset and the width, before the first box is taken in
_MOST_PARALLAX: Final = 2.0  # deviations of the prior, by which parallax may move the scale
_LEAST_SCALE: Final = 0.2  # of the prior's: parallax may ask for a point beyond infinity


class Drift:
    """Variances per second of what changes without any motion, as the outline does."""

    def __init__(self, height: float, width: float, place: float, vertical: float) -> None:
        self.height = height  # relative
        self.width = width  # in heights
        self.place = place
        self.vertical = vertical  # the factor on the models' motion, along the up direction


class MetricState(Mutable):
    def __init__(
        self, offset: Vector, half_width: float, origin: Vector, time: float, driving: float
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
        self.models = [merged([self.estimate], [1.0]) for _ in _MODELS]
        self.weights = [_STANDING, (1 - _STANDING) * (1 - driving), (1 - _STANDING) * driving]
        self.prior_scale = 0.0  # what class and ground say, as far as the models hold it
        self.prior_variance = math.inf
        self.is_scaled = False  # whether more than a guess stands behind its metres
        self.ranged_scale = 0.0  # as the last range left it, or 0
        self.ranged_at = -math.inf
        self.fitted_at = time  # when a box last fitted
        self.gap = 0.0  # s since the box before
        self.hidden_for = [0.0, 0.0, 0.0, 0.0]  # s, of each edge that something hides
        self.is_height_hidden = False
        self.was_born_cut = False  # so that its unit is not its whole height
        self.updates = 0
        self.error: Vector = (0.0, 0.0, 0.0)  # m, along the ray: what filtering cannot remove
        self.ground_credit = 1.0  # how much it has yet to say about the ground
        self.bearing: Bearing | None = None
        self.span = 0.0  # its last box's angle from top to bottom, times its distance in heights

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
        if self.weights[STANDS] > _LIKELY:
            return True
        mean = self.estimate.mean
        row = [0.0, 0.0, 0.0, mean[3], mean[4], mean[5], 0.0, 0.0]
        squared = square(mean[3]) + square(mean[4]) + square(mean[5])
        return squared < _SIGNIFICANT * math.sqrt(self.estimate.variance_along(row))

    def velocity(self) -> Vector:
        """In m/s; exactly zero while standing is the likeliest."""
        if self.stands:
            return 0.0, 0.0, 0.0
        mean = self.estimate.mean
        return scaled((mean[3], mean[4], mean[5]), 1 / self.scale)

    def position(self, time: float) -> Vector:
        then = plus(self.origin, self.offset, 1 / self.scale)
        return plus(then, self.velocity(), time - self.time)

    def covariance(self, time: float) -> list[float]:
        """Of the position, 3x3 and flat."""
        gap, height, own = time - self.time, 1 / self.scale, self.estimate.covariance
        offset, error = list(self.estimate.mean), [self.error[0], self.error[1], self.error[2]]
        wander = sum([self.weights[k] * square(m.acceleration) for k, m in enumerate(_MODELS)], 0.0)
        result: list[float] = []
        for i in range(3):
            for j in range(3):
                total = wander * gap * gap * gap / 3 if i == j else 0.0
                for a, first in ((i, 1.0), (VELOCITY + i, gap), (SCALE, -offset[i] * height)):
                    for b, second in ((j, 1.0), (VELOCITY + j, gap), (SCALE, -offset[j] * height)):
                        total += first * second * own[a * COUNT + b]
                result.append(total * height * height + error[i] * error[j])
        return result

    def set_off(self, up: Vector, vertical: float) -> None:
        """Give a new state its unknown velocity."""
        for index, model in enumerate(_MODELS):
            _add_motion(self.models[index], 0.0, 0.0, square(model.speed), up, vertical)

    def predict(
        self, time: float, origin: Vector, up: Vector, driving: float, drift: Drift
    ) -> None:
        gap, travel = time - self.time, plus(origin, self.origin, -1.0)
        self._mix(gap, up, driving, drift.vertical)
        steps = [travel[0], travel[1], travel[2]]
        for index, model in enumerate(_MODELS):
            own, power = self.models[index], square(model.acceleration) * gap
            for i in range(3):
                if index != STANDS:
                    own.shear(i, VELOCITY + i, gap)
                own.shear(i, SCALE, -steps[i])
                own.add_noise(i, i, drift.place * gap)
            _add_motion(own, power * gap * gap / 3, power * gap / 2, power, up, drift.vertical)
            own.add_noise_along(own.mean, drift.height * gap)  # another unit, and the same metres
            own.add_noise(WIDTH, WIDTH, drift.width * gap)
        self.prior_variance += drift.height * gap * square(self.scale)
        self.time, self.origin, self.gap = time, origin, gap
        self.summarise()

    def correct(self, measured: Constraint, scaling: int) -> None:
        """Only the first `scaling` models learn the scale from it. Call `summarise` after the last.

        The others are Schmidt filters: a moving object's parallax is no evidence of its size.
        """
        for index, own in enumerate(self.models):
            innovation = own.innovation(measured)
            variance = own.variance_along(measured.row) + measured.noise
            squared = innovation * innovation / variance
            scale, spread = own.mean[SCALE], own.variance(SCALE)
            own.correct(measured.row, innovation, variance * max(squared / _OUTLIER, 1.0))
            if index >= scaling:
                own.mean[SCALE] = scale
                own.add_noise(SCALE, SCALE, spread - own.variance(SCALE))
            tail = math.pow(1 + squared / _TAILS, -(_TAILS + 1) / 2)
            self.weights[index] *= tail / math.sqrt(variance)
        self._normalise()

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
            factor = 1 + _MOST_PARALLAX * math.sqrt(self.prior_variance) / self.prior_scale
            mean = own.mean[SCALE]
            excess = mean - clamp(mean, self.prior_scale / factor, self.prior_scale * factor)
            for i in range(COUNT):
                own.mean[i] -= excess * own.covariance[i * COUNT + SCALE] / own.variance(SCALE)

    def summarise(self) -> None:
        self.estimate = merged(self.models, self.weights)

    def move_with(self, jump: Affine, blur: float) -> None:
        """The fixed frame has jumped. `blur` is the variance that this adds, in heights."""
        matrix = [[1.0 if i == j else 0.0 for j in range(COUNT)] for i in range(COUNT)]
        for first in (0, VELOCITY):
            for j, column in enumerate([jump.x, jump.y, jump.z]):
                matrix[first][first + j] = column[0]
                matrix[first + 1][first + j] = column[1]
                matrix[first + 2][first + j] = column[2]
        self.models = [own.transformed(matrix) for own in self.models]
        for own in self.models:
            for i in range(3):
                own.add_noise(i, i, blur)
        self.origin, self.bearing = jump.apply(self.origin), None
        self.summarise()

    def _mix(self, gap: float, up: Vector, driving: float, vertical: float) -> None:
        """Each model starts from all that may have turned into it."""
        shares = [0.0, 1 - driving, driving]
        starting, switching = 1 - math.exp(-gap * _START_RATE), 1 - math.exp(-gap * _SWITCH_RATE)
        flows = [[1 - starting, starting * shares[1], starting * shares[2]]]
        for source in (1, 2):
            mean = self.models[source].mean
            speed = (mean[3], mean[4], mean[5])
            rate = _STOP_RATE * math.exp(-dot(speed, speed) / (2 * _SLOW * _SLOW))
            stopping = 1 - math.exp(-gap * rate)
            flow = [stopping, 0.0, 0.0]
            flow[3 - source] = (1 - stopping) * switching * shares[3 - source]
            flow[source] = 1 - sum(flow, 0.0)
            flows.append(flow)
        mixed: list[Gaussian] = []
        weights: list[float] = []
        for target, model in enumerate(_MODELS):
            parts = [self.weights[source] * flows[source][target] for source in range(3)]
            parts[target] += 1e-30
            total = sum(parts, 0.0)
            own = merged(self.models, [part / total for part in parts])
            if target == STANDS:
                for i in range(3):
                    own.scale(VELOCITY + i, 0.0)
            else:
                _add_motion(own, 0.0, 0.0, square(model.start) * parts[0] / total, up, vertical)
            mixed.append(own)
            weights.append(total)
        self.models, self.weights = mixed, weights

    def _normalise(self) -> None:
        total = sum(self.weights, 0.0)
        if 0 < total < math.inf:
            self.weights = [max(weight / total, _NEGLIGIBLE) for weight in self.weights]
        else:
            self.weights = [1 / 3, 1 / 3, 1 / 3]


def _add_motion(
    own: Gaussian, place: float, both: float, velocity: float, up: Vector, vertical: float
) -> None:
    """Add variances and their covariance along the ground, and `vertical` times that upwards."""
    if velocity == 0:
        return
    axis = [up[0], up[1], up[2]]
    for i in range(3):
        for j in range(3):
            share = (1.0 if i == j else 0.0) - (1 - vertical * vertical) * axis[i] * axis[j]
            if share != 0:
                own.add_noise(i, VELOCITY + j, share * both)
                if j >= i:
                    own.add_noise(i, j, share * place)
                    own.add_noise(VELOCITY + i, VELOCITY + j, share * velocity)
