"""What a box says of an upright object: each edge is a plane through the lens that touches it."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.motion.affine import Vector, cross, dot, norm, plus, scaled, unit
from mot_tracker.core.numbers import clamp, square
from mot_tracker.core.tolerances import NEARLY_PARALLEL
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.gaussian import Constraint

# A box's edges, in this order everywhere.
LEFT: Final = 0
RIGHT: Final = 1
TOP: Final = 2
BOTTOM: Final = 3

_STEEP: Final = 0.82  # the sine of 55 degrees down, from where a box's bottom is no longer the feet
_OVERHEAD: Final = 0.966  # the sine of 75 degrees, from where its middle lies on the ground
_ALONG_EDGE: Final = 0.1  # of a side: the step that finds an edge's direction through the lens
_LARGEST: Final = 50.0  # focal lengths; a larger box spans half of all directions
_SMALLEST: Final = 1e-7  # rad; a smaller one is lost in rounding


class Outline:
    """Directions are in the fixed frame. The object is an ellipse that faces the camera."""

    def __init__(self, box: Box, camera: Camera, up: Vector) -> None:
        self.box = box
        self._is_in_field = box.diagonal < _LARGEST * camera.lens.focal_length
        across, down = _ALONG_EDGE * box.width, _ALONG_EDGE * box.height
        # Normals that point into the box.
        self.normals = [
            _normal(camera, box.left, box.y, 0.0, -down),
            _normal(camera, box.right, box.y, 0.0, down),
            _normal(camera, box.x, box.top, across, 0.0),
            _normal(camera, box.x, box.bottom, -across, 0.0),
        ]
        self.ray = ray = camera.ray(box.x, box.y)
        dip = -min(dot(ray, up), dot(camera.pose.z, up))
        self.overhead = share = clamp((dip - _STEEP) / (_OVERHEAD - _STEEP), 0.0, 1.0)
        axis = unit(plus(scaled(up, 1 - share), camera.pose.y, -share))
        if not norm(cross(ray, axis)) > NEARLY_PARALLEL:
            axis = scaled(camera.pose.y, -1.0)
        self.axis = axis
        self.side = unit(cross(ray, axis))
        # The angles that the box spans, across and down.
        self.spans = [
            dot(self.normals[LEFT], ray) + dot(self.normals[RIGHT], ray),
            dot(self.normals[TOP], ray) + dot(self.normals[BOTTOM], ray),
        ]
        # Which of the two is the object's height: the first, for a camera on its side.
        is_upright = abs(dot(self.normals[TOP], axis)) >= abs(dot(self.normals[LEFT], axis))
        self.tall = 1 if is_upright else 0
        self.head = 2 * self.tall + (0 if dot(self.normals[2 * self.tall], axis) < 0 else 1)

    @property
    def is_sound(self) -> bool:
        return self._is_in_field and min(self.spans) > _SMALLEST and norm(self.side) > 0

    def distance(self) -> float:
        """In the object's heights, roughly."""
        return max(norm(cross(self.ray, self.axis)), NEARLY_PARALLEL) / self.spans[self.tall]

    def half_width(self) -> float:
        """Likewise."""
        return self.distance() * self.spans[1 - self.tall] / 2

    def touching(self, edge: int, half_width: float, noise: float) -> Constraint:
        """On a metric state, linearised at `half_width`. Its innovation is positive inwards."""
        n = self.normals[edge]
        wide, tall = square(dot(n, self.side)), square(dot(n, self.axis)) / 4
        reach = math.sqrt(wide * half_width * half_width + tall) + 1e-12
        row = [n[0], n[1], n[2], 0.0, 0.0, 0.0, 0.0, -wide * half_width / reach]
        return Constraint(row, tall / reach, noise)


def _normal(camera: Camera, x: float, y: float, step_x: float, step_y: float) -> Vector:
    lens = camera.lens
    normal = cross(lens.ray(x - step_x, y - step_y), lens.ray(x + step_x, y + step_y))
    return unit(camera.pose.apply(normal, 0.0))
