"""Which classes the detector confuses, such as car and truck, and which lie inside each other."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import iou, overlap
from mot_tracker.core.copying import Mutable
from mot_tracker.core.labels import labels_differ
from mot_tracker.core.scan import Detection, Scan

SAME_BOX: Final = 0.8  # the IoU from which two boxes show one object
_INSIDE: Final = 0.7  # the share of the smaller box that lies in the larger,
_PART: Final = 0.6  # and the IoU below which it is a part of that, or something before it
_PROOF: Final = 3.0  # pairs of boxes
_MEMORY: Final = 60.0  # s
_MOST_PAIRS: Final = 1024  # bounds the memory


class _Overlaps(Mutable):
    """Of two classes in one place."""

    def __init__(self, time: float) -> None:
        self.same_box = 0.0
        self.inside = 0.0
        self.time = time


class ClassRelations(Mutable):
    def __init__(self) -> None:
        self._pairs: dict[tuple[str, str], _Overlaps] = {}

    def are_confused(self, first: str, second: str) -> bool:
        seen = self._pairs.get(_ordered(first, second))
        return seen is not None and seen.same_box >= max(seen.inside, _PROOF)

    def are_nested(self, first: str, second: str) -> bool:
        seen = self._pairs.get(_ordered(first, second))
        return seen is not None and seen.inside > max(seen.same_box, _PROOF)

    def learn(self, scan: Scan) -> None:
        """After the matching. Two tracks that meet are two objects, however alike their boxes."""
        if not any(labels_differ(d.label, scan.detections[0].label) for d in scan.detections):
            return
        for detection in scan.detections:
            for other in scan.touching(detection.box):
                if other.index < detection.index and labels_differ(other.label, detection.label):
                    self._count(detection, other, scan.time)

    def confused(self) -> list[tuple[str, str]]:
        return [pair for pair in sorted(self._pairs) if self.are_confused(pair[0], pair[1])]

    def _count(self, first: Detection, second: Detection, time: float) -> None:
        a, b = first.box, second.box
        is_same = iou(a, b) >= SAME_BOX and not (first.is_used and second.is_used)
        is_inside = iou(a, b) < _PART and overlap(a, b) > _INSIDE * min(a.area, b.area)
        key = _ordered(first.label, second.label)
        if not (is_same or is_inside) or (
            key not in self._pairs and len(self._pairs) >= _MOST_PAIRS
        ):
            return
        if key not in self._pairs:
            self._pairs[key] = _Overlaps(time)
        seen = self._pairs[key]
        fading, seen.time = math.exp((seen.time - time) / _MEMORY), time
        seen.same_box = fading * seen.same_box + (1.0 if is_same else 0.0)
        seen.inside = fading * seen.inside + (1.0 if is_inside else 0.0)


def _ordered(first: str, second: str) -> tuple[str, str]:
    return (first, second) if first < second else (second, first)
