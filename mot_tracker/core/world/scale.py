"""The prior on a track's scale, its inverse height: from its class and from the ground."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.ground import Ground
from mot_tracker.core.calibration.metric_errors import Factor
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import plus
from mot_tracker.core.numbers import square
from mot_tracker.core.world.classes import ObjectClass
from mot_tracker.core.world.gaussian import Constraint
from mot_tracker.core.world.metric_state import MetricState
from mot_tracker.core.world.models import SCALE

_GUESS_SPREAD: Final = 0.4  # relative, of the height guessed for an object of no known class
_GUESS_RATE: Final = 0.02  # per well measured box
_WELL_MEASURED: Final = 0.12  # a relative error of the scale, below which it is no longer a guess
_RANGED_SPREAD: Final = 0.05  # of a height that ranges have shown, as its object turns and bends
_CLEAR: Final = 2.0  # deviations by which feet must lie below the horizon to give a range
_ODD_SIZE: Final = 0.05  # the share of a class that is of quite another size: children, toys
_ODD_SPREAD: Final = 0.7  # of the logarithms of their sizes
_OFF_GROUND: Final = 0.01  # the share of a grounded class that is not on the ground
_GIANT: Final = 2.0  # times its class's height, beyond which it rather stands on something
_FRESH_TRAVEL: Final = 25.0  # m, after which an object says something new of the ground
_LEAST_NOISE: Final = 1e-4  # heights^2, of standing on the ground
_LEEWAY: Final = 1.3  # deviations, by which the parallax of what seems to stand may move a scale
_FLOOR_LEEWAY: Final = 0.3  # a flat floor is surer than that a slow object stands
_NEGLIGIBLE: Final = 0.01  # the weight of an object below which the ground learns nothing
_SETTLED: Final = 3  # boxes, before it says anything


class ScalePrior(Mutable):
    def __init__(self, ground: Ground, usual_scale: Factor) -> None:
        self._usual = usual_scale
        self._ground = ground

    def apply(
        self,
        state: MetricState,
        kind: ObjectClass,
        overhead: float,
        travel: float,
    ) -> None:
        """`overhead` is 1 for a view from above, in which a box shows no height."""
        ground, up = self._ground, self._ground.upward
        scale, spread = self._usual.value, _GUESS_SPREAD
        is_known = state.ranged_scale > 0 or (kind.height > 0 and overhead < 1)
        if state.ranged_scale > 0:
            scale, spread = state.ranged_scale, _RANGED_SPREAD
        elif is_known:
            scale, spread = (
                state.footprint.height / kind.height,
                kind.spread + overhead * _GUESS_SPREAD,
            )
        variance = square(spread * scale)
        state.is_scaled_by_ground = False
        if ground.height > 0:
            if is_known and kind.is_grounded and state.was_born_cut and not state.updates:
                _stand_on(ground, state, scale, variance)
            foot = plus(state.offset, up, (overhead - 1) / 2)
            noise = state.estimate.variance_along([up[0], up[1], up[2], 0.0, 0.0, 0.0, 0.0, 0.0])
            guess = state.scale if state.prior_scale else scale
            found, error = ground.scale_of(foot, noise, guess)
            is_clear = found > _CLEAR * math.sqrt(error)
            if is_known:
                fits, is_odd = _agreement(scale, variance, found, error, kind, is_clear)
                state.ground_weight += travel / _FRESH_TRAVEL
                weight = min(state.ground_weight, 1.0) * fits
                if (
                    weight > _NEGLIGIBLE
                    and not state.is_height_hidden
                    and state.updates >= _SETTLED
                ):
                    ground.learn(foot, scale, variance, weight)
                    state.ground_weight = 0.0
                if state.ranged_scale == 0:
                    scale, variance = _fused(scale, variance, found, error, fits, is_odd)
            elif is_clear:
                scale, variance, is_known = found, error, True
                state.is_scaled_by_ground = True
        on_floor = 1 - ground.road if ground.height > 0 and is_known else 0.0
        state.leeway = _LEEWAY + on_floor * (_FLOOR_LEEWAY - _LEEWAY)
        if 0 < variance < math.inf and 1e-6 < scale < 1e6:
            state.set_prior(scale, variance)
        elif state.prior_scale == 0:
            state.set_prior(self._usual.value, square(_GUESS_SPREAD * self._usual.value))
        state.is_scaled = state.is_scaled or is_known

    def learn(self, state: MetricState) -> None:
        """Parallax alone may have found the scale, and that is a guess for the next object."""
        if state.estimate.variance(SCALE) < square(_WELL_MEASURED * state.scale):
            state.is_scaled = True
            self._usual.nudge(math.pow(state.scale / self._usual.value, _GUESS_RATE))


def _stand_on(ground: Ground, state: MetricState, scale: float, variance: float) -> None:
    """With its feet out of view, the top of an object of known height gives its range."""
    up, noise = ground.upward, variance * square(ground.height)
    row = [up[0], up[1], up[2], 0.0, 0.0, 0.0, 0.0, 0.0]
    state.correct(Constraint(row, 0.5 - scale * ground.height, noise + _LEAST_NOISE))
    state.summarise()


def _agreement(
    scale: float, variance: float, found: float, error: float, kind: ObjectClass, is_clear: bool
) -> tuple[float, float]:
    """The probabilities that it is of its usual size on the ground, and of another size on it.

    What is left is that it is of its usual size, and not on the ground.
    """
    total = variance + error
    usual = math.exp(-square(found - scale) / (2 * total)) / math.sqrt(total)
    anywhere = 1 / (_ODD_SPREAD * max(found, scale))
    odd, aloft = 0.0, anywhere * (_OFF_GROUND if kind.is_grounded else 1.0)
    if is_clear and found > scale:  # at its usual size it would be sunk into the ground
        odd, aloft = _ODD_SIZE * anywhere, 0.0
    elif is_clear and kind.is_grounded and found * _GIANT > scale:
        odd = _ODD_SIZE * anywhere * math.exp(-square(math.log(found / scale) / _ODD_SPREAD) / 2)
    whole = usual + odd + aloft
    return (usual / whole, odd / whole) if whole > 0 else (0.0, 0.0)


def _fused(
    scale: float, variance: float, found: float, error: float, fits: float, is_odd: float
) -> tuple[float, float]:
    """The mean and the variance over those three cases."""
    gain, aloft = variance / (variance + error), 1 - fits - is_odd
    both = scale + gain * (found - scale)
    mean = fits * both + is_odd * found + aloft * scale
    return mean, (
        fits * (gain * error + square(both - mean))
        + is_odd * (error + square(found - mean))
        + aloft * (variance + square(scale - mean))
    )
