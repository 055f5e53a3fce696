"""One track's state in metres: its filter as seen from the fixed frame, and its history."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.lag import Bearings
from mot_tracker.core.motion.affine import Affine, Vector, norm, plus, scaled
from mot_tracker.core.numbers import square
from mot_tracker.core.world.footprint import CORNER, Footprint
from mot_tracker.core.world.gaussian import Constraint
from mot_tracker.core.world.imm import Imm
from mot_tracker.core.world.models import (
    COUNT,
    DRIVES,
    SCALE,
    STANDS,
    VELOCITY,
    WALKS,
    ErrorDrift,
    Freedom,
)
from mot_tracker.core.world.stature import Feet, Stature

_UNDECIDED_FOR: Final = 1.0  # s for which a new track may report a slow walk
_UNSURE: Final = 0.9  # the probability of standing from which it no longer does
_SLOW_WALK: Final = 0.5  # heights/s; a faster one is told from standing at once


class MetricState(Imm):
    def __init__(
        self, offset: Vector, half_width: float, origin: Vector, time: float, freedom: Freedom
    ) -> None:
        super().__init__(offset, half_width, freedom)
        self.origin = origin  # where the camera was at `time`
        self.time = time
        self.started_at = time
        self.gap = 0.0  # s between its last two boxes
        self.upward = freedom.upward
        self.footprint = Footprint()
        self.stature = Stature()
        self.source = CORNER  # the part of the object that `position` gives
        self.is_scaled = False  # whether its metres rest on more than a guess at its size
        self.significance = 1.0  # the deviations below which a speed is reported as zero
        self.error: Vector = (0.0, 0.0, 0.0)  # m along the ray that filtering cannot remove
        self.false_speed = 0.0  # m/s along the ray that errors in the boxes' size can feign
        # What its ranges have shown.
        self.ranged_scale = 0.0  # the scale after the last range, or 0 if it has had none
        self.ranged_at = -math.inf
        self.ranged_for = 0.0  # s for which ranges have fitted
        self.disputed_for = 0.0  # s of ranges that did not fit, since the last one that did
        # What its boxes have shown.
        self.fitted_at = time  # when a box last fitted
        self.hidden_for = [0.0, 0.0, 0.0, 0.0]  # s for which each edge has been hidden
        self.is_height_hidden = False
        self.shown_end = 0.0  # if so, 1 while its top shows, -1 while its bottom does, else 0
        self.was_cut = False  # whether it was the image's border that began to hide it
        self.last_half_width = half_width  # before its height was hidden
        self.is_width_known = False  # whether any box has shown its whole width
        self.was_born_cut = False  # if so, the state's unit is less than its whole height
        self.first_share = 1.0  # of its height that its first box was taken to show
        self.feet: Feet | None = None  # until it is clear that a box has shown them
        self.posture = 1.0  # its present height over its full one, while it bends or lies
        self.innovations = [0.0, 0.0]  # of the last box's width and height, in deviations
        self.angle = 0.0  # rad that the object's height spanned in the last box
        self.span = 0.0  # the last box's angle from top to bottom, times its distance in heights
        # What the stream learns from it.
        self.ground_weight = 1.0  # its weight as the next measurement of the ground
        self.size_weight = 1.0  # its weight as the next evidence on the detector's sizes
        self.bearings: Bearings | None = None

    @property
    def stands(self) -> bool:
        """Whether standing is the likeliest model, or the velocity is within its own error."""
        if self.weights[STANDS] > 0.5:
            return True
        mean = self.estimate.mean
        row = [0.0, 0.0, 0.0, mean[3], mean[4], mean[5], 0.0, 0.0]
        squared = square(mean[3]) + square(mean[4]) + square(mean[5])
        return squared < self.significance * math.sqrt(self.estimate.variance_along(row))

    @property
    def is_placed_by_width(self) -> bool:
        """Whether an end of its known height is cut off or hidden, and no range makes up for it."""
        is_lost = self.is_height_hidden and self.posture == 1
        return is_lost and not self.was_born_cut and not self.ranged_scale

    def velocity(self) -> Vector:
        """In m/s; exactly zero while standing is the likeliest.

        A slow walk takes a second to tell from standing. Until then it is not reported as none.
        """
        if self.time - self.started_at < _UNDECIDED_FOR and self.weights[STANDS] < _UNSURE:
            moving = self.models[WALKS if self.weights[WALKS] > self.weights[DRIVES] else DRIVES]
            rate = (moving.mean[3], moving.mean[4], moving.mean[5])
            if norm(rate) < _SLOW_WALK:
                return scaled(rate, 1 / self.scale)
        if self.stands:
            return 0.0, 0.0, 0.0
        mean = self.estimate.mean
        return scaled((mean[3], mean[4], mean[5]), 1 / self.scale)

    def position(self, time: float) -> Vector:
        """The place of its near side, or of its centre if a detector gives that."""
        then = plus(self.origin, self.offset, 1 / self.scale)
        return plus(then, self.velocity(), time - self.time)

    def covariance(self, time: float) -> list[float]:
        """The covariance of the position, 3x3 and flat."""
        height, error = 1 / self.scale, [self.error[0], self.error[1], self.error[2]]
        own = self._covariance(time - self.time, [-height * x for x in self.estimate.mean[:3]])
        return [own[k] * height * height + error[k // 3] * error[k % 3] for k in range(9)]

    def velocity_covariance(self, time: float) -> list[float]:
        """The mean square error of `velocity`, which need not be the mean; 3x3 and flat."""
        own, height, told = self.estimate.covariance, 1 / self.scale, self.velocity()
        mean = [height * value for value in self.estimate.mean[VELOCITY:SCALE]]
        off = [mean[0] - told[0], mean[1] - told[1], mean[2] - told[2]]
        noise, result = self.velocity_noise() * (time - self.time), [0.0] * 9
        for i in range(3):
            at = (VELOCITY + i) * COUNT
            for j in range(i + 1):
                total = own[at + VELOCITY + j] + mean[i] * mean[j] * own[SCALE * COUNT + SCALE]
                total -= mean[j] * own[at + SCALE] + mean[i] * own[SCALE * COUNT + VELOCITY + j]
                total = (total + (noise if i == j else 0.0)) * height * height + off[i] * off[j]
                result[3 * i + j], result[3 * j + i] = total, total
        return result

    def forecast(self, time: float, origin: Vector) -> tuple[Vector, list[float]]:
        """Its offset from a camera at `origin`, in heights, and the covariance of that."""
        gap, way = time - self.time, plus(self.origin, origin, -1.0)
        mean = self.estimate.mean
        offset = plus(plus(self.offset, (mean[3], mean[4], mean[5]), gap), way, mean[SCALE])
        return offset, self._covariance(gap, [way[0], way[1], way[2]])

    def _covariance(self, gap: float, by_scale: list[float]) -> list[float]:
        """The covariance of the offset after `gap` plus `by_scale` times the scale."""
        own, noise, result = self.estimate.covariance, self.velocity_noise(), [0.0] * 9
        for i in range(3):
            rows, firsts = [i, VELOCITY + i, SCALE], [1.0, gap, by_scale[i]]
            for j in range(i + 1):
                total = noise * gap * gap * gap / 3 if i == j else 0.0
                for k in range(3):
                    at = rows[k] * COUNT
                    total += firsts[k] * (
                        own[at + j] + gap * own[at + VELOCITY + j] + by_scale[j] * own[at + SCALE]
                    )
                result[3 * i + j], result[3 * j + i] = total, total
        return result

    def advance(self, time: float, origin: Vector, freedom: Freedom, drift: ErrorDrift) -> None:
        """Predict it to `time`, at which the camera is at `origin`."""
        gap = time - self.time
        self.predict(gap, plus(origin, self.origin, -1.0), freedom, drift)
        self.time, self.origin, self.gap, self.upward = time, origin, gap, freedom.upward

    def take_range(self, measured: Constraint) -> None:
        self.fix_scale(measured)
        self.ranged_at, self.disputed_for = self.time, 0.0
        self.ranged_for += self.gap

    def change_unit(self, factor: float) -> None:
        super().change_unit(factor)
        self.ranged_scale = self.prior.scale

    def inherit(self, before: MetricState) -> None:
        """Keep what is known of the object itself from the state that this one replaces."""
        self.footprint.keep_heading(before.footprint)
        if not before.was_born_cut and before.first_share == 1:
            self.stature = before.stature
            self.ground_weight, self.size_weight = before.ground_weight, before.size_weight

    def move_with(self, jump: Affine, blur: float) -> None:
        """Follow a jump of the fixed frame. `blur` is the variance that this adds, in heights."""
        self.rotate(jump, blur)
        self.origin, self.bearings = jump.apply(self.origin), None
        self.footprint.turn(jump)
