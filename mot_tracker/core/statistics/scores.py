"""What this detector's scores are worth."""

from __future__ import annotations

import logging
import math
from typing import Final

from mot_tracker.core.copying import Mutable
from mot_tracker.core.scan import Detection

_log = logging.getLogger("mot_tracker")

_BINS: Final = 8  # of scores; more would take too long to fill
_PRIOR_COUNT: Final = 5.0  # detections: of any score if unexplained, and likelier high if tracked

_CONFIDENT: Final = 0.5  # a score that a usual detector gives its good boxes, at least
_STRETCHED_TO: Final = 0.85  # a usual detector's best score
_MOST_STRETCH: Final = 5.0
_PROOF: Final = 8  # scans with nothing but weak boxes
# Each confident scan vouches for the detector this long, so that an empty room's faint ghosts
# stay faint, and one stray score locks nothing in.
_VOUCHES: Final = 10.0  # s
_LONGEST_TRUST: Final = 86400.0  # s
_MEMORY: Final = 60.0  # s, of the best weak score


class ScoreHistogram(Mutable):
    """The scores of detections on confirmed tracks, and of those that no track explains."""

    def __init__(self) -> None:
        self._tracked = [0.0] * _BINS
        self._unexplained = [0.0] * _BINS
        self._tracked_count = 0.0
        self._unexplained_count = 0.0

    def count_tracked(self, score: float) -> None:
        self._tracked[_bin(score)] += 1
        self._tracked_count += 1

    def count_unexplained(self, score: float) -> None:
        self._unexplained[_bin(score)] += 1
        self._unexplained_count += 1

    def fade(self, factor: float) -> None:
        for index in range(_BINS):
            self._tracked[index] *= factor
            self._unexplained[index] *= factor
        self._tracked_count *= factor
        self._unexplained_count *= factor

    def log_ratio(self, score: float) -> float:
        """The log of how much likelier a score is on a tracked object than on clutter."""
        return math.log(self._if_tracked(_bin(score)) / self._if_unexplained(_bin(score)))

    def mean_tracked(self) -> float:
        return sum([(i + 0.5) / _BINS * self._if_tracked(i) for i in range(_BINS)])

    def mean_unexplained(self) -> float:
        return sum([(i + 0.5) / _BINS * self._if_unexplained(i) for i in range(_BINS)])

    def _if_tracked(self, index: int) -> float:
        prior = _PRIOR_COUNT * 2 * (index + 1) / (_BINS * (_BINS + 1))
        return (self._tracked[index] + prior) / (self._tracked_count + _PRIOR_COUNT)

    def _if_unexplained(self, index: int) -> float:
        prior = _PRIOR_COUNT / _BINS
        return (self._unexplained[index] + prior) / (self._unexplained_count + _PRIOR_COUNT)


def _bin(score: float) -> int:
    return max(math.ceil(score * _BINS) - 1, 0)


class ScoreScale(Mutable):
    """Reads the scores of a detector that is never confident as if it sometimes were."""

    def __init__(self, least: float, birth_score: float, may_stretch: bool) -> None:
        self.stretch = 1.0
        self._least = least
        self._needed = max(least, birth_score)
        self._may_stretch = may_stretch
        self._trusted_until = -math.inf
        self._weak_scans = 0
        self._best = 0.0
        self._best_at = 0.0
        self._has_warned = False

    def select(self, detections: list[Detection], time: float) -> list[Detection]:
        """The detections that count, with their scores rescaled."""
        if detections:
            self._learn(max([detection.given_score for detection in detections]), time)
        for detection in detections:
            detection.score = min(detection.given_score * self.stretch, 1.0)
        return [detection for detection in detections if detection.score >= self._least]

    def _learn(self, best: float, time: float) -> None:
        if best >= _CONFIDENT:
            trusted = max(self._trusted_until, time) + _VOUCHES
            self._trusted_until = min(trusted, time + _LONGEST_TRUST)
            self.stretch, self._weak_scans, self._best = 1.0, 0, 0.0
            return
        self._best = max(best, self._best * math.exp((self._best_at - time) / _MEMORY))
        self._best_at = time
        self._weak_scans += 1
        if self._weak_scans < _PROOF or time < self._trusted_until:
            return
        if self._may_stretch:
            self.stretch = _STRETCHED_TO / max(self._best, _STRETCHED_TO / _MOST_STRETCH)
        if not self._has_warned and (self._may_stretch or self._best <= self._needed):
            self._has_warned = True
            outcome = f"they count {self.stretch:.1f}-fold" if self._may_stretch else "none counts"
            _log.warning(
                "the detector's scores stay under %.2f, so %s; to choose yourself, set "
                "detections.score_high or tracks.birth_score",
                math.floor(100 * self._best + 1) / 100,
                outcome,
            )
