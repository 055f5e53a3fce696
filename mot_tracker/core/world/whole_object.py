"""A track's metric state as a planner wants it: a solid with a centre, sides and a heading."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.motion.affine import Vector, cross, dot, norm, plus, scaled, unit
from mot_tracker.core.numbers import square
from mot_tracker.core.tolerances import NEARLY_PARALLEL
from mot_tracker.core.world.metric_state import MetricState

NUMBERS: Final = 30  # in what `described` gives
_AIM_ERROR: Final = 0.005  # rad, of a calibration and a pose; it lasts, so no filter removes it
_SWERVING: Final = 0.2  # of the speed, per s^0.5: turns and stops that happen out of sight
_LEAST_SPEED_ERROR: Final = 0.04  # heights/s, as what stands may sway or creep


def described(state: MetricState, time: float) -> list[float]:
    """Centre, velocity, their two covariances, size, heading, yaw, and the variance of that."""
    footprint, height, gap = state.footprint, 1 / state.scale, time - state.time
    tall = footprint.height * state.posture * height
    centre = plus(state.position(time), footprint.to_centre, height)
    x, y, z = plus(centre, state.upward, (tall - footprint.height * height) / 2)
    doubtful = _doubtful_velocity(state)
    velocity = plus(state.velocity(), doubtful, -1.0)
    swerving = square(_SWERVING) * dot(velocity, velocity) * gap
    place, motion = state.covariance(time), state.velocity_covariance(time)
    _add_along(place, footprint.depth_error, height * height)
    _add_along(motion, doubtful, 1.0)
    _add_level(place, state.upward, swerving * gap * gap / 3)
    _add_level(motion, state.upward, swerving)
    around = square(footprint.side_error) + square(_AIM_ERROR * norm(state.offset))
    for i in range(3):
        place[4 * i] += around * height * height
        motion[4 * i] += square(_LEAST_SPEED_ERROR * height)
    motion = [state.significance * value for value in motion]
    yaw = _yaw(footprint.direction, state.upward)
    numbers = [x, y, z, velocity[0], velocity[1], velocity[2]]
    numbers.extend(place)
    numbers.extend(motion)
    numbers.extend([footprint.length * height, footprint.width * height, tall])
    numbers.extend([yaw if footprint.has_heading else math.nan, yaw, footprint.direction_variance])
    return numbers


def level(direction: Vector, upward: Vector, otherwise: Vector) -> Vector:
    """The level unit vector along `direction`, or along `otherwise` if that is vertical."""
    flat = plus(direction, upward, -dot(direction, upward))
    if not norm(flat) > NEARLY_PARALLEL * norm(direction):
        flat = plus(otherwise, upward, -dot(otherwise, upward))
    return unit(flat)


def yaw_origin(upward: Vector) -> Vector:
    """The direction of a yaw of 0: the frame's x axis, made level."""
    return level((1.0, 0.0, 0.0), upward, (0.0, 1.0, 0.0))


def _doubtful_velocity(state: MetricState) -> Vector:
    """The part of the velocity along the ray that is put down to errors in the boxes' size.

    That is most of a speed below `false_speed`, and little of one far above it.
    """
    if not state.false_speed > 0:
        return 0.0, 0.0, 0.0
    ray = unit(state.offset)
    ray = plus(ray, state.upward, -dot(ray, state.upward))  # from above, sizes give no speed
    speed = dot(state.velocity(), ray)
    return scaled(ray, speed / (1 + square(speed / state.false_speed)))


def _yaw(direction: Vector, upward: Vector) -> float:
    """Anticlockwise about `upward`."""
    first = yaw_origin(upward)
    return math.atan2(dot(direction, cross(upward, first)), dot(direction, first))


def _add_along(covariance: list[float], direction: Vector, variance: float) -> None:
    along = [direction[0], direction[1], direction[2]]
    for k in range(9):
        covariance[k] += variance * along[k // 3] * along[k % 3]


def _add_level(covariance: list[float], upward: Vector, variance: float) -> None:
    if variance > 0:
        _add_along(covariance, upward, -variance)
        for i in range(3):
            covariance[4 * i] += variance
