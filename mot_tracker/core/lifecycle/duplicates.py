"""How far a detection only repeats better ones."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.box import iou, overlap
from mot_tracker.core.scan import Detection, Scan

DUPLICATE: Final = 0.8  # the IoU from which the lesser of two boxes is a second box on one object
_SMALL: Final = 3.0  # a box this many times smaller than the one around it is rather another object


def redundancy(detection: Detection, scan: Scan, taken: set[Detection]) -> tuple[float, float]:
    """Its greatest IoU with those that outrank it, and the share that those of its class cover.

    The detections that are `taken` outrank the others; then the score counts.
    """
    box, rank = detection.box, _rank(detection, taken)
    best, covered = 0.0, 0.0
    for other in scan.touching(box):
        ahead = _rank(other, taken) - rank
        if ahead > 0 or (ahead == 0 and other.index < detection.index):
            best = max(best, iou(box, other.box))
            if other.label == detection.label:
                covered += overlap(box, other.box) / max(box.area, other.box.area / _SMALL)
    return best, min(covered, 1.0)


def _rank(detection: Detection, taken: set[Detection]) -> float:
    return detection.score + 1 if detection in taken else detection.score
