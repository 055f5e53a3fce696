"""What one update shows of one object: its outline, its range, and which edges are its own."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.calibration.view import View
from mot_tracker.core.motion.affine import Vector
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.occlusion import covered_edges, cut_edges, ends_in_a_box
from mot_tracker.core.world.outline import BOTTOM, TOP, Outline

NEAREST: Final = 1e-3  # m; the bounds of a valid range
FARTHEST: Final = 1e6
_FOLLOWED_ERROR: Final = 2.0  # the factor on the errors of a box that no detector gave


class ObjectMeasurement:
    def __init__(
        self,
        time: float,
        outline: Outline,
        camera: Camera,
        depth: float,
        detection: Detection | None,
        scan: Scan | None,
        view: View,
    ) -> None:
        """`depth` is from a depth image, or NaN. It goes before the detector's own position."""
        point: Vector = (math.nan, math.nan, depth)
        if detection is not None and not NEAREST < depth < FARTHEST:
            point = (detection.aside[0], detection.aside[1], detection.distance)
        self.time = time
        self.outline = outline
        self.camera = camera
        self.point = point  # in the optical frame, with NaN for what is unknown
        self.has_range = NEAREST < point[2] < FARTHEST
        self.is_detectors_range = detection is not None and point[2] == detection.distance
        self.has_centre = self.has_range and _is_in_box(point, camera, outline.box)
        self.cut = cut_edges(detection, view)
        self.covered = covered_edges(None if self.has_centre else detection, scan)
        self.is_clear = not (any(self.covered) or self.cut[TOP] or self.cut[BOTTOM])
        self.error_factor = _FOLLOWED_ERROR if detection is None else 1.0
        self._detection, self._scan = detection, scan

    def ends_in_a_box(self) -> bool:
        """Looked up on demand, since it matters only until an object's feet have shown."""
        return ends_in_a_box(self._detection, self._scan)


def _is_in_box(point: Vector, camera: Camera, box: Box) -> bool:
    """Some detectors fill in only the z of their position."""
    if not 0 < abs(point[0]) + abs(point[1]) < FARTHEST:
        return False
    x, y = camera.lens.pixel(point[0] / point[2], point[1] / point[2])
    return abs(x - box.x) < 2 * box.width and abs(y - box.y) < 2 * box.height
