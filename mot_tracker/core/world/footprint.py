"""An object's rectangle on the ground: its heading, its sides, and where its centre lies.

Boxes and depth images show an object's near side. The centre lies behind that by half of the
footprint's extent along the ray. Lengths are in the object's heights, as in its metric state.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import Affine, Vector, cross, dot, norm, plus, scaled, unit
from mot_tracker.core.numbers import clamp, square
from mot_tracker.core.world.classes import ObjectClass

# What a place is of: boxes show the nearest corner, depth the surface, and a detector the centre.
CORNER: Final = 0
SURFACE: Final = 1
CENTRE: Final = 2

ANY_DIRECTION: Final = math.pi * math.pi / 3  # rad^2: the variance of an angle that is unknown
_CLEAR_COURSE: Final = 0.4  # rad of error, below which a course gives a heading
_SLOWEST: Final = 0.12  # heights/s; what is slower may be shuffling or swaying
_SLIP: Final = 0.05  # rad by which a heading differs from the course
_TURNING: Final = 0.2  # rad per s^0.5 at one height per second
_LONG: Final = 1.5  # length over width, from which the width of a box shows the orientation
_ANGLES: Final = 18  # orientations that are weighed, over half a turn
_COSINES: Final = [math.cos(math.pi * i / _ANGLES) for i in range(_ANGLES)]
_SINES: Final = [math.sin(math.pi * i / _ANGLES) for i in range(_ANGLES)]
# Most vehicles stand along the camera's way, and some across it.
_USUAL_ANGLES: Final = [
    1 + 8 * math.pow(_COSINES[i], 32) + 3 * math.pow(_SINES[i], 32) for i in range(_ANGLES)
]
_WIDTH_ERROR: Final = 0.12  # the relative error of a box's width, as a measure of the sides
_SIDE_SPREAD: Final = 0.15  # the relative spread of the sides among objects of one height
_MEMORY: Final = 3.0  # s over which boxes are averaged
_DEPTH_ERROR: Final = 0.25  # the relative error of the way from the near side to the centre
_CENTRE_ERROR: Final = 0.03  # heights, by which a detector's idea of the centre may differ
_MIDDLE_ERROR: Final = 0.4  # of half the width that shows: how far the centre may be to one side


class Sighting:
    """How one box shows the footprint. The directions are level unit vectors."""

    def __init__(
        self,
        upward: Vector,
        away: Vector,
        way: Vector,
        width: float,
        offset: Vector,
        is_overhead: bool,
    ) -> None:
        self.upward = upward
        self.is_overhead = is_overhead  # so that the middle of the box is the object's
        self.away = away  # from the camera
        self.way = way  # along which the camera travels, or else looks
        self.width = width  # across the ray, at the near side
        self.distance = max(dot(offset, away), 0.1 * norm(offset))  # along the ground
        self.above = max(-dot(offset, upward) - 0.5, 0.0)  # the camera, over the box's top


class Footprint(Mutable):
    def __init__(self) -> None:
        self.length = 0.0
        self.width = 0.0
        self.height = 1.0  # less than its box's, if that also holds its top, seen from above
        self.has_heading = False
        self.direction: Vector = (0.0, 0.0, 0.0)  # of its length: the heading, or a guess at it
        self.direction_variance = ANY_DIRECTION
        self.to_centre: Vector = (0.0, 0.0, 0.0)  # from the place of the metric state
        self.depth_error: Vector = (0.0, 0.0, 0.0)  # one deviation of the centre, along the ray
        self.side_error = 0.0  # one deviation of the centre in any direction
        self._first_angle: Vector = (0.0, 0.0, 0.0)
        self._misfits = [0.0] * _ANGLES  # mean, of the boxes' widths at each orientation
        self._boxes = 0
        # Means for the least squares of width = length * sine + width * cosine.
        self._sines = 0.0
        self._cosines = 0.0
        self._products = 0.0
        self._widths_by_sine = 0.0
        self._widths_by_cosine = 0.0

    def follow_course(self, velocity: Vector, variance: float, upward: Vector, gap: float) -> None:
        """`variance` is that of the velocity across itself. A vague course changes little."""
        level = plus(velocity, upward, -dot(velocity, upward))
        speed = norm(level)
        if not (speed > _SLOWEST and variance < square(_CLEAR_COURSE * speed)):
            return
        course, error = unit(level), variance / square(speed) + square(_SLIP)
        if self.has_heading and dot(course, self.direction) > 0:
            known = self.direction_variance + square(_TURNING * speed) * gap
            # Successive courses share their error, so the vaguer one counts for less still.
            gain = square(known) / (square(known) + square(error))
            course = unit(plus(scaled(self.direction, 1 - gain), course, gain))
            error = min(known, error)
        self.direction, self.direction_variance, self.has_heading = course, error, True

    def take_box(self, kind: ObjectClass, seen: Sighting, gap: float, source: int) -> None:
        """`source` says which part of the object the state's place is."""
        self._boxes += 1
        rate = clamp(gap / _MEMORY, 1 / self._boxes, 1.0)
        depth, to_surface, depth_variance = 0.0, 0.0, square(seen.width / 2)
        if not self.has_heading:
            self.direction, self.direction_variance = seen.away, ANY_DIRECTION
        if kind.length > 0 and not kind.is_too_wide(seen.width):
            factor = self.height / kind.height
            length, width = factor * kind.length, factor * kind.width
            is_long = max(length / width, width / length) > _LONG
            if is_long and not self.has_heading:
                depth_variance = self._weigh_angles(length, width, seen, rate)
            else:
                depth_variance = 0.0
            cosine = min(abs(dot(self.direction, seen.away)), 1.0)
            sine = math.sqrt(1 - cosine * cosine)
            self._fit_sides(length, width, sine, cosine, seen, rate)
            depth = kind.fill * (self.length * cosine + self.width * sine) / 2
            to_surface = kind.fill / (2 * max(cosine / self.length, sine / self.width))
            if not is_long:  # its limbs may reach out, and a planner has to keep clear of them
                reach = max(seen.width / (self.length * sine + self.width * cosine), 1.0)
                self.length, self.width = reach * self.length, reach * self.width
        else:
            self.length = self.width = seen.width
        top = 0.0 if seen.is_overhead else 2 * kind.fill * depth / self.height
        self.height = 1 / (1 + top * seen.above / seen.distance)
        is_centre = source == CENTRE or seen.is_overhead
        if is_centre:
            depth, depth_variance = 0.0, 0.0
        elif source == SURFACE:
            depth = min(depth, to_surface)
        sunk = 0.0 if is_centre else (1 - self.height) / 2
        self.to_centre = plus(scaled(seen.away, depth), seen.upward, -sunk)
        self.depth_error = scaled(
            seen.away, math.sqrt(depth_variance + square(_DEPTH_ERROR * depth))
        )
        self.side_error = _CENTRE_ERROR if is_centre else _MIDDLE_ERROR * seen.width / 2

    def keep_heading(self, before: Footprint) -> None:
        """Take over the heading of the footprint that this one replaces."""
        if before.has_heading:
            self.direction, self.direction_variance = before.direction, before.direction_variance
            self.has_heading = True

    def turn(self, jump: Affine) -> None:
        """The fixed frame has jumped."""
        self.direction = jump.apply(self.direction, 0.0)
        self.to_centre = jump.apply(self.to_centre, 0.0)
        self.depth_error = jump.apply(self.depth_error, 0.0)
        self._first_angle = jump.apply(self._first_angle, 0.0)

    def _weigh_angles(self, length: float, width: float, seen: Sighting, rate: float) -> float:
        """Take the orientation that best explains the boxes. Gives the variance of the depth."""
        if norm(self._first_angle) == 0:
            self._first_angle = seen.way
        first, second = self._first_angle, cross(seen.upward, self._first_angle)
        along, across = dot(seen.away, first), dot(seen.away, second)
        weights: list[float] = []
        depths: list[float] = []
        for i in range(_ANGLES):
            cosine = abs(along * _COSINES[i] + across * _SINES[i])
            sine = abs(along * _SINES[i] - across * _COSINES[i])
            expected = (length * sine + width * cosine) / _widening(length, sine, cosine, seen)
            misfit = square((seen.width / expected - 1) / _WIDTH_ERROR)
            self._misfits[i] += rate * (misfit - self._misfits[i])
            # Student's t with three degrees of freedom.
            weights.append(_USUAL_ANGLES[i] / square(1 + self._misfits[i] / 3))
            depths.append((length * cosine + width * sine) / 2)
        best, total = weights.index(max(weights)), sum(weights, 1e-300)
        self.direction = plus(scaled(first, _COSINES[best]), second, _SINES[best])
        depth_variance, steps = 0.0, 0.0
        for i in range(_ANGLES):
            depth_variance += weights[i] * square(depths[i] - depths[best])
            steps += weights[i] * square(min(abs(i - best), _ANGLES - abs(i - best)))
        self.direction_variance = square(math.pi / _ANGLES) * (steps / total + 1 / 12)
        return depth_variance / total

    def _fit_sides(
        self, length: float, width: float, sine: float, cosine: float, seen: Sighting, rate: float
    ) -> None:
        """Refine the class's sides. All boxes together count as one, since their errors last."""
        shown = seen.width * _widening(length, sine, cosine, seen)
        expected = length * sine + width * cosine
        turning = square(length * cosine - width * sine) * min(self.direction_variance, 1.0)
        weight = 1 / (square(_WIDTH_ERROR * expected) + turning)
        self._sines += rate * (weight * sine * sine - self._sines)
        self._cosines += rate * (weight * cosine * cosine - self._cosines)
        self._products += rate * (weight * sine * cosine - self._products)
        self._widths_by_sine += rate * (weight * shown * sine - self._widths_by_sine)
        self._widths_by_cosine += rate * (weight * shown * cosine - self._widths_by_cosine)
        of_length, of_width = 1 / square(_SIDE_SPREAD * length), 1 / square(_SIDE_SPREAD * width)
        a, b, c = self._sines + of_length, self._products, self._cosines + of_width
        first = self._widths_by_sine + of_length * length
        second = self._widths_by_cosine + of_width * width
        self.length = max((c * first - b * second) / (a * c - b * b), length / 2)
        self.width = max((a * second - b * first) / (a * c - b * b), width / 2)


def _widening(length: float, sine: float, cosine: float, seen: Sighting) -> float:
    """Seen at an angle, the corners that bound a box lie farther off than the nearest one."""
    return 1 + length * sine * cosine / seen.distance
