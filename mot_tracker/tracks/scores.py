"""Read the scores of a detector that is never confident as if it sometimes were."""

from __future__ import annotations

import logging

import numpy as np

from mot_tracker.values import Array, Detections

_log = logging.getLogger("mot_tracker")

_CONFIDENT, _STRETCHED_TO, _MOST_STRETCH = 0.5, 0.85, 5.0
_PROOF = 8  # answers with nothing but weak boxes
# Each confident answer vouches for the detector this long, so that an empty room's faint ghosts
# stay faint, and one stray score locks nothing in.
_VOUCHES, _LONGEST_TRUST = 10.0, 86400.0
_MEMORY = 60.0  # s, of the best weak score


class ScoreScale:
    def __init__(self, least: float, may_stretch: bool) -> None:
        self.stretch = 1.0
        self._least, self._may_stretch = least, may_stretch
        self._trusted_until, self._weak_answers, self._best, self._time = -np.inf, 0, 0.0, 0.0
        self._warned = False

    def read(self, found: Detections, time: float, needed: float) -> tuple[Detections, Array]:
        """The detections that count, with their scores as they are meant, and their rows.

        `needed` is the score from which a box may start a track.
        """
        if len(found):
            self._learn(max(found.scores.tolist()), time, max(needed, self._least))
        kept = (found.scores * self.stretch >= self._least).nonzero()[0]
        if len(kept) < len(found) or self.stretch > 1:
            found = found[kept]
            found.scores = np.minimum(found.scores * self.stretch, 1)
        return found, kept

    def _learn(self, best: float, time: float, needed: float) -> None:
        if best >= _CONFIDENT:
            trusted = max(self._trusted_until, time) + _VOUCHES
            self._trusted_until = min(trusted, time + _LONGEST_TRUST)
            self.stretch, self._weak_answers, self._best = 1.0, 0, 0.0
            return
        self._best = max(best, self._best * np.exp((self._time - time) / _MEMORY))
        self._time, self._weak_answers = time, self._weak_answers + 1
        if self._weak_answers < _PROOF or time < self._trusted_until:
            return
        if self._may_stretch:
            self.stretch = min(_STRETCHED_TO / max(self._best, 1e-9), _MOST_STRETCH)
        if not self._warned and (self._may_stretch or self._best <= needed):
            self._warned = True
            outcome = f"they count {self.stretch:.1f}-fold" if self._may_stretch else "none counts"
            _log.warning(
                "the detector's scores stay under %.2f, so %s; to choose yourself, set "
                "detections.score_high or tracks.birth_score",
                *(self._best + 0.005, outcome),
            )
