"""The prior on a track's scale, its inverse height: from its class, the ground and its past.

Under each hypothesis on the ground, an object is of its usual size and stands on it, or is of
another size, or is not on it. No case overrules another; each counts by its probability.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.ground import Ground
from mot_tracker.core.calibration.ground_hypothesis import RISE, Foot, GroundHypothesis, UsualSize
from mot_tracker.core.calibration.metric_errors import MetricErrors
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import dot, norm, plus, unit
from mot_tracker.core.numbers import length, square
from mot_tracker.core.tolerances import NOTICEABLE, STEADY_HITS
from mot_tracker.core.world.classes import ObjectClass
from mot_tracker.core.world.gaussian import Constraint, normal
from mot_tracker.core.world.metric_state import MetricState
from mot_tracker.core.world.mixture import Mixture
from mot_tracker.core.world.models import SCALE

_GUESS_SPREAD: Final = 0.4  # the relative error of a guess at an unknown class's height
_GUESS_RATE: Final = 0.02  # how far each well measured box moves that guess
_WELL_MEASURED: Final = 0.12  # a relative error of the scale, below which it is no longer a guess
_RANGED_SPREAD: Final = 0.05  # the relative error of a height that ranges have shown
SIZE_ERROR: Final = 2.0  # edge errors: the error in a box's height that lasts for a while
_SMALL: Final = 0.08  # the share of a class that is much smaller than usual, as children are
_SMALLER: Final = 0.35  # the logarithm of the factor by which those are smaller
_SMALL_SPREAD: Final = 0.2
_ANY_SIZE: Final = 0.01  # the share that is of any smaller size, as toys are
_LARGE: Final = 0.02  # the share that is larger, as a van labelled car is
_LARGE_SPREAD: Final = 0.25
_RAISED: Final = 0.02  # the share of a grounded class that stands above the ground
_SUNK: Final = 0.003  # the share that stands below it
_ELEVATION: Final = 1.0  # m: the usual distance of either from the ground
_LEAST_NOISE: Final = 1e-4  # heights^2: the least variance of the height of its feet
_LEEWAY: Final = 1.3  # deviations, by which the parallax of what seems to stand may move a scale
_FLOOR_LEEWAY: Final = 0.3  # the same on a flat floor, which is better evidence than parallax
_STILL_USUAL: Final = 1.2  # times its class's scale; a smaller object teaches the ground only once
_LEAST_WEIGHT: Final = 0.05  # the weight of an object below which the ground learns nothing


class Cases:
    """The densities of an object's feet under one hypothesis, and its scale in each case."""

    def __init__(
        self,
        hypothesis: GroundHypothesis,
        foot: Foot,
        height: float,
        usual: float,
        spread: float,
        is_odd_shape: bool,
        is_grounded: bool,
    ) -> None:
        self.usual = case = UsualSize(hypothesis, foot, height, usual, spread)
        self.camera_height = height - hypothesis.error.mean[RISE]
        self.found, self.error = hypothesis.on_ground(foot, height)
        self.odd = 0.0
        if self.found > NOTICEABLE * math.sqrt(self.error):
            smaller = math.log(self.found / case.by_class)
            self.odd = _odd_size(smaller, is_odd_shape) / hypothesis.drop(foot)
        step = _ELEVATION * case.by_class
        share = _SUNK if case.innovation > 0 else _RAISED if is_grounded else 1.0
        self.aloft = share / (step * square(1 + abs(case.innovation) / step))
        self.total = case.density + self.odd + self.aloft


class ScalePrior(Mutable):
    def __init__(self, ground: Ground, errors: MetricErrors) -> None:
        self._usual = errors.usual_scale
        self._edge_error = errors.height
        self._ground = ground

    def apply(self, state: MetricState, kind: ObjectClass, overhead: float, is_clear: bool) -> None:
        """`overhead` is 1 for a view from above, in which a box shows no height.

        A box `is_clear` if neither a nearer one nor the image's border may hide a part of it.
        """
        if state.is_placed_by_width:
            return  # such a box shows nothing of its size
        ground = self._ground
        scale, spread = self._usual.value, _GUESS_SPREAD
        is_known = state.ranged_scale > 0 or (kind.height > 0 and overhead < 1)
        if state.ranged_scale > 0:
            scale, spread = state.ranged_scale, _RANGED_SPREAD
        elif is_known:
            scale = state.footprint.height / kind.height
            spread = kind.spread + overhead * _GUESS_SPREAD
        variance = square(spread * scale)
        state.prior.ground_share = 0.0
        if ground.has_plane and state.ranged_scale == 0:
            if is_known and kind.is_grounded and state.was_born_cut and not state.updates:
                _stand_on(ground, state, scale, variance)
            present = state.scale if state.prior.scale else scale
            foot = foot_of(state, ground, self._edge_error.value, overhead, present)
            if is_known:
                spread = length(spread, SIZE_ERROR * self._edge_error.value)
                self._teach_ground(state, kind, foot, scale, spread, is_clear)
                scale, variance = self._of_known(state, kind, foot, scale, spread)
            else:
                found, error = self._by_ground(foot)
                if found > 0:
                    scale, variance, is_known = found, error, True
                    state.prior.ground_share = 1.0
                    self._learn_stature(state, foot, scale, variance)
        on_floor = 1 - ground.road if ground.has_plane and is_known else 0.0
        state.prior.leeway = _LEEWAY + on_floor * (_FLOOR_LEEWAY - _LEEWAY)
        if 0 < variance < math.inf and 1e-6 < scale < 1e6:
            state.set_prior(scale, variance)
        elif state.prior.scale == 0:
            state.set_prior(self._usual.value, square(_GUESS_SPREAD * self._usual.value))
        state.is_scaled = state.is_scaled or is_known

    def _by_ground(self, foot: Foot) -> tuple[float, float]:
        """The scale and its variance; both are 0 unless the feet are clearly below the horizon."""
        scales, clear = Mixture(), 0.0
        for hypothesis in self._ground.likely:
            found, error = hypothesis.on_ground(foot, self._ground.height)
            scales.add(hypothesis.weight, found, error, hypothesis.lead)
            clear += hypothesis.weight if found > 0 else 0.0
        scale, variance = scales.estimate()
        return (
            (scale, variance)
            if clear > 0.5 and scale > NOTICEABLE * math.sqrt(variance)
            else (0.0, 0.0)
        )

    def _teach_ground(
        self,
        state: MetricState,
        kind: ObjectClass,
        foot: Foot,
        usual: float,
        spread: float,
        is_clear: bool,
    ) -> None:
        """In a crowd the far boxes lack their feet, which looks like a slope of the ground.

        So a floor waits for a clear box. A road cannot, since its slope is soon another.
        """
        ground = self._ground
        state.ground_weight = min(state.ground_weight + ground.faded + ground.moved, 1.0)
        state.size_weight = min(state.size_weight + ground.faded, 1.0)
        if (
            state.ground_weight > _LEAST_WEIGHT
            and state.updates >= STEADY_HITS
            and (is_clear or ground.road > 0.5)
            and not kind.is_too_wide(2 * state.half_width)
            and (state.size_weight == 1 or state.prior.scale < _STILL_USUAL * usual)
            and kind.is_grounded
            and not state.is_height_hidden
        ):
            weight = state.stature.is_unchanged
            self._update_ground(
                foot, usual, spread, weight * state.ground_weight, weight * state.size_weight
            )
            state.ground_weight, state.size_weight = 0.0, 0.0

    def _of_known(
        self, state: MetricState, kind: ObjectClass, foot: Foot, usual: float, spread: float
    ) -> tuple[float, float]:
        ground, stature = self._ground, state.stature
        size_error = SIZE_ERROR * self._edge_error.value
        is_odd_shape = kind.is_too_wide(2 * state.half_width)
        scales = Mixture()
        for hypothesis in ground.likely:
            cases = Cases(
                hypothesis, foot, ground.height, usual, spread, is_odd_shape, kind.is_grounded
            )
            case, weight, lead = cases.usual, hypothesis.weight / cases.total, hypothesis.lead
            scales.add(weight * case.density, case.scale, case.variance, lead)
            scales.add(weight * cases.odd, cases.found, cases.error, lead)
            scales.add(weight * cases.aloft, case.by_class, case.class_variance, lead)
        scale, variance = scales.estimate()
        if not scale > 0:
            return scale, variance
        weighed = stature.weighed(
            scale, variance, ground, foot, state.half_width, size_error, usual
        )
        self._learn_stature(state, foot, scale, variance)
        by_ground = max(1 - variance / square(spread * scale), 0.0)
        state.prior.ground_share = by_ground * (1 - stature.has_left_ground) * (1 - ground.road)
        return weighed

    def _learn_stature(self, state: MetricState, foot: Foot, scale: float, variance: float) -> None:
        if state.updates >= STEADY_HITS:
            speed = norm(state.velocity()) * state.scale
            state.stature.learn(
                scale, variance, self._ground, foot, state.half_width, state.gap, speed
            )
        elif not state.is_height_hidden:
            state.stature.note_early(scale, self._ground, foot)

    def _update_ground(
        self, foot: Foot, usual: float, spread: float, weight: float, as_evidence: float
    ) -> None:
        """Let the ground learn from an object of a known class, which counts `weight` times.

        It is no new evidence for a hypothesis that the same child is still small further on.
        """
        ground = self._ground
        as_evidence = ground.as_new_evidence(as_evidence)
        for hypothesis in ground.hypotheses:
            cases = Cases(hypothesis, foot, ground.height, usual, spread, False, True)
            if 0 < cases.total < math.inf:
                case = cases.usual
                hypothesis.evidence.value += as_evidence * math.log(cases.total)
                # An object that is probably odd must not bend the ground until it looks usual.
                counts = weight * (2 * case.density / cases.total - 1)
                if counts > 1e-6:
                    total = case.total + case.noise * (1 / counts - 1)
                    hypothesis.error.correct(case.row, case.innovation, total)
        ground.reweigh()

    def learn(self, state: MetricState) -> None:
        """Parallax alone may have found the scale, and that is a guess for the next object."""
        if state.estimate.variance(SCALE) < square(_WELL_MEASURED * state.scale):
            state.is_scaled = True
            self._usual.nudge(math.pow(state.scale / self._usual.value, _GUESS_RATE))


def foot_of(
    state: MetricState, ground: Ground, edge_error: float, overhead: float, scale: float
) -> Foot:
    """Where its feet are. Only errors across the ray count, since they alone move them."""
    up = ground.upward
    offset = plus(state.offset, up, (overhead - 1) / 2)
    x, y, z = plus(up, unit(offset), -dot(up, unit(offset)))
    noise = state.estimate.variance_along([x, y, z, 0.0, 0.0, 0.0, 0.0, 0.0])
    return ground.foot(offset, noise + square(edge_error / 2), scale)


def _odd_size(smaller: float, is_odd_shape: bool) -> float:
    """The density of the logarithm of the factor by which an object is smaller than usual."""
    if smaller < 0:
        return 2 * _LARGE * normal(smaller, square(_LARGE_SPREAD))
    any_size = (1.0 if is_odd_shape else _ANY_SIZE) / square(1 + smaller)
    return any_size + _SMALL * normal(smaller - _SMALLER, square(_SMALL_SPREAD))


def _stand_on(ground: Ground, state: MetricState, scale: float, variance: float) -> None:
    """With its feet out of view, the top of an object of known height gives its range."""
    up, noise = ground.upward, variance * square(ground.height)
    row = [up[0], up[1], up[2], 0.0, 0.0, 0.0, 0.0, 0.0]
    state.correct(Constraint(row, 0.5 - scale * ground.height, noise + _LEAST_NOISE))
    state.summarise()
