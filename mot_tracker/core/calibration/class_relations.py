"""Which classes the detector confuses, such as car and truck, and which lie inside each other."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.box import iou, overlap
from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.copying import Mutable
from mot_tracker.core.labels import labels_differ
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.tolerances import INSIDE, SAME_OBJECT

SAME_BOX: Final = 0.8  # the IoU from which two boxes show one object
_PROOF: Final = 3.0  # pairs of boxes
_MOST_PAIRS: Final = 1024  # bounds the memory


class _Overlaps(Mutable):
    """Of two classes in one place."""

    def __init__(self, memory: Memory) -> None:
        self.same_box = memory.count()
        self.inside = memory.count()


class ClassRelations(Mutable):
    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._pairs: dict[tuple[str, str], _Overlaps] = {}

    def are_confused(self, first: str, second: str) -> bool:
        seen = self._pairs.get(_ordered(first, second))
        return seen is not None and seen.same_box.value >= max(seen.inside.value, _PROOF)

    def are_nested(self, first: str, second: str) -> bool:
        seen = self._pairs.get(_ordered(first, second))
        return seen is not None and seen.inside.value > max(seen.same_box.value, _PROOF)

    def learn(self, scan: Scan) -> None:
        """After the matching. Two tracks that meet are two objects, however alike their boxes."""
        if not any(labels_differ(d.label, scan.detections[0].label) for d in scan.detections):
            return
        for detection in scan.detections:
            for other in scan.touching(detection.box):
                if other.index < detection.index and labels_differ(other.label, detection.label):
                    self._count(detection, other)

    def confused(self) -> list[tuple[str, str]]:
        return [pair for pair in sorted(self._pairs) if self.are_confused(pair[0], pair[1])]

    def _count(self, first: Detection, second: Detection) -> None:
        a, b = first.box, second.box
        is_same = iou(a, b) >= SAME_BOX and not (first.is_used and second.is_used)
        is_inside = iou(a, b) < SAME_OBJECT and overlap(a, b) > INSIDE * min(a.area, b.area)
        key = _ordered(first.label, second.label)
        if not (is_same or is_inside) or (
            key not in self._pairs and len(self._pairs) >= _MOST_PAIRS
        ):
            return
        if key not in self._pairs:
            self._pairs[key] = _Overlaps(self._memory)
        seen = self._pairs[key]
        (seen.same_box if is_same else seen.inside).value += 1


def _ordered(first: str, second: str) -> tuple[str, str]:
    return (first, second) if first < second else (second, first)
