"""How near a track is, which says how far the camera's travel moves it in the image."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.copying import Mutable
from mot_tracker.core.world.camera import Camera

FIRST_SIZE: Final = 1.5  # m: the root of the area that an object shows, until the stream says
_MEASUREMENT_SHARE: Final = 0.3  # of each measured range after the first


class Range(Mutable):
    """An object keeps its size in metres, so its depth follows from its size in pixels."""

    def __init__(self) -> None:
        self.inverse_size = 1 / FIRST_SIZE  # 1/m
        self.is_measured = False
        # How fast the last travel moved x, y, width and height, at an inverse size of 1.
        self.parallax = (0.0, 0.0, 0.0, 0.0)

    def inverse_depth(self, box: Box, camera: Camera | None) -> float:
        return 0.0 if camera is None else self.inverse_size * box.side / camera.focal_length

    def measure(self, depth: float, box: Box, camera: Camera) -> None:
        found = camera.focal_length / (depth * box.side)
        share = _MEASUREMENT_SHARE if self.is_measured else 1.0
        self.inverse_size += share * (found - self.inverse_size)
        self.is_measured = True
