"""The part of the world that a sensor can see."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import ArrayLike

from mot_tracker.core.world.lens import Lens
from mot_tracker.values import Array, Viewpoint

_BODY_AXES = np.array([[0.0, -1, 0, 0], [0, 0, -1, 0], [1, 0, 0, 0], [0, 0, 0, 1]])  # in optical

Limits = tuple[float, float]


class FieldOfView:
    """A sector around a sensor's x axis.

    `pose` is 4x4, and takes points from the sensor's frame (x forward, y left, z up) to the fixed
    one. `horizontal` and `vertical` are the whole angles in radians, and `max_range` is in metres.
    """

    def __init__(
        self,
        pose: ArrayLike,
        horizontal: float = 2 * math.pi,
        vertical: float = math.pi,
        max_range: float = math.inf,
    ) -> None:
        self.pose: Array = Viewpoint(np.eye(3), pose).pose
        for name, value in (("horizontal", horizontal), ("vertical", vertical)):
            if not 0 < value < 6.3:
                raise ValueError(f"{name} must be an angle from 0 to 2 pi radians, not {value}")
        if not max_range > 0:
            raise ValueError(f"max_range must be above 0 metres, not {max_range}")
        self.azimuths: Limits = (-horizontal / 2, horizontal / 2)
        self.elevations: Limits = (-vertical / 2, vertical / 2)
        self.max_range = float(max_range)
        self.is_camera = False  # whose upper and lower borders are planes, and not cones

    @classmethod
    def of_camera(cls, viewpoint: Viewpoint) -> FieldOfView:
        """Without a `size`, the principal point is taken for the middle of the image."""
        view = cls.__new__(cls)
        view.pose, view.max_range, view.is_camera = viewpoint.pose @ _BODY_AXES, math.inf, True
        view.azimuths, view.elevations = _camera_limits(
            viewpoint.intrinsics.tobytes(),
            viewpoint.distortion.tobytes(),
            viewpoint.distortion_model == "equidistant" and len(viewpoint.distortion) == 4,
            viewpoint.size,
        )
        return view

    def shares(self, centres: Array, radii: Array, heights: Array) -> Array:
        """How much of each upright cylinder is in view, from 0 to 1."""
        x, y, z = ((centres - self.pose[:3, 3]) @ self.pose[:3, :3]).T
        level = np.hypot(x, y)
        distances = np.hypot(level, z) + 1e-9
        elevations = np.arctan2(z, x if self.is_camera else level)
        shares = _within(elevations, heights / (2 * distances), self.elevations)
        if self.azimuths[1] < math.pi - 0.01:
            shares *= _within(np.arctan2(y, x), radii / distances, self.azimuths)
        return np.asarray(shares * (distances <= self.max_range))

    def __repr__(self) -> str:
        spans = (high - low for low, high in (self.azimuths, self.elevations))
        return "FieldOfView({}, {}, {}, {})".format(self.pose.tolist(), *spans, self.max_range)


def _within(angles: Array, half_spans: Array, limits: Limits) -> Array:
    inside = np.minimum(angles + half_spans, limits[1]) - np.maximum(angles - half_spans, limits[0])
    return np.asarray(np.maximum(inside, 0) / (2 * half_spans))


@functools.lru_cache(maxsize=256)
def _camera_limits(
    intrinsics: bytes, distortion: bytes, is_fisheye: bool, size: tuple[int, int] | None
) -> tuple[Limits, Limits]:
    matrix, terms = np.frombuffer(intrinsics).reshape(3, 3), np.frombuffer(distortion)
    lens = Lens(matrix.tolist(), terms.tolist(), is_fisheye)
    x, y = lens.centre_x, lens.centre_y
    width, height = size or (2 * x, 2 * y)
    right, left = (-math.atan(lens.ray(float(edge), y)[0]) for edge in (width, 0))
    bottom, top = (-math.atan(lens.ray(x, float(edge))[1]) for edge in (height, 0))
    return (right, left), (bottom, top)
