"""Boxes and ranges as measurements of a metric state, with errors that the stream calibrates."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.metric_errors import MetricErrors
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import Vector, dot, norm
from mot_tracker.core.numbers import clamp, square
from mot_tracker.core.tolerances import IMPLAUSIBLE, STEADY_HITS
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.gaussian import Constraint
from mot_tracker.core.world.metric_state import MetricState
from mot_tracker.core.world.models import ErrorDrift
from mot_tracker.core.world.occlusion import Extent, hidden_ends
from mot_tracker.core.world.outline import Outline

_PIXEL_ERROR: Final = 0.5  # px; no edge is better
_AIM_ERROR: Final = 0.003  # rad, of the pose
_CUT_ERROR: Final = 0.3  # of the side, for an edge that is cut from the start
_MOST_HIDDEN: Final = 4.0  # times what shows of its height; more is a misfit
_OTHER_SURFACE: Final = 0.15  # a misfit of this share of the range is of another surface
_HEIGHT_DRIFT: Final = 1.0  # edge errors per s^0.5, since a detector's errors last
_WIDTH_DRIFT: Final = 0.5  # edge errors per s^0.5
_PLACE_DRIFT: Final = 0.8  # edge errors per s^0.5
_FALSE_SPEED: Final = 0.55  # edge errors per s: the drift of the height over one or two seconds
_CENTRE_DRIFT: Final = 0.03  # heights per s^0.5, of a detector's own position beyond its error
_TURNING_DRIFT: Final = 1.2  # half widths per radian that the view of a long object turns
_TURNING_PLACE: Final = 0.3  # the share of that variance which moves the middle of what shows
_SHAPE_DRIFT: Final = 0.2  # heights per s^0.5, of a half width that bends or comes into view
ROUND: Final = 0.3  # heights of half width, up to which it looks alike from all sides
_DROP: Final = 0.15  # the share of its height that a box loses when something hides it
_HEIGHT_RATE: Final = 0.05  # per box, at which a height follows the boxes and ranges


class Sensors(Mutable):
    def __init__(self, errors: MetricErrors) -> None:
        self._width = errors.width
        self._height = errors.height
        self._range = errors.range
        self._bearing = errors.bearing

    def drift(
        self, state: MetricState, turn_rate: float, has_range: bool, has_centre: bool
    ) -> ErrorDrift:
        """`turn_rate` is how fast the side from which the object is seen changes, in rad/s."""
        height = self._height.value * self._height.lasting
        width = state.half_width * self._width.value * self._width.lasting
        turning = square(_TURNING_DRIFT * max(state.half_width - ROUND, 0.0) * turn_rate)
        place = square(_PLACE_DRIFT * height) + _TURNING_PLACE * turning
        widening = 0.0 if state.is_height_hidden else square(_WIDTH_DRIFT * width)
        if state.posture < 1 or (state.is_height_hidden and not state.is_width_known):
            widening = square(_SHAPE_DRIFT)
        if has_centre:
            place = square(self._range.value * norm(state.offset)) + square(_CENTRE_DRIFT)
        return ErrorDrift(
            0.0 if has_range or state.is_height_hidden else square(_HEIGHT_DRIFT * height),
            turning + widening,
            place,
        )

    def lasting_error(self, state: MetricState, has_range: bool) -> float:
        """The error along the ray that filtering cannot remove, in m."""
        level = self._range if has_range else self._height
        return level.value * norm(state.offset) / state.scale

    def false_speed(self, state: MetricState) -> float:
        """The speed along the ray, in m/s, that a drifting error in the boxes' size can feign."""
        drift = self._height.value * self._height.lasting
        return _FALSE_SPEED * drift * norm(state.offset) / state.scale

    def take_first_box(self, state: MetricState, outline: Outline, cut: list[bool]) -> None:
        for axis in range(2):
            extent = self._extent(state, outline, axis, 1.0)
            for end, edge in enumerate([extent.first, extent.second]):
                edge.noise += square(_CUT_ERROR * extent.span) if cut[2 * axis + end] else 0.0
                state.correct(edge)
        state.is_height_hidden = cut[2 * outline.tall] or cut[2 * outline.tall + 1]
        state.was_born_cut, state.is_width_known = (
            state.is_height_hidden,
            _shows_whole_width(outline, cut),
        )

    def take_box(
        self,
        state: MetricState,
        outline: Outline,
        cut: list[bool],
        covered: list[bool],
        error_factor: float,
        has_centre: bool,
    ) -> bool:
        """Returns whether the box fitted. With a detector's centre, only its size is used."""
        extents = [self._extent(state, outline, axis, error_factor) for axis in range(2)]
        aim, has_range = square(_AIM_ERROR * norm(state.offset)), state.ranged_at == state.time
        fits, growth = True, 1.0
        sizes: list[Constraint] = []
        places: list[Constraint] = []
        for axis, extent in enumerate(extents):
            is_tall, deviations = axis == outline.tall, extent.deviations
            infers = not has_centre and (not is_tall or _may_lose_height(state, outline))
            first, second = hidden_ends(state, extents, axis, cut, covered, infers, is_tall)
            if is_tall:
                state.is_height_hidden = first or second
                state.shown_end = (int(second) - int(first)) * (-1.0 if outline.head % 2 else 1.0)
                is_bent = state.hidden_for[outline.head] > 0
                state.posture = 1 / (1 + extent.shrinking) if is_bent else 1.0
            if first or second:
                fits = fits and (
                    not is_tall or state.posture < 1 or extent.shrinking < _MOST_HIDDEN
                )
                if not (first and second):
                    places.append(extent.second if first else extent.first)
                    places[-1].noise += aim
                continue
            places.append(extent.first.combined(extent.second, -1.0, 4 * aim))
            if is_tall and has_range:
                growth = clamp(1 + extent.shrinking, 0.5, 2.0)
            else:
                sizes.append(extent.size)
                fits = fits and (not is_tall or abs(deviations) < IMPLAUSIBLE)
            if error_factor == 1 and state.updates >= STEADY_HITS:
                level = self._height if is_tall else self._width
                level.learn(deviations, state.innovations[axis])
                state.innovations[axis] = deviations
        if state.is_height_hidden and not state.is_width_known:
            state.was_born_cut = True  # neither side of its box has been a measure of it
        elif state.is_height_hidden and state.posture == 1 and not has_range:
            state.hold_width()
        state.is_width_known = state.is_width_known or _shows_whole_width(outline, cut)
        if not has_centre:
            fits = fits and all(abs(state.deviations(place)) < IMPLAUSIBLE for place in places)
        for size in sizes:
            state.correct_size(size, state.gap)
        if not has_centre:
            for place in places:
                state.correct(place)
        if has_range:
            state.change_unit(math.pow(growth, max(1 / (state.updates + 1), _HEIGHT_RATE)))
        else:
            state.limit_scale()
        return fits

    def take_range(self, state: MetricState, camera: Camera, depth: float) -> bool:
        """Whether it fitted; one that does not is of something before or behind the object."""
        measured = _along(state, camera.pose.z, depth, self._range.value * depth)
        deviations = state.deviations(measured)
        off = abs(dot(state.offset, camera.pose.z) / state.scale - depth)
        if abs(deviations) > IMPLAUSIBLE and off > _OTHER_SURFACE * depth:
            return False
        if state.updates >= STEADY_HITS:
            self._range.learn(deviations, 0.0)
        state.take_range(measured)
        return True

    def take_centre(self, state: MetricState, camera: Camera, point: Vector) -> None:
        """A detector's own position, which is the object's centre however little of it shows."""
        for axis, value in ((camera.pose.x, point[0]), (camera.pose.y, point[1])):
            measured = _along(state, axis, value, self._bearing.value * norm(point))
            if state.updates >= STEADY_HITS:
                self._bearing.learn(state.deviations(measured), 0.0)
            else:  # the box's middle, from which it began, is somewhere else
                state.loosen(measured)
            state.correct(measured)

    def _extent(
        self, state: MetricState, outline: Outline, axis: int, error_factor: float
    ) -> Extent:
        level = self._height if axis == outline.tall else self._width
        side = outline.box.height if axis else outline.box.width
        span = outline.spans[axis] * norm(state.offset)
        noise = square(span * error_factor) * (square(level.value) + square(_PIXEL_ERROR / side))
        first = outline.touching(2 * axis, state.half_width, noise)
        return Extent(state, first, outline.touching(2 * axis + 1, state.half_width, noise), span)


def _shows_whole_width(outline: Outline, cut: list[bool]) -> bool:
    return not (cut[2 - 2 * outline.tall] or cut[3 - 2 * outline.tall])


def _may_lose_height(state: MetricState, outline: Outline) -> bool:
    """A long object that turns grows wider, which looks the same, so its box must really drop."""
    has_dropped = outline.spans[outline.tall] < (1 - _DROP) * state.angle
    return not state.was_born_cut and (
        state.half_width <= ROUND
        or has_dropped
        or max(state.hidden_for[2 * outline.tall : 2 * outline.tall + 2]) > 0
    )


def _along(state: MetricState, axis: Vector, metres: float, error: float) -> Constraint:
    row = [-axis[0], -axis[1], -axis[2], 0.0, 0.0, 0.0, metres, 0.0]
    return Constraint(row, 0.0, square(error * state.scale))
