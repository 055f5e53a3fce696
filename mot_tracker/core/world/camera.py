"""A pinhole camera at a pose."""

from __future__ import annotations

import math

from mot_tracker.core.box import Box
from mot_tracker.core.copying import Immutable
from mot_tracker.core.motion.affine import Affine, dot, from_rows, plus
from mot_tracker.core.numbers import clamp


class Camera(Immutable):
    """The arguments are those of a `Viewpoint`, as lists."""

    def __init__(
        self, intrinsics: list[list[float]], pose: list[list[float]], ground: list[float] | None
    ) -> None:
        self.lens = from_rows(intrinsics)
        self.pose = from_rows(pose)
        self.ground = ground
        self.centre_x, self.centre_y = intrinsics[0][2], intrinsics[1][2]
        self.focal_length = math.sqrt(intrinsics[0][0]) * math.sqrt(intrinsics[1][1])
        self.to_fixed = self.pose.after(self.lens.inverse())  # from depth times (x, y, 1)

    def motion_since(self, before: Camera) -> Affine:
        """The matrix of a `Warp`."""
        return self.lens.after(self.pose.inverse()).after(before.to_fixed)

    def angle_to(self, other: Camera) -> float:
        a, b = self.pose, other.pose
        trace = dot(a.x, b.x) + dot(a.y, b.y) + dot(a.z, b.z)
        return math.acos(clamp((trace - 1) / 2, -1.0, 1.0))

    def distance_to(self, other: Camera) -> float:
        way = plus(self.pose.offset, other.pose.offset, -1.0)
        return math.sqrt(dot(way, way))

    def depth_on_ground(self, box: Box) -> float:
        """Where the middle of the box's bottom edge meets the ground; negative or NaN if not."""
        if self.ground is None:
            return math.nan
        normal = (self.ground[0], self.ground[1], self.ground[2])
        slope = dot(normal, self.to_fixed.apply((box.x, box.bottom, 1.0), 0.0))
        return -(dot(normal, self.pose.offset) + self.ground[3]) / slope if slope else math.nan
