"""What a score is worth, class by class: how often the detector loses such a box again.

A real object is found in scan after scan, and clutter is not. That needs no labels to learn, and
holds whether the detector calls its good boxes 0.8 or 0.999.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.copying import Mutable
from mot_tracker.core.numbers import clamp
from mot_tracker.core.scan import Scan
from mot_tracker.core.track import Track

_GRADES: Final = 8  # of scores, one unit of log odds apart
_LOWEST_GRADE: Final = -1.5  # log odds; a score of 0.18
_SUREST: Final = 0.999
_TRACK_MEMORY: Final = 4.0  # s, of one track's own record
_USUAL_LOSS: Final = 0.05  # per scan, of a good detector's boxes before the stream has told
_LEAST_LOSS: Final = 0.01  # every object leaves in the end
_STREAM_PRIOR: Final = 4.0  # boxes
_CLASS_PRIOR: Final = 8.0  # boxes, for which a class is taken to be like all the others
_MOST_CLASSES: Final = 256  # bounds the memory; COCO has 80


def grade_of(score: float) -> int:
    score = clamp(score, 1 - _SUREST, _SUREST)
    return min(max(math.floor(math.log(score / (1 - score)) - _LOWEST_GRADE), 0), _GRADES - 1)


class _Tally(Mutable):
    def __init__(self, memory: Memory) -> None:
        self.boxes = memory.count()
        self.losses = memory.count()


class Reliability(Mutable):
    def __init__(self, memory: Memory) -> None:
        self.least_loss_rate = _USUAL_LOSS  # that of the stream's best boxes
        self._memory = memory
        self._all = [_Tally(memory) for _ in range(_GRADES)]
        self._by_class: dict[str, list[_Tally]] = {}

    def loss_rate(self, label: str, grade: int) -> float:
        """The probability that a track misses the scan after such a box."""
        tally, own = self._all[grade], self._by_class.get(label)
        rate = _rate(tally.losses.value, tally.boxes.value, self.least_loss_rate, _STREAM_PRIOR)
        if own is not None:
            rate = _rate(own[grade].losses.value, own[grade].boxes.value, rate, _CLASS_PRIOR)
        return max(rate, self.least_loss_rate)

    def clutter_share(self, label: str) -> float:
        """The share of a class's tracked boxes, of any score, that the next scan did not repeat."""
        rate, own = _overall_rate(self._all, _USUAL_LOSS, _STREAM_PRIOR), self._by_class.get(label)
        return max(rate if own is None else _overall_rate(own, rate, _CLASS_PRIOR), _LEAST_LOSS)

    def has_failed(self, label: str, grade: int) -> bool:
        """Whether boxes of this very class and grade have been lost more than once."""
        tallies = self._by_class.get(label) if label else self._all
        return tallies is not None and tallies[grade].losses.value > 1

    def learn(self, tracks: list[Track], scan: Scan) -> None:
        """Also keeps each track's own record. Call it before they count their hits and misses."""
        kept = math.exp(-scan.interval / _TRACK_MEMORY)
        for track in tracks:
            history, status = track.history, track.status
            if not history.misses and not history.is_merged and not track.drift.is_out_of_view:
                grade, lost = grade_of(history.score), 1.0 if track.match.detection is None else 0.0
                expected = self.loss_rate(track.label, grade)
                status.expected_losses = kept * status.expected_losses + expected
                status.losses = kept * status.losses + lost
                self._count(track.label, grade, lost)
        least = math.inf
        for tally in self._all:
            if tally.boxes.value >= 1:
                losses = tally.losses.value + _STREAM_PRIOR * _USUAL_LOSS
                least = min(least, losses / (tally.boxes.value + _STREAM_PRIOR))
        self.least_loss_rate = max(least, _LEAST_LOSS) if least < 1 else _USUAL_LOSS

    def _count(self, label: str, grade: int, lost: float) -> None:
        if label and label not in self._by_class and len(self._by_class) < _MOST_CLASSES:
            self._by_class[label] = [_Tally(self._memory) for _ in range(_GRADES)]
        for tallies in (self._all, self._by_class.get(label)):
            if tallies is not None:
                tallies[grade].boxes.value += 1
                tallies[grade].losses.value += lost


def _rate(losses: float, boxes: float, prior: float, weight: float) -> float:
    """A deviation below the count, so that a few chance losses condemn nothing."""
    return (max(losses - math.sqrt(losses), 0.0) + weight * prior) / (boxes + weight)


def _overall_rate(tallies: list[_Tally], prior: float, weight: float) -> float:
    losses, boxes = 0.0, 0.0
    for tally in tallies:
        losses += tally.losses.value
        boxes += tally.boxes.value
    return _rate(losses, boxes, prior, weight)
