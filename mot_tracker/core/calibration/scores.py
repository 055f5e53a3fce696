"""The scores of detections on confirmed tracks, and of those that no track explains."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.copying import Mutable

_BINS: Final = 8  # of scores; more would take too long to fill
_PRIOR_COUNT: Final = 5.0  # detections


class _Histogram(Mutable):
    def __init__(self, memory: Memory, prior_shares: list[float]) -> None:
        self._counts = [memory.count() for _ in prior_shares]
        self._total = memory.count()
        self._prior_shares = prior_shares

    def count(self, score: float) -> None:
        self._counts[_bin(score)].value += 1
        self._total.value += 1

    def share(self, index: int) -> float:
        count = self._counts[index].value + _PRIOR_COUNT * self._prior_shares[index]
        return count / (self._total.value + _PRIOR_COUNT)

    def mean(self) -> float:
        return sum([(index + 0.5) / _BINS * self.share(index) for index in range(_BINS)])


class ScoreHistograms(Mutable):
    def __init__(self, memory: Memory) -> None:
        rising = [2 * (index + 1) / (_BINS * (_BINS + 1)) for index in range(_BINS)]
        self.tracked = _Histogram(memory, rising)
        self.unexplained = _Histogram(memory, [1 / _BINS] * _BINS)

    def log_ratio(self, score: float) -> float:
        """The log of how much likelier a score is on a tracked object than on clutter."""
        return math.log(self.tracked.share(_bin(score)) / self.unexplained.share(_bin(score)))


def _bin(score: float) -> int:
    return max(math.ceil(score * _BINS) - 1, 0)
