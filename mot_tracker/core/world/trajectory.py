"""The camera's recent poses: that at an image's true time, and jumps that no motion explains."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.copying import Mutable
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

LONGEST_LAG: Final = 0.5  # s of poses that are kept
_LONGEST_STEP: Final = 1.0  # s between poses, beyond which they say nothing of the way between
_TURN_NOISE: Final = 0.01  # rad by which a pose may be off its course,
_TURN_ACCELERATION: Final = 3.0  # and rad/s^2
_SHIFT_NOISE: Final = 0.03  # m, likewise
_SHIFT_ACCELERATION: Final = 5.0  # m/s^2
_LONGEST_JUMP: Final = 4  # steps; interpolation spreads a jump over those between two transforms


class Trajectory(Mutable):
    def __init__(self) -> None:
        self._times: list[float] = []
        self._poses: list[Affine] = []
        self._jumps = 0  # in a row
        self.jump: Affine | None = None  # of the fixed frame, if the newest pose needs one

    def add(self, time: float, pose: Affine) -> None:
        times, poses = self._times, self._poses
        if times and time <= times[-1]:
            times.pop()
            poses.pop()
        elif times and time - times[-1] > _LONGEST_STEP:
            times.clear()
            poses.clear()
        if self.jump is None:
            self._jumps = 0
        self.jump = self._jump_to(time, pose) if len(times) > 1 else None
        times.append(time)
        poses.append(pose)
        while len(times) > 3 and times[1] < time - LONGEST_LAG:
            times.pop(0)
            poses.pop(0)

    def accept_jump(self, jump: Affine) -> None:
        self._jumps += 1
        self._poses = [jump.after(pose) for pose in self._poses[:-1]] + self._poses[-1:]

    def pose_at(self, time: float) -> Affine:
        if len(self._times) < 2:
            return self._poses[-1]
        index = self._step_at(time)
        turn, shift = self._rates(index)
        gap = max(time, self._times[0]) - self._times[index]
        return self._poses[index].after(rigid(scaled(turn, gap), scaled(shift, gap)))

    def turn_rate(self, time: float) -> Vector:
        """In rad/s, about the axes of the fixed frame."""
        if len(self._times) < 2:
            return 0.0, 0.0, 0.0
        index = self._step_at(time)
        return self._poses[index].apply(self._rates(index)[0], 0.0)

    def _step_at(self, time: float) -> int:
        index = len(self._times) - 2
        while index > 0 and self._times[index] > time:
            index -= 1
        return index

    def _rates(self, index: int) -> tuple[Vector, Vector]:
        """Of turning and of travel after a pose, in its own frame."""
        step = self._poses[index].inverse().after(self._poses[index + 1])
        rate = 1 / (self._times[index + 1] - self._times[index])
        return scaled(rotation_vector(step), rate), scaled(step.offset, rate)

    def _jump_to(self, time: float, pose: Affine) -> Affine | None:
        gap, last = time - self._times[-1], self._poses[-1]
        turn, shift = self._rates(len(self._times) - 2)
        expected = last.after(rigid(scaled(turn, gap), scaled(shift, gap)))
        off_turn = norm(rotation_vector(expected.inverse().after(pose)))
        off_shift = norm(plus(pose.offset, expected.offset, -1.0))
        if self._jumps >= _LONGEST_JUMP or (
            off_turn <= _TURN_NOISE + _TURN_ACCELERATION * square(gap)
            and off_shift <= _SHIFT_NOISE + _SHIFT_ACCELERATION * square(gap)
        ):
            return None
        return pose.after(expected.inverse())
