"""One answer of the detector, with what every part wants to know of its boxes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.motion.boxes import area, to_cxwh
from mot_tracker.motion.pairs import touching
from mot_tracker.tracks.view import View
from mot_tracker.values import Array, Detections
from mot_tracker.vision import colour
from mot_tracker.vision.frame import Frame


@dataclass
class Sighting:
    found: Detections
    time: float
    interval: float  # since the detector's last answer
    cxwh: Array
    areas: Array
    cut: Array  # (D, 4): the sides that the border has cut off
    is_cut: Array
    overlaps: tuple[Array, Array, Array]  # each two boxes that touch, both ways, and the area
    covered: Array  # the share of each box that others overlap
    signatures: Array | None

    @classmethod
    def of(
        cls, found: Detections, frame: Frame | None, view: View, time: float, interval: float
    ) -> Sighting:
        cxwh, areas, cut = to_cxwh(found.xyxy), area(found.xyxy), view.cut_sides(found.xyxy)
        first, second, shared = touching(found.xyxy, found.xyxy)
        other = first != second
        overlaps = first[other], second[other], shared[other]
        covered = np.minimum(np.bincount(overlaps[0], overlaps[2], len(found)) / areas, 1)
        signatures = colour.signatures(frame, cxwh) if frame else None
        return cls(
            found, time, interval, cxwh, areas, cut, cut.any(1), overlaps, covered, signatures
        )
