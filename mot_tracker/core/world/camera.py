"""A lens at a pose, and the ground below it."""

from __future__ import annotations

import math

from mot_tracker.core.copying import Immutable
from mot_tracker.core.motion.affine import Affine, Vector, dot, norm, plus, unit
from mot_tracker.core.numbers import clamp
from mot_tracker.core.world.lens import Lens


class Camera(Immutable):
    """Without `is_posed`, the pose is the identity however the camera may move."""

    def __init__(
        self, lens: Lens, pose: Affine, ground: list[float] | None, is_posed: bool
    ) -> None:
        self.lens = lens
        self.pose = pose
        self.ground = ground  # a, b, c, d of a plane in the fixed frame
        self.is_posed = is_posed
        self.position = pose.offset
        self.centre_x, self.centre_y = lens.centre_x, lens.centre_y

    def at(self, pose: Affine) -> Camera:
        return Camera(self.lens, pose, self.ground, self.is_posed)

    def ray(self, x: float, y: float) -> Vector:
        """The unit direction of a pixel, in the fixed frame."""
        return unit(self.pose.apply(self.lens.ray(x, y), 0.0))

    def depth_of(self, point: Vector) -> float:
        """Along the optical axis."""
        return dot(plus(point, self.position, -1.0), self.pose.z)

    def motion_since(self, before: Camera) -> Affine:
        """The matrix of a `Warp`, on ideal pixels."""
        step = self.pose.inverse().after(before.pose)
        return self.lens.matrix.after(step).after(before.lens.inverse)

    def angle_to(self, other: Camera) -> float:
        a, b = self.pose, other.pose
        trace = dot(a.x, b.x) + dot(a.y, b.y) + dot(a.z, b.z)
        return math.acos(clamp((trace - 1) / 2, -1.0, 1.0))

    def distance_to(self, other: Camera) -> float:
        return norm(plus(self.position, other.position, -1.0))
