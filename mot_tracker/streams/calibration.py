"""A camera's calibration, and the ground plane that the settings and its pose give."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from mot_tracker.streams.settings import GroundSettings
from mot_tracker.values import Array, Viewpoint, check_distortion

_LOOKING_UP = -1.0  # rad; such a pitch means that the fixed frame's z is not up


@dataclass(frozen=True, eq=False)
class Calibration:
    """`focal`, `centre` and `size` are (x, y) in pixels.

    `offset` is the lens's place in the optical frame: the baseline, for a stereo pair's second.
    """

    focal: Array
    centre: Array
    size: tuple[int, int]
    distortion: Array = field(default_factory=lambda: np.empty(0))
    model: str = "plumb_bob"
    offset: Array = field(default_factory=lambda: np.zeros(3))

    def __post_init__(self) -> None:
        numbers = np.concatenate([self.focal, self.centre, self.distortion, self.offset])
        if not np.isfinite(numbers).all() or min(*self.focal, *self.size) <= 0:
            raise ValueError("the camera is not calibrated: it has no focal length or no size")
        check_distortion(self.distortion, self.model)

    @property
    def matrix(self) -> Array:
        return np.vstack([np.column_stack([np.diag(self.focal), self.centre]), (0, 0, 1)])

    def resized(self, size: tuple[int, int]) -> Calibration:
        """The same view in an image of another size."""
        if size == self.size:
            return self
        scale = np.divide(size, self.size)
        return replace(self, focal=self.focal * scale, centre=self.centre * scale, size=size)

    def viewpoint(
        self, pose: Array | None, ground: Array | None = None, depth: Array | None = None
    ) -> Viewpoint:
        return Viewpoint(self.matrix, pose, self.size, ground, self.distortion, self.model, depth)


def ground_below(pose: Array, given: GroundSettings) -> GroundSettings:
    """The fixed frame's z = 0 as the camera sees it, unless a height is given.

    With a height and no tilt given, the pose's tilt is used.
    """
    down = -pose[2, :3]
    pitch, roll = math.asin(min(max(down[2], -1.0), 1.0)), math.atan2(down[0], down[1])
    if pitch < _LOOKING_UP or (given.height > 0 and (given.pitch or given.roll)):
        return given
    return GroundSettings(given.height or float(pose[2, 3]), pitch, roll)


def ground_plane(pose: Array, ground: GroundSettings) -> Array | None:
    """(a, b, c, d) in the fixed frame, with the normal up; None unless the camera is above it."""
    if ground.height <= 0:
        return None
    up = pose[:3, :3] @ ground.up
    return np.append(up, ground.height - up @ pose[:3, 3])
