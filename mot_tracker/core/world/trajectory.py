"""The camera's recent poses. They give the pose at a time, and show when it leaves its course."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.copying import Immutable, Mutable
from mot_tracker.core.motion.affine import (
    Affine,
    Vector,
    norm,
    plus,
    rigid,
    rotation_vector,
    scaled,
)
from mot_tracker.core.numbers import square
from mot_tracker.core.tolerances import OUTAGE

LONGEST_LAG: Final = 0.5  # s of poses that are kept
_TURN_NOISE: Final = 0.01  # rad by which a pose may be off its course
_TURN_ACCELERATION: Final = 3.0  # rad/s^2; more may be a jump
_SHIFT_NOISE: Final = 0.03  # m by which a pose may be off its course
_SHIFT_ACCELERATION: Final = 5.0  # m/s^2; more may be a jump
# Interpolation spreads a jump over the poses between two transforms.
_MOST_JUMPS: Final = 4  # the most that are accepted in a row
_LONGEST_SPREAD: Final = 0.15  # s from the first pose that is off course to the last


class Course(Immutable):
    """A pose, with steady rates of turning and of travel in its own frame."""

    def __init__(self, time: float, pose: Affine, turn: Vector, shift: Vector) -> None:
        self.time = time
        self.pose = pose
        self.turn = turn
        self.shift = shift

    def pose_at(self, time: float) -> Affine:
        gap = time - self.time
        return self.pose.after(rigid(scaled(self.turn, gap), scaled(self.shift, gap)))

    def resumed_from(self, time: float, pose: Affine) -> Course:
        return Course(time, pose, self.turn, self.shift)

    def leads_to(self, time: float, pose: Affine) -> bool:
        expected, squared_gap = self.pose_at(time), square(time - self.time)
        off_turn = norm(rotation_vector(expected.inverse().after(pose)))
        off_shift = norm(plus(pose.offset, expected.offset, -1.0))
        return (
            off_turn <= _TURN_NOISE + _TURN_ACCELERATION * squared_gap
            and off_shift <= _SHIFT_NOISE + _SHIFT_ACCELERATION * squared_gap
        )


class Departure(Immutable):
    """A pose that has left its course, by a jump of the fixed frame or by an abrupt move."""

    def __init__(
        self, course: Course, began_at: float, time: float, pose: Affine, has_ended: bool
    ) -> None:
        self.course = course  # the course that it has left
        self.began_at = began_at  # the time of the first pose that was off course
        self.jump = pose.after(course.pose_at(time).inverse())  # the jump that would explain it
        self.has_ended = has_ended  # the earlier rates are back, as they are after a jump


class Trajectory(Mutable):
    def __init__(self) -> None:
        self._times: list[float] = []
        self._poses: list[Affine] = []
        self._jumps = 0  # the number accepted in a row
        self._has_jumped = False  # at the newest pose
        self._steady_at = -math.inf  # the time of the last pose that was on course
        self.departure: Departure | None = None  # until it is accepted, rejected or too long

    def add(self, time: float, pose: Affine) -> None:
        times, poses = self._times, self._poses
        if times and time <= times[-1]:
            times.pop()
            poses.pop()
        elif times and time - times[-1] > OUTAGE:
            times.clear()
            poses.clear()
        self._jumps, self._has_jumped = self._jumps + 1 if self._has_jumped else 0, False
        may_jump = len(times) > 1 and self._jumps < _MOST_JUMPS
        self.departure = self._departure_to(time, pose) if may_jump else None
        if self.departure is None:
            self._steady_at = time
        times.append(time)
        poses.append(pose)
        while len(times) > 3 and times[1] < time - LONGEST_LAG:
            times.pop(0)
            poses.pop(0)

    def accept_jump(self, departure: Departure) -> None:
        """Move the earlier poses into the new frame, and put those since back on their course."""
        for index, time in enumerate(self._times[:-1]):
            is_off = time >= departure.began_at
            pose = departure.course.pose_at(time) if is_off else self._poses[index]
            self._poses[index] = departure.jump.after(pose)
        self._has_jumped, self.departure = True, None

    def reject_jump(self) -> None:
        self.departure = None

    def pose_at(self, time: float) -> Affine:
        if len(self._times) < 2:
            return self._poses[-1]
        return self._course(self._step_at(time)).pose_at(max(time, self._times[0]))

    def turn_rate(self, time: float) -> Vector:
        """In rad/s, about the axes of the fixed frame."""
        if len(self._times) < 2:
            return 0.0, 0.0, 0.0
        course = self._course(self._step_at(time))
        return course.pose.apply(course.turn, 0.0)

    def _step_at(self, time: float) -> int:
        index = len(self._times) - 2
        while index > 0 and self._times[index] > time:
            index -= 1
        return index

    def _course(self, index: int) -> Course:
        """The course from one stored pose to the next."""
        time, pose = self._times[index], self._poses[index]
        step = pose.inverse().after(self._poses[index + 1])
        rate = 1 / (self._times[index + 1] - time)
        return Course(time, pose, scaled(rotation_vector(step), rate), scaled(step.offset, rate))

    def _departure_to(self, time: float, pose: Affine) -> Departure | None:
        last_time, last, undecided = self._times[-1], self._poses[-1], self.departure
        # At the peak of a quick turn the earlier rates come back too, but those were not steady.
        if (
            undecided is not None
            and undecided.began_at < time
            and undecided.course.time == self._steady_at
        ):
            has_ended = undecided.course.resumed_from(last_time, last).leads_to(time, pose)
            if has_ended or time - undecided.began_at <= _LONGEST_SPREAD:
                return Departure(undecided.course, undecided.began_at, time, pose, has_ended)
        course = self._course(len(self._times) - 2).resumed_from(last_time, last)
        return None if course.leads_to(time, pose) else Departure(course, time, time, pose, False)
