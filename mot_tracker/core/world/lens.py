"""A calibrated lens, with the distortion models of sensor_msgs/CameraInfo."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.copying import Immutable
from mot_tracker.core.motion.affine import Vector, from_rows
from mot_tracker.core.numbers import length

_WIDEST: Final = 1.55  # rad from the axis; an ideal pinhole image has no room for more
_ANGLE_STEPS: Final = 310  # in the table of radii; interpolation then errs by under 0.01 px
_TANGENTIAL_ROUNDS: Final = 3  # of fixed-point iteration; those terms are small
_ON_AXIS: Final = 1e-12  # focal lengths


class Lens(Immutable):
    """Maps between the image's pixels and ideal ones, which a pinhole would have given."""

    def __init__(
        self, intrinsics: list[list[float]], distortion: list[float], is_fisheye: bool
    ) -> None:
        self.matrix = from_rows(intrinsics)
        self.inverse = self.matrix.inverse()
        self.centre_x, self.centre_y = intrinsics[0][2], intrinsics[1][2]
        self.focal_length = math.sqrt(intrinsics[0][0]) * math.sqrt(intrinsics[1][1])
        self.is_distorted = is_fisheye or any(term != 0 for term in distortion)
        self._is_fisheye = is_fisheye
        self._terms = distortion + [0.0] * (12 - len(distortion))
        # The radius in the image at even steps of the angle, as far as it grows: beyond its
        # field a fitted polynomial folds back, and would bring what is behind into view.
        self._radii = [0.0]
        while self.is_distorted and len(self._radii) <= _ANGLE_STEPS:
            radius = self._radius_at(len(self._radii) * _WIDEST / _ANGLE_STEPS)
            if not radius > self._radii[-1]:
                break
            self._radii.append(radius)
        self.is_distorted = len(self._radii) > 1

    def ray(self, x: float, y: float) -> Vector:
        """The direction of a pixel in the optical frame, with z = 1."""
        u, v, _ = self.inverse.apply((x, y, 1.0), 0.0)
        if not self.is_distorted:
            return u, v, 1.0
        a, b = self._unbent(u, v)
        if not self._is_fisheye:
            for _round in range(_TANGENTIAL_ROUNDS):
                off_u, off_v = self._tangential(a, b)
                a, b = self._unbent(u - off_u, v - off_v)
        return a, b, 1.0

    def pixel(self, a: float, b: float) -> tuple[float, float]:
        """Of the direction (a, b, 1)."""
        if self.is_distorted:
            tangent, last = max(length(a, b), _ON_AXIS), len(self._radii) - 1
            step = math.atan(tangent) * _ANGLE_STEPS / _WIDEST
            if step < last:
                factor = self._radius_at(math.atan(tangent)) / tangent
            else:
                factor = self._radii[last] * step / last / tangent
            off_u, off_v = (0.0, 0.0) if self._is_fisheye else self._tangential(a, b)
            a, b = factor * a + off_u, factor * b + off_v
        x, y, _ = self.matrix.apply((a, b, 1.0), 0.0)
        return x, y

    def undistorted(self, x: float, y: float) -> tuple[float, float]:
        u, v, _ = self.matrix.apply(self.ray(x, y), 0.0)
        return u, v

    def distorted(self, x: float, y: float) -> tuple[float, float]:
        a, b, _ = self.inverse.apply((x, y, 1.0), 0.0)
        return self.pixel(a, b)

    def _radius_at(self, angle: float) -> float:
        k = self._terms
        if self._is_fisheye:
            s = angle * angle
            return angle * (1 + s * (k[0] + s * (k[1] + s * (k[2] + s * k[3]))))
        tangent = math.tan(angle)
        s = tangent * tangent
        below = 1 + s * (k[5] + s * (k[6] + s * k[7]))
        return tangent * (1 + s * (k[0] + s * (k[1] + s * k[4]))) / below if below > 0 else 0.0

    def _unbent(self, u: float, v: float) -> tuple[float, float]:
        radius, radii = max(length(u, v), _ON_AXIS), self._radii
        low, high = 0, len(radii) - 1
        if radius < radii[high]:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if radii[middle] <= radius else (low, middle)
            step = low + (radius - radii[low]) / (radii[high] - radii[low])
        else:
            step = min(high * radius / radii[high], float(_ANGLE_STEPS))
        factor = math.tan(step * _WIDEST / _ANGLE_STEPS) / radius
        return factor * u, factor * v

    def _tangential(self, a: float, b: float) -> tuple[float, float]:
        """With the thin prism's terms. They are held from 60 degrees on, where no fit reaches."""
        k, s = self._terms, a * a + b * b
        if s > 3:
            a, b, s = a * math.sqrt(3 / s), b * math.sqrt(3 / s), 3.0
        return (
            2 * k[2] * a * b + k[3] * (s + 2 * a * a) + s * (k[8] + s * k[9]),
            k[2] * (s + 2 * b * b) + 2 * k[3] * a * b + s * (k[10] + s * k[11]),
        )
