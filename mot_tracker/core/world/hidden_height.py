"""What the ground says of an object whose box lacks its top or its bottom.

The width then gives the range. But a person's box grows by half as they turn, so the end that
shows is held against the ground, at the size that the object has had.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.ground import Ground
from mot_tracker.core.calibration.metric_errors import MetricErrors
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import dot, norm, plus, scaled
from mot_tracker.core.numbers import clamp, length, square
from mot_tracker.core.tolerances import DECISIVE_LEAD, NOTICEABLE_SQUARED, SHORTEST_INTERVAL
from mot_tracker.core.world.classes import ObjectClass
from mot_tracker.core.world.hidden_feet import weigh_feet
from mot_tracker.core.world.measurement import ObjectMeasurement
from mot_tracker.core.world.metric_state import MetricState
from mot_tracker.core.world.outline import Outline
from mot_tracker.core.world.scale import SIZE_ERROR, foot_of
from mot_tracker.core.world.stature import Feet

_WIDTH_SPREAD: Final = 0.25  # the relative change in width, as it turns or moves its limbs
_SLIM: Final = 0.4  # of its height: the widest footprint of what has a shape to go by
_MOST_WIDENING: Final = 2.0  # the largest factor on the width, either way


class HiddenHeight(Mutable):
    def __init__(self, ground: Ground, errors: MetricErrors) -> None:
        self._ground = ground
        self._edge_error = errors.height

    def weigh_feet(
        self, whole: MetricState, kind: ObjectClass, measured: ObjectMeasurement, is_suspect: bool
    ) -> Feet | None:
        """`whole` takes the box as it is. None if neither the class nor the view can tell."""
        ground, outline, error = self._ground, measured.outline, self._edge_error.value
        is_slim = 0 < max(kind.length, kind.width) < _SLIM * kind.height
        if not (is_slim and kind.is_grounded and ground.has_plane and whole.half_width > 0):
            return None
        if measured.has_range or outline.overhead > 0 or any(measured.cut):
            return None
        foot = foot_of(whole, ground, error, 0.0, 1 / kind.height)
        spread = length(kind.spread, SIZE_ERROR * error)
        is_suspect = is_suspect or measured.ends_in_a_box()
        return weigh_feet(ground, kind, foot, 2 * whole.half_width, spread, is_suspect)

    def add_feet(self, state: MetricState, share: float, outline: Outline) -> None:
        """Complete a new state, whose box shows only this share of the height, from the top."""
        top = plus(state.offset, self._ground.upward, 0.5)
        state.shift(scaled(top, share - 1), (share - 1) * state.half_width)
        state.summarise()
        state.first_share, state.hidden_for[outline.head ^ 1] = share, SHORTEST_INTERVAL

    def fit_width(self, state: MetricState, overhead: float) -> float:
        """Move it along the ray to its likeliest width. Returns the error of that range, in m."""
        up, last = self._ground.upward, state.last_half_width
        end = plus(state.offset, up, state.shown_end / 2)
        sunk, variance = self._sunk(state, state, overhead)
        widening = state.half_width / last
        # How far its feet sink as the widening grows. With the end at eye level, they do not.
        lever = -dot(end, up) / widening if state.shown_end != 0 else 0.0
        spread = 1 / (1 / square(_WIDTH_SPREAD) + lever * lever / variance)
        likeliest = 1 + spread * lever * (lever * (widening - 1) - sunk) / variance
        growth = clamp(likeliest, 1 / _MOST_WIDENING, _MOST_WIDENING) / widening - 1
        growth *= 1 - self._ground.road  # a road's slope says too little of where feet are
        state.shift(scaled(end, growth), growth * state.half_width)
        return math.sqrt(spread) * norm(state.offset) / state.scale

    def error_by_width(self, state: MetricState) -> float:
        """The error in m of a range that rests on a width which no whole box has measured."""
        return _WIDTH_SPREAD * norm(state.offset) / state.scale

    def is_refuted(
        self, state: MetricState, whole: MetricState, overhead: float, was_cut: bool
    ) -> bool:
        """Whether the box of which `state` ignores an end is rather the `whole` object's.

        A state that is too near expects a larger box, ignores an edge, and so stays too near.
        One that `was_cut` by the image's border has no measure of its own to go by.
        """
        misfit = self._misfit(whole, state, overhead)
        return misfit < NOTICEABLE_SQUARED and (
            was_cut or misfit + DECISIVE_LEAD < self._misfit(state, state, overhead)
        )

    def _misfit(self, placed: MetricState, known: MetricState, overhead: float) -> float:
        sunk, variance = self._sunk(placed, known, overhead)
        return sunk * sunk / variance if variance < math.inf else math.inf

    def _sunk(
        self, placed: MetricState, known: MetricState, overhead: float
    ) -> tuple[float, float]:
        """How far the feet of `placed` lie below those of `known` as a rule, and the variance."""
        ground, error = self._ground, self._edge_error.value
        if not (ground.has_plane and known.stature.has_level):
            return 0.0, math.inf
        foot = foot_of(placed, ground, error, overhead, known.scale)
        return known.stature.sunk(ground, foot, SIZE_ERROR * error)
