"""What a score is worth, class by class: how often the detector loses such a box again.

A real object is found in scan after scan, and clutter is not. That needs no labels to learn, and
holds whether the detector calls its good boxes 0.8 or 0.999.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.copying import Mutable
from mot_tracker.core.numbers import clamp

_GRADES: Final = 8  # of scores, one unit of log odds apart
_LOWEST_GRADE: Final = -1.5  # log odds; a score of 0.18
_SUREST: Final = 0.999
_MEMORY: Final = 30.0  # s
_FADE_EVERY: Final = 1.0  # s
_USUAL_LOSS: Final = 0.05  # per scan, of a good detector's boxes before the stream has told
_LEAST_LOSS: Final = 0.01  # every object leaves in the end
_STREAM_PRIOR: Final = 4.0  # boxes
_CLASS_PRIOR: Final = 8.0  # boxes, for which a class is taken to be like all the others
_MOST_CLASSES: Final = 256  # bounds the memory; COCO has 80


def grade_of(score: float) -> int:
    score = clamp(score, 1 - _SUREST, _SUREST)
    return min(max(math.floor(math.log(score / (1 - score)) - _LOWEST_GRADE), 0), _GRADES - 1)


class _Tally(Mutable):
    def __init__(self) -> None:
        self.boxes = 0.0
        self.losses = 0.0

    def loss_rate(self, prior: float, weight: float) -> float:
        """A deviation below the count, so that a few chance losses condemn nothing."""
        losses = max(self.losses - math.sqrt(self.losses), 0.0)
        return (losses + weight * prior) / (self.boxes + weight)


class Reliability(Mutable):
    def __init__(self) -> None:
        self.least_loss_rate = _USUAL_LOSS  # that of the stream's best boxes
        self._all = _tallies()
        self._by_class: dict[str, list[_Tally]] = {}
        self._faded_at = 0.0

    def loss_rate(self, label: str, grade: int) -> float:
        """The probability that a track misses the scan after such a box."""
        rate = self._all[grade].loss_rate(self.least_loss_rate, _STREAM_PRIOR)
        own = self._by_class.get(label)
        if own is not None:
            rate = own[grade].loss_rate(rate, _CLASS_PRIOR)
        return max(rate, self.least_loss_rate)

    def has_failed(self, label: str, grade: int) -> bool:
        """Whether boxes of this very class and grade have been lost more than once."""
        tallies = self._by_class.get(label) if label else self._all
        return tallies is not None and tallies[grade].losses > 1

    def count(self, label: str, grade: int, is_lost: bool) -> None:
        if label and label not in self._by_class and len(self._by_class) < _MOST_CLASSES:
            self._by_class[label] = _tallies()
        _add(self._all[grade], is_lost)
        if label in self._by_class:
            _add(self._by_class[label][grade], is_lost)

    def finish_scan(self, time: float) -> None:
        if time - self._faded_at > _FADE_EVERY:
            fading, self._faded_at = math.exp((self._faded_at - time) / _MEMORY), time
            for tallies in [self._all, *self._by_class.values()]:
                for tally in tallies:
                    tally.boxes *= fading
                    tally.losses *= fading
        least = 1.0
        for tally in self._all:
            if tally.boxes >= 1:
                rate = (tally.losses + _STREAM_PRIOR * _USUAL_LOSS) / (tally.boxes + _STREAM_PRIOR)
                least = min(least, rate)
        self.least_loss_rate = max(least, _LEAST_LOSS)

    def clutter_share(self, label: str) -> float:
        """The share of a class's tracked boxes, of any score, that the next scan did not repeat."""
        rate = _total(self._all).loss_rate(_USUAL_LOSS, _STREAM_PRIOR)
        own = self._by_class.get(label)
        rate = rate if own is None else _total(own).loss_rate(rate, _CLASS_PRIOR)
        return max(rate, _LEAST_LOSS)


def _total(tallies: list[_Tally]) -> _Tally:
    total = _Tally()
    for tally in tallies:
        total.boxes += tally.boxes
        total.losses += tally.losses
    return total


def _tallies() -> list[_Tally]:
    return [_Tally() for _ in range(_GRADES)]


def _add(tally: _Tally, is_lost: bool) -> None:
    tally.boxes += 1
    if is_lost:
        tally.losses += 1
