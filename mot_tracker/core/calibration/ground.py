"""The ground: the plane as given, and how the objects on it show it to differ.

Most streams are as stated, and some are far from it. So the prior is a sum of Gaussians, each of
which is one kind of mount with one kind of detector.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.calibration.ground_hypothesis import (
    AHEAD,
    BIAS,
    RISE,
    Foot,
    GroundHypothesis,
    Mount,
)
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import Vector, cross, dot, norm, plus, scaled, unit
from mot_tracker.core.numbers import clamp, square
from mot_tracker.core.tolerances import NEARLY_PARALLEL
from mot_tracker.core.world.camera import Camera

_CALIBRATED: Final = Mount(0.0, 0.0, 0.01, 0.002)
_MEASURED: Final = Mount(0.0, 0.0, 0.02, 0.015)  # measured with a tape and by eye
_ON_AXLE: Final = Mount(-0.2, 0.1, 0.01, 0.005)  # the fixed frame began at the robot's axle
_ON_ROBOT: Final = 4.0  # how much likelier a measured mount is once the camera travels
_CARRIED: Final = 0.3  # m of travel after which that holds in full
_TIGHT: Final = 0.03  # the deviation of the bias of a detector whose boxes fit their objects
_LOOSE: Final = -0.1  # the bias of a detector that draws boxes larger than their objects
_LOOSE_SPREAD: Final = 0.06
_SMALL: Final = 0.5  # the bias in a scene of children or of models
_SMALL_SPREAD: Final = 0.5
_MOST_EVIDENCE: Final = 12.0  # in log odds, so that a hypothesis can return
_ENOUGH: Final = 10.0  # the number of objects after which another counts half as evidence
_NEGLIGIBLE: Final = 0.003  # the probability below which a hypothesis places nothing
_ROAD_SLOPE: Final = 0.018  # rad: how roads slope against the given plane
_ROAD_RISE: Final = 0.12  # m by which camber and pavements lie off the given plane
_ROAD_LENGTH: Final = 50.0  # m of travel, over which a slope changes
_ROAD_SPEED: Final = 3.0  # m/s; what goes as fast is on a road, and not on a floor
_UNEVENNESS: Final = 0.002  # of the distance: what no plane explains, on a floor
_ROAD_UNEVENNESS: Final = 0.006  # the same on a road
_LOST_ON_ROAD: Final = 0.7  # the share of evidence that is lost on a road, which is no plane
_KERB: Final = 0.08  # m: the usual step beside a road
_STEEPEST: Final = 0.3  # a camera that climbs less steeply may be driving up the ground
_MOST_CLIMB: Final = 1.0  # m; what climbs more may as well be flying
_FRESH_TRAVEL: Final = 25.0  # m, after which an object says something new of the ground
_FRESH_CLIMB: Final = 0.1  # m of climbing that have the same effect
_SPEED_TIME: Final = 1.0  # s over which the camera's speed is averaged
_USUAL_PITCH: Final = 0.3  # rad; a camera rather looks down than up
_UPWARD: Final = 0.2  # the least cosine between the top of the view and an axis that is up
_ALONG: Final = 0.7  # the cosine from which the top of the view lies along an axis


class Ground(Mutable):
    def __init__(self, memory: Memory) -> None:
        self.upward: Vector = (0.0, 0.0, 0.0)
        self.has_plane = False
        self.height = 0.0  # m of the camera over the given plane; down a ramp it may be negative
        self.is_level = False  # whether `upward` is more than the camera's own
        self.road = 0.0  # from 0 for a floor to 1
        self.faded = 0.0  # the share of what was learned that this update has forgotten
        self.moved = 0.0  # the share of the known ground that this update has left behind
        self.road_passed = 0.0  # the share of a stretch of one slope that a car has left behind
        self.hypotheses = [
            GroundHypothesis(0.54, _CALIBRATED, 0.0, _TIGHT, memory),
            GroundHypothesis(0.18, _CALIBRATED, _LOOSE, _LOOSE_SPREAD, memory),
            GroundHypothesis(0.2, _MEASURED, 0.0, _TIGHT, memory),
            GroundHypothesis(0.04, _MEASURED, _LOOSE, _LOOSE_SPREAD, memory),
            GroundHypothesis(0.03, _ON_AXLE, 0.0, _TIGHT, memory),
            GroundHypothesis(0.01, _CALIBRATED, _SMALL, _SMALL_SPREAD, memory),
        ]
        self.likely = list(self.hypotheses)
        self._is_posed = False
        self._speed = 0.0
        self._travel = 0.0  # m
        self._steps = 0
        self._climb = 0.0  # m
        self._kept = memory.count()  # the share of what was known at the last update
        self._objects = memory.count()  # the number that have given evidence
        self._axis: Vector = (0.0, 0.0, 0.0)  # the axis that is up if no plane is given
        self._right: Vector = (0.0, 0.0, 0.0)
        self._ahead: Vector = (0.0, 0.0, 0.0)

    def learned(self) -> dict[str, float]:
        if not self.has_plane:
            return {}
        return {
            "slope of the ground ahead": self._mean(AHEAD),
            "height of the ground": self._mean(RISE),
            "factor on the heights of boxes": 1 / max(1 + self._mean(BIAS), 0.1),
        }

    def follow(self, camera: Camera, travel: float, gap: float) -> None:
        before, climb = self.height if self.has_plane else math.nan, self._climb
        self._find_plane(camera)
        if not self.has_plane:
            before = math.nan
        right = cross(camera.pose.z, self.upward)
        self._right = unit(right) if norm(right) > NEARLY_PARALLEL else camera.pose.x
        self._ahead = cross(self.upward, self._right)
        if gap > 0 and (travel > 0 or self._steps > 0):
            self._steps += 1
            self._speed += clamp(gap / _SPEED_TIME, 1 / self._steps, 1.0) * (
                travel / gap - self._speed
            )
        by_time = self._kept.value
        self._travel = by_time * self._travel + travel
        self.road = max(by_time * self.road, min(square(self._speed / _ROAD_SPEED), 1.0))
        if abs(self.height - before) < _STEEPEST * travel:
            self._climb = clamp(climb + self.height - before, -_MOST_CLIMB, _MOST_CLIMB)
        self.faded = 1 - by_time
        self.moved = travel / _FRESH_TRAVEL + abs(self._climb - climb) / _FRESH_CLIMB
        self.road_passed = self.road * travel / _FRESH_TRAVEL
        if not self.has_plane:
            return
        self._kept.value = 1.0
        rise = self.road * square(_ROAD_RISE) + square(self._climb) / 2
        by_travel, slope = math.exp(-travel / _ROAD_LENGTH), self.road * square(_ROAD_SLOPE)
        for hypothesis in self.hypotheses:
            hypothesis.fade(by_time, by_travel, self.height, rise, slope)
        self.reweigh()

    def foot(self, offset: Vector, noise: float, scale: float) -> Foot:
        """`offset` is from the camera, in heights of 1 / `scale`, with the variance `noise`."""
        slope = _UNEVENNESS + self.road * (_ROAD_UNEVENNESS - _UNEVENNESS)
        noise += square(slope) * dot(offset, offset) + self.road * square(_KERB * scale)
        below = -dot(offset, self.upward)
        return Foot(below, dot(offset, self._ahead), dot(offset, self._right), noise)

    def drop_between(self, step: Foot) -> tuple[float, float]:
        """How much farther below the ground such a step leads, and the variance of that."""
        mean, squares = 0.0, 0.0
        for hypothesis in self.likely:
            drop = hypothesis.drop(step)
            variance = hypothesis.error.variance_along([0.0, step.ahead, step.right, 0.0])
            mean += hypothesis.weight * drop
            squares += hypothesis.weight * (drop * drop + variance)
        return mean, max(squares - mean * mean, 0.0)

    def as_new_evidence(self, weight: float) -> float:
        """What one more object is worth. Those of a scene share errors that no hypothesis has."""
        weight *= 1 - _LOST_ON_ROAD * self.road
        weight /= 1 + square(self._objects.value / _ENOUGH)
        self._objects.value += weight
        return weight

    def reweigh(self) -> None:
        """Call it after the hypotheses' evidence has changed."""
        best, total = max([each.evidence.value for each in self.hypotheses]), 0.0
        for each in self.hypotheses:
            each.evidence.value = max(each.evidence.value - best, -_MOST_EVIDENCE)
            each.weight = each.share * math.exp(each.evidence.value)
            if each.mount.rise < 0 and not self._is_posed:  # only a fixed frame has an axle
                each.weight = 0.0
            elif each.mount.tilt == _MEASURED.tilt:
                each.weight *= 1 + _ON_ROBOT * min(self._travel / _CARRIED, 1.0)
            total += each.weight
        self.likely = [each for each in self.hypotheses if each.weight > _NEGLIGIBLE * total]
        total = sum([each.weight for each in self.likely], 0.0)
        most = max([each.weight for each in self.likely])
        for each in self.hypotheses:
            # A road's own slopes leave all hypotheses open, and there their mean errs least.
            each.lead = math.pow(each.weight / most, 2 * (1 - self.road))
            each.weight /= total

    def _mean(self, index: int) -> float:
        return sum([each.weight * each.error.mean[index] for each in self.likely], 0.0)

    def _find_plane(self, camera: Camera) -> None:
        plane, had_plane = camera.ground, self.has_plane and self._is_posed and camera.is_posed
        self.has_plane, self.height, self._is_posed = False, 0.0, camera.is_posed
        if plane is not None:
            normal = (plane[0], plane[1], plane[2])
            size = norm(normal)
            height = (dot(normal, camera.position) + plane[3]) / size if size > 0 else 0.0
            # Up is the side on which the camera began, though it may drive down through the plane.
            side = dot(normal, self.upward) / size if had_plane and size > 0 else 0.0
            side = side if abs(side) > _ALONG else height
            if abs(side) > 1e-6 and abs(height) < 1e6:
                sign = math.copysign(1.0, side)
                self.upward, self.height = scaled(normal, sign / size), sign * height
                self.has_plane = self.is_level = True
                return
        if norm(self._axis) == 0:
            self._axis = _upward_axis(camera)
        self.is_level = camera.is_posed and norm(self._axis) > 0
        self.upward = self._axis if self.is_level else scaled(camera.pose.y, -1.0)


def _upward_axis(camera: Camera) -> Vector:
    """A fixed frame's up: z as in ROS, unless the camera shows it is y, as in visual odometry."""
    top = plus(scaled(camera.pose.y, -1.0), camera.pose.z, -_USUAL_PITCH)
    if top[2] > _UPWARD:
        return 0.0, 0.0, 1.0
    if abs(top[1]) > _ALONG and abs(camera.pose.z[1]) < 0.5 and abs(camera.pose.z[2]) > 0.5:
        return 0.0, math.copysign(1.0, top[1]), 0.0
    return 0.0, 0.0, 0.0
