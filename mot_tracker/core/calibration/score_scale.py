"""Reads the scores of a detector that is never confident as if it sometimes were.

Weak boxes alone prove nothing, since a good detector gives them to a coat on a hook. Only a weak
box that travels shows that this detector calls real objects weak.
"""

from __future__ import annotations

import logging
import math
from typing import Final

from mot_tracker.core.box import Box, iou
from mot_tracker.core.calibration.fading import Memories
from mot_tracker.core.copying import Mutable
from mot_tracker.core.numbers import length
from mot_tracker.core.scan import CREDIBLE_SCORE, Detection

_log = logging.getLogger("mot_tracker")

_STRETCHED_TO: Final = 0.85  # a usual detector's best score
_MOST_STRETCH: Final = 5.0
_PROOF: Final = 8  # scans
_TRAVEL: Final = 0.4  # sizes
_SAME_OBJECT: Final = 0.1  # IoU from one scan to the next
_MOST_MISSES: Final = 2  # scans in a row
_MOST_RUNS: Final = 16  # bounds the cost


class _Run(Mutable):
    """Weak boxes that overlap from scan to scan."""

    def __init__(self, box: Box) -> None:
        self.first = box
        self.last = box
        self.hits = 1
        self.misses = 0
        self.has_travelled = False

    def extend(self, box: Box) -> None:
        self.last, self.hits, self.misses = box, self.hits + 1, 0
        # A box that breathes moves one edge. One that travels moves the opposite edge too.
        x = _shared(box.left - self.first.left, box.right - self.first.right)
        y = _shared(box.top - self.first.top, box.bottom - self.first.bottom)
        if self.hits >= _PROOF and length(x, y) > _TRAVEL * box.side:
            self.has_travelled = True


class ScoreScale(Mutable):
    def __init__(self, memories: Memories) -> None:
        self.stretch = 1.0
        # Of scans with a credible box. One stray score vouches for seconds, and many for hours.
        self._credible_lately = memories.scene.count()
        self._credible_ever = memories.equipment.count()
        self._travels = memories.motion.count()  # scans with a weak box that has travelled
        self._best = memories.camera.count()  # the highest weak score
        self._runs: list[_Run] = []
        self._weak_scans = 0

    def rescale(self, detections: list[Detection], may_stretch: bool) -> None:
        best = max([detection.given_score for detection in detections]) if detections else 0.0
        if best >= CREDIBLE_SCORE:
            self._credible_lately.value += 1
            self._credible_ever.value += 1
        self.stretch = 1.0
        if self._credible_lately.value > 0.5 or self._credible_ever.value > _PROOF:
            self._best.value = 0.0
            self._runs.clear()
            return
        self._best.value = max(best, self._best.value)
        self._follow(detections[:_MOST_RUNS])
        self._weak_scans += int(best > 0)
        if best > 0 and self._weak_scans == _PROOF:
            _warn(self._best.value, may_stretch)
        if may_stretch and self._travels.value > 0.5:
            self.stretch = _STRETCHED_TO / max(self._best.value, _STRETCHED_TO / _MOST_STRETCH)
            for detection in detections:
                detection.score = min(detection.given_score * self.stretch, 1.0)

    def _follow(self, detections: list[Detection]) -> None:
        for run in self._runs:
            run.misses += 1
        for detection in detections:
            nearest: _Run | None = None
            most = _SAME_OBJECT
            for run in self._runs:
                if run.misses and iou(run.last, detection.box) > most:
                    nearest, most = run, iou(run.last, detection.box)
            if nearest is None:
                self._runs.append(_Run(detection.box))
            else:
                nearest.extend(detection.box)
        self._runs = [run for run in self._runs if run.misses <= _MOST_MISSES]
        if any(run.has_travelled for run in self._runs):
            self._travels.value += 1


def _shared(first: float, second: float) -> float:
    return min(abs(first), abs(second)) if first * second > 0 else 0.0


def _warn(best: float, may_stretch: bool) -> None:
    _log.warning(
        "the detector's scores stay under %.2f, so %s; to choose yourself, set "
        "detections.score_high",
        math.floor(100 * best + 1) / 100,
        "they are scaled up while a box travels" if may_stretch else "few or none count",
    )
