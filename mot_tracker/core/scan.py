"""One message of the detector, as objects."""

from __future__ import annotations

import math
from typing import Any, Final

from mot_tracker.core.box import SMALLEST_SIDE, Box, overlap
from mot_tracker.core.copying import Mutable
from mot_tracker.core.native import mypyc_attr
from mot_tracker.core.neighbours import BoxIndex

QUICK_DETECTOR: Final = 0.045  # s between scans; below it, one adds little to the last
SLOW_DETECTOR: Final = 0.15  # s; above it, one object may take another's place between scans
CREDIBLE_SCORE: Final = 0.5  # of a box that is more likely right than not
SAME_DEPTH: Final = 0.03  # of a box's height; nearer bottom edges do not say who is in front
_FROM_ABOVE: Final = 0.2  # the chance that the box which ends higher is in front
_TRUNCATED: Final = 0.4  # the cleanness of a box that the border cuts
_LEAST_CLEANNESS: Final = 0.03
_FARTHEST: Final = 1e6  # px; beyond it, squares of box sides overflow single precision


@mypyc_attr(acyclic=True)
class Detection(Mutable):
    def __init__(self, row: int, box: Box, score: float, label: str, distance: float) -> None:
        self.row = row  # among the detections as the caller gave them, or -1
        self.index = -1  # in its scan
        self.box = box
        self.score = score  # rescaled if the detector is never confident
        self.given_score = score
        self.label = label
        self.distance = distance  # m along the optical axis; NaN if unknown
        self.aside = (math.nan, math.nan)  # m: x and y of the detector's own position
        self.colours: Any = None  # a signature from `vision.colour`, if there is an image
        self.chroma = (0.0, 0.0)  # its mean red and blue difference
        self.embedding: Any = None  # a unit vector from the caller, if there is one
        self.occlusion = 0.0  # the share of the box that other detections overlap
        self.hidden_share = 0.0  # the same, by those that are probably in front
        self.is_used = False  # whether a track explains it
        self.is_guessed = False  # or only guesses so, in a two-point initiation
        # Which of its edges are the view's border rather than the object's.
        self.cut_left = False
        self.cut_top = False
        self.cut_right = False
        self.cut_bottom = False
        self.is_truncated = False

    @property
    def border(self) -> tuple[float, float]:
        """The way out of the view where that truncates it, as -1, 0 or 1 along x and y."""
        x = 1.0 if self.cut_right else -1.0 if self.cut_left else 0.0
        return x, 1.0 if self.cut_bottom else -1.0 if self.cut_top else 0.0

    @property
    def cleanness(self) -> float:
        """Up to 1: how far its appearance is its whole object's, and no other's."""
        shown = (1 - self.hidden_share) * (1 - self.hidden_share)
        return max(_TRUNCATED * shown if self.is_truncated else shown, _LEAST_CLEANNESS)

    def vector(self, kind: int) -> Any:
        """Its colours for the kind 0, and its embedding for 1."""
        return self.embedding if kind else self.colours

    def whole_box(self, expected: Box) -> Box:
        """Its box, extended beyond the border to the expected size where it is truncated."""
        if not self.is_truncated:
            return self.box
        box = self.box
        lacks_x, lacks_y = (
            max(expected.width - box.width, 0.0),
            max(expected.height - box.height, 0.0),
        )
        return Box(
            box.left - lacks_x if self.cut_left else box.left,
            box.top - lacks_y if self.cut_top else box.top,
            box.right + lacks_x if self.cut_right else box.right,
            box.bottom + lacks_y if self.cut_bottom else box.bottom,
        )


class Scan(Mutable):
    """The detections at `time`, which came `interval` seconds after the previous ones."""

    def __init__(self, detections: list[Detection], time: float, interval: float) -> None:
        self.detections = detections
        self.time = time
        self.interval = interval
        self.cut_at = -math.inf  # when the images last showed another scene all at once
        # Pairs that may yet prove to be parts of one object.
        self.possible_parts: list[tuple[Detection, Detection]] = []
        self._index = _indexed(detections)

    def drop(self, spare: list[Detection]) -> None:
        """Drop these, and take in that the others' boxes may have changed."""
        self.detections = [detection for detection in self.detections if detection not in spare]
        self._index = _indexed(self.detections)

    def touching(self, box: Box) -> list[Detection]:
        return self._index.touching(box)

    def centred_in(self, gate: Box) -> list[Detection]:
        return self._index.centred_in(gate)

    def unused(self) -> list[Detection]:
        return [detection for detection in self.detections if not detection.is_used]


def _indexed(detections: list[Detection]) -> BoxIndex[Detection]:
    """Also sets each one's `index`, `occlusion` and `hidden_share`."""
    boxes = BoxIndex(detections, [detection.box for detection in detections])
    for index, detection in enumerate(detections):
        box, covered, hidden = detection.box, 0.0, 0.0
        for other in boxes.touching(box):
            if other is not detection:
                shared = overlap(box, other.box)
                covered += shared
                # On the ground, the box that ends lower is in front. From above, either may be.
                is_in_front = other.box.bottom > box.bottom - SAME_DEPTH * box.height
                hidden += shared if is_in_front else _FROM_ABOVE * shared
        detection.index, detection.occlusion = index, min(covered / box.area, 1.0)
        detection.hidden_share = min(hidden / box.area, 1.0)
    return boxes


def sound_detections(
    xyxy: list[float], scores: list[float], labels: list[str], distances: list[float]
) -> list[Detection]:
    """Leaves out boxes with no area, and those with NaN or infinite numbers. `xyxy` is flat."""
    detections: list[Detection] = []
    for row, score in enumerate(scores):
        at = 4 * row
        left, top, right, bottom = xyxy[at], xyxy[at + 1], xyxy[at + 2], xyxy[at + 3]
        if (
            -_FARTHEST < left < right - SMALLEST_SIDE
            and -_FARTHEST < top < bottom - SMALLEST_SIDE
            and max(right, bottom) < _FARTHEST
            and score - score == 0
        ):
            box = Box(left, top, right, bottom)
            detections.append(Detection(row, box, score, labels[row], distances[row]))
    return detections
