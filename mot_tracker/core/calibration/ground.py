"""The ground: the plane as given, and its tilt and height as the objects on it show them."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import Vector, cross, dot, norm, plus, scaled, unit
from mot_tracker.core.numbers import square
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.gaussian import Constraint, independent

_HEIGHT_ERROR: Final = 0.02  # of the camera's height, as measured with a tape
_TILT_ERROR: Final = 0.01  # rad, of a mount
_ROAD_SLOPE: Final = 0.018  # rad: how roads slope against the given plane
_ROAD_LENGTH: Final = 50.0  # m of travel, over which a slope changes
_ROAD_SPEED: Final = 3.0  # m/s; what goes as fast is on a road, and not on a floor
_UNEVENNESS: Final = 0.002  # of the distance: what no plane explains, on a floor
_ROAD_UNEVENNESS: Final = 0.006  # and on a road
_KERB: Final = 0.06  # m, beside a road
_SPEED_TIME: Final = 1.0  # s over which the camera's speed is averaged
_STRAIGHT_DOWN: Final = 0.1  # rad from the vertical, within which a view has no heading
_USUAL_PITCH: Final = 0.3  # rad; a camera rather looks down than up
_UPWARD: Final = 0.2  # the least cosine between the top of the view and an axis that is up
_ALONG: Final = 0.7  # the cosine from which the top of the view lies along an axis


class Ground(Mutable):
    def __init__(self, memory: Memory) -> None:
        self.upward: Vector = (0.0, 0.0, 0.0)
        self.height = 0.0  # m of the camera over the given plane; 0 without one
        self.is_level = False  # whether `upward` is more than the camera's own
        self.road = 0.0  # from 0 for a floor to 1
        self._speed = 0.0
        self._kept = memory.count()  # the share of what was known at the last update
        self._axis: Vector = (0.0, 0.0, 0.0)  # of the fixed frame, taken for up without a plane
        # How far the ground lies above the plane: in camera heights, and per metre along two axes.
        self._error = independent([0.0, 0.0, 0.0], [_HEIGHT_ERROR, _TILT_ERROR, _TILT_ERROR])
        self._right: Vector = (0.0, 0.0, 0.0)

    @property
    def tilt(self) -> float:
        """In rad: how much more the ground rises ahead than the given plane does."""
        return self._error.mean[1]

    def follow(self, camera: Camera, travel: float, gap: float) -> None:
        self._find_plane(camera)
        right = cross(camera.pose.z, self.upward)
        self._right = unit(right) if norm(right) > _STRAIGHT_DOWN else camera.pose.x
        if gap > 0:
            self._speed += min(gap / _SPEED_TIME, 1.0) * (travel / gap - self._speed)
        was = self._kept.value * self.road
        self.road = max(was, min(square(self._speed / _ROAD_SPEED), 1.0))
        kept, self._kept.value = self._kept.value * math.exp(-travel / _ROAD_LENGTH), 1.0
        slope = square(_TILT_ERROR) + self.road * square(_ROAD_SLOPE)
        for index, variance in enumerate([square(_HEIGHT_ERROR), slope, slope]):
            self._error.scale(index, kept)
            self._error.add_noise(index, index, (1 - kept * kept) * variance)
            if index:
                self._error.add_noise(index, index, (self.road - was) * square(_ROAD_SLOPE))

    def scale_of(self, foot: Vector, noise: float, guess: float) -> tuple[float, float]:
        """The inverse height at which an object stands on the ground, and its variance.

        `foot` is from the camera, in the object's heights, with the variance `noise` upwards.
        """
        row = self._row(foot, guess)
        rise = -self._error.innovation(Constraint(row, 0.0, 0.0))
        variance = self._error.variance_along(row) + noise + self._roughness(foot, guess)
        return (rise - dot(foot, self.upward)) / self.height, variance / square(self.height)

    def learn(self, foot: Vector, scale: float, variance: float, weight: float) -> None:
        """From an object whose inverse height is known otherwise; it counts `weight` times."""
        row = self._row(foot, scale)
        noise = variance * square(self.height) + self._roughness(foot, scale)
        measured = Constraint(row, dot(foot, self.upward) + scale * self.height, noise / weight)
        total = self._error.variance_along(row) + measured.noise
        innovation = self._error.innovation(measured)
        if 0 < total < math.inf and math.isfinite(innovation):
            self._error.correct(row, innovation, total)

    def _row(self, foot: Vector, scale: float) -> list[float]:
        ahead = cross(self.upward, self._right)
        return [scale * self.height, dot(foot, ahead), dot(foot, self._right)]

    def _roughness(self, foot: Vector, scale: float) -> float:
        slope = _UNEVENNESS + self.road * (_ROAD_UNEVENNESS - _UNEVENNESS)
        return square(slope) * dot(foot, foot) + self.road * square(_KERB * scale)

    def _find_plane(self, camera: Camera) -> None:
        plane, self.height = camera.ground, 0.0
        if plane is not None:
            normal = (plane[0], plane[1], plane[2])
            size = norm(normal)
            height = (dot(normal, camera.position) + plane[3]) / size if size > 0 else 0.0
            if 1e-6 < abs(height) < 1e6:
                self.upward = scaled(normal, math.copysign(1 / size, height))
                self.height, self.is_level = abs(height), True
                return
        if norm(self._axis) == 0:
            self._axis = _upward_axis(camera)
        self.is_level = camera.is_posed and norm(self._axis) > 0
        self.upward = self._axis if self.is_level else scaled(camera.pose.y, -1.0)


def _upward_axis(camera: Camera) -> Vector:
    """Of a fixed frame: z as in ROS, unless the camera shows it to be -y, as in visual odometry."""
    top = plus(scaled(camera.pose.y, -1.0), camera.pose.z, -_USUAL_PITCH)
    if top[2] > _UPWARD:
        return 0.0, 0.0, 1.0
    if abs(top[1]) > _ALONG and abs(camera.pose.z[1]) < 0.5 and abs(camera.pose.z[2]) > 0.5:
        return 0.0, math.copysign(1.0, top[1]), 0.0
    return 0.0, 0.0, 0.0
