"""Boxes and ranges as measurements of a metric state, with errors that the stream calibrates."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import Vector, dot, norm, scaled
from mot_tracker.core.numbers import clamp, square
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.gaussian import Constraint
from mot_tracker.core.world.metric_state import Drift, MetricState
from mot_tracker.core.world.outline import Outline

_FIRST_EDGE_ERROR: Final = 0.025  # of the box's side
_FIRST_RANGE_ERROR: Final = 0.01  # of the range
_PIXEL_ERROR: Final = 0.5  # px; no edge is better
_AIM_ERROR: Final = 0.002  # rad, of the pose
_CUT_ERROR: Final = 0.3  # of the side, for an edge that is hidden from the start
_HIDDEN: Final = 3.0  # deviations by which a box must shrink for an edge to count as hidden
_STILL_HIDDEN: Final = 1.5  # the same, once it does
_LEAST_HIDDEN: Final = 0.1  # of what shows; less is the detector's error
_MOST_HIDDEN: Final = 4.0  # times what shows
_ROUND: Final = 0.3  # heights of half width, up to which it looks alike from all sides
_TURNING_PLACE: Final = 1.0
_TURNING_HEIGHT: Final = 0.0
_RANGED_DRIFT: Final = 1.0
_RANGE_LIFE: Final = 1.0  # s after a range, for which boxes refine the height that it gave
_MISFIT: Final = 5.0  # deviations, beyond which a box is not the one expected
_OTHER_SURFACE: Final = 0.15  # of the range; if it is a misfit too, something passes in front
_HEIGHT_DRIFT: Final = 0.7  # edge errors per s^0.5: a detector's errors last, as a pose does
_WIDTH_DRIFT: Final = 2.0
_PLACE_DRIFT: Final = 0.5
_TURNING_DRIFT: Final = 0.5  # half widths per radian that the view of it turns
_PAR = 1.0
_FLOOR = 0.2
_CEIL = 5.0
_RANGE_FLOOR = 0.2
_USUAL_DEVIATION: Final = 0.674  # the median size of a standard normal error
_LEARNING_RATE: Final = 0.02  # per measurement


class Level(Mutable):
    """The size of an error, nudged until half of the innovations are larger than it predicts."""

    def __init__(self, first: float, floor: float) -> None:
        self._floor = floor
        self.value = first
        self._first = first

    def learn(self, deviations: float) -> None:
        step = _LEARNING_RATE if abs(deviations) > _USUAL_DEVIATION else -_LEARNING_RATE
        self.value = clamp(self.value * (1 + step), self._first * self._floor, self._first * _CEIL)


class _Extent:
    """A box's two edges along one axis. `span` is the way between them, in heights."""

    def __init__(
        self, state: MetricState, first: Constraint, second: Constraint, span: float
    ) -> None:
        self.first = first
        self.second = second
        self.span = span
        self.size = size = first.combined(second, 1.0, 0.0)
        # By how much the object was expected to be larger, relatively, and the variance of that.
        self.shrinking = state.estimate.innovation(size) / span
        self.variance = (state.estimate.variance_along(size.row) + size.noise) / square(span)
        self.noise = size.noise / square(span)


class Sensors(Mutable):
    def __init__(self) -> None:
        self._edges = [
            Level(_FIRST_EDGE_ERROR, _FLOOR),
            Level(_FIRST_EDGE_ERROR, _FLOOR),
        ]  # of width, of height
        self._range = Level(_FIRST_RANGE_ERROR, _RANGE_FLOOR)
        self._bearing = Level(_FIRST_RANGE_ERROR, _RANGE_FLOOR)  # of a detector's own position

    def drift(self, state: MetricState, turn_rate: float, vertical: float) -> Drift:
        """`turn_rate` is how fast the side from which the object is seen changes, in rad/s."""
        width, height = 2 * state.half_width * self._edges[0].value, self._edges[1].value
        turning = square(_TURNING_DRIFT * max(state.half_width - _ROUND, 0.0) * turn_rate)
        return Drift(
            square(_HEIGHT_DRIFT * height)
            * (_RANGED_DRIFT if state.time - state.ranged_at < _RANGE_LIFE else 1.0)
            + _TURNING_HEIGHT * turning,
            turning + (0.0 if state.is_height_hidden else square(_WIDTH_DRIFT * width / 2)),
            square(_PLACE_DRIFT * height) + _TURNING_PLACE * turning,
            vertical,
        )

    def edge_error(self, state: MetricState) -> float:
        """In m along the ray: what the error of one edge does to a range by size."""
        return self._edges[1].value * norm(state.offset) / state.scale

    def take_box(
        self,
        state: MetricState,
        outline: Outline,
        cut: list[bool],
        covered: list[bool],
        doubt: float,
        gives_place: bool,
    ) -> bool:
        """Whether it fitted. `doubt` is a factor on the errors."""
        extents = [self._extent(state, outline, axis, doubt) for axis in range(2)]
        aim, fits = square(2 * _AIM_ERROR * norm(state.offset)), True
        sizes: list[Constraint] = []
        places: list[Constraint] = []
        for axis, extent in enumerate(extents):
            first, second, a, b = 2 * axis, 2 * axis + 1, extent.first, extent.second
            hidden = [cut[first], cut[second]]
            if not state.updates:
                a.noise += square(_CUT_ERROR * extent.span) if hidden[0] else 0.0
                b.noise += square(_CUT_ERROR * extent.span) if hidden[1] else 0.0
                sizes += [a, b]
                if axis == outline.tall:
                    state.is_height_hidden = state.was_born_cut = hidden[0] or hidden[1]
                continue
            if hidden[0] or hidden[1]:
                if extent.shrinking < 0:  # it shows as much as the whole was thought to be
                    hidden = [False, False]
            elif gives_place:
                inner = 0 if _deviations(state, a) > _deviations(state, b) else 1
                is_likely = covered[first + inner] or state.hidden_for[first + inner] > 0
                hidden[inner] = _is_hidden(extent, extents[1 - axis], is_likely)
            for end in range(2):
                is_inferred = hidden[end] and not cut[first + end]
                waited = state.hidden_for[first + end] + state.gap
                state.hidden_for[first + end] = waited if is_inferred else 0.0
            if axis == outline.tall:
                state.is_height_hidden = hidden[0] or hidden[1]
                if state.is_height_hidden:
                    state.hold_width()
                    fits = fits and extent.shrinking < _MOST_HIDDEN
            if not hidden[0] and not hidden[1]:
                sizes.append(extent.size)
                places.append(a.combined(b, -1.0, aim))
                deviations = extent.shrinking / math.sqrt(extent.variance)
                if axis == outline.tall and gives_place:
                    fits = fits and abs(deviations) < _MISFIT
                if doubt == 1 and state.updates > 2:
                    self._edges[1 if axis == outline.tall else 0].learn(deviations)
            elif not hidden[0] or not hidden[1]:
                places.append(b if hidden[0] else a)
                places[-1].noise += aim / 4
        if gives_place:
            fits = fits and all(abs(_deviations(state, place)) < _MISFIT for place in places)
        is_ranged = state.time - state.ranged_at < _RANGE_LIFE
        for measured in sizes + places if gives_place else sizes:
            if 0 < measured.noise < math.inf:
                state.correct(measured, 3 if is_ranged else int(_PAR))
        if not is_ranged:
            state.limit_scale()
        return fits

    def _extent(self, state: MetricState, outline: Outline, axis: int, doubt: float) -> _Extent:
        level = self._edges[1 if axis == outline.tall else 0].value
        side = outline.box.height if axis else outline.box.width
        span = outline.spans[axis] * norm(state.offset)
        noise = square(span * doubt) * (square(level) + square(_PIXEL_ERROR / side))
        first = outline.touching(2 * axis, state.half_width, noise)
        return _Extent(state, first, outline.touching(2 * axis + 1, state.half_width, noise), span)

    def take_range(self, state: MetricState, camera: Camera, depth: float) -> bool:
        """Whether it fitted; one that does not is of something before or behind the object."""
        measured = self._along(state, camera.pose.z, depth, self._range.value * depth)
        deviations = _deviations(state, measured)
        off = abs(dot(state.offset, camera.pose.z) / state.scale - depth)
        if abs(deviations) > _MISFIT and off > _OTHER_SURFACE * depth:
            return False
        if state.updates > 2:
            self._range.learn(deviations)
        state.correct(measured, 3 if _sees_height(state) else 0)
        return True

    def take_bearing(self, state: MetricState, camera: Camera, point: Vector) -> None:
        """Of a detector's own position, which is the object's centre however little shows."""
        for axis, value in ((camera.pose.x, point[0]), (camera.pose.y, point[1])):
            measured = self._along(state, axis, value, self._bearing.value * norm(point))
            if state.updates > 2:
                self._bearing.learn(_deviations(state, measured))
            state.correct(measured, 3 if _sees_height(state) else 0)

    def range_error(self, depth: float) -> float:
        return self._range.value * depth

    def _along(self, state: MetricState, axis: Vector, metres: float, error: float) -> Constraint:
        n = scaled(axis, -1.0)
        row = [n[0], n[1], n[2], 0.0, 0.0, 0.0, metres, 0.0]
        return Constraint(row, 0.0, square(error * state.scale))


def _is_hidden(extent: _Extent, other: _Extent, is_likely: bool) -> bool:
    """Whether the box has shrunk along one axis, and not along the other as in receding."""
    least = _STILL_HIDDEN if is_likely else _HIDDEN
    excess = extent.shrinking - max(other.shrinking, 0.0)
    return (
        excess > _LEAST_HIDDEN
        and extent.shrinking > least * math.sqrt(extent.variance)
        and excess > least * math.sqrt(extent.noise + other.noise)
    )


def _sees_height(state: MetricState) -> bool:
    return not state.is_height_hidden or state.ranged_at < 0


def _deviations(state: MetricState, measured: Constraint) -> float:
    variance = state.estimate.variance_along(measured.row) + measured.noise
    return state.estimate.innovation(measured) / math.sqrt(variance) if variance > 0 else 0.0
