"""Change detection: whether the stream has stopped fitting what was learned from it.

Boxes arrive at rates that the scene sets. A scan that those rates all but rule out shows another
scene, in which the priors are a better guess than the past.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.copying import Mutable
from mot_tracker.core.scan import CREDIBLE_SCORE, Scan

_RULED_OUT: Final = 7.0  # the negative log of a probability: once in a thousand
_PRIOR_SECONDS: Final = 2.0  # in which one new box is taken to have come
_LONGEST_OCCLUSION: Final = 3.0  # s for which all boxes may be missing in one and the same scene
_SHORTEST_INTERVAL: Final = 0.1  # s; a detector may find several objects some scans late, together


class SceneChange(Mutable):
    def __init__(self, memory: Memory) -> None:
        self._boxes = memory.mean(0.0, _PRIOR_SECONDS)  # per second
        self._new_boxes = memory.mean(1 / _PRIOR_SECONDS, _PRIOR_SECONDS)
        self._empty_for = 0.0  # s
        self._missing_boxes = 0.0  # that were expected in that time

    def is_shown_by(self, scan: Scan) -> bool:
        """Call it after the association, and before `learn`."""
        if not scan.detections:
            self._empty_for += scan.interval
            self._missing_boxes += self._boxes.value * scan.interval
            if self._empty_for <= _LONGEST_OCCLUSION or self._missing_boxes <= _RULED_OUT:
                return False
            self._missing_boxes = 0.0  # one emptiness is one change, however long it lasts
            return True
        self._empty_for, self._missing_boxes = 0.0, 0.0
        new = _new_boxes(scan)
        if new < 2 or new <= len(scan.detections) - len(scan.unused()):
            return False
        expected = self._new_boxes.value * max(scan.interval, _SHORTEST_INTERVAL)
        # The Chernoff bound on a Poisson count of `new` or more.
        return new > expected and new * math.log(new / expected) - new + expected > _RULED_OUT

    def learn(self, scan: Scan) -> None:
        if scan.interval > 0:
            self._boxes.add(len(scan.detections) / scan.interval, scan.interval)
            self._new_boxes.add(_new_boxes(scan) / scan.interval, scan.interval)


def _new_boxes(scan: Scan) -> int:
    """The number of credible boxes that no track explains."""
    count = 0
    for detection in scan.detections:
        if not detection.is_used and detection.score >= CREDIBLE_SCORE:
            count += 1
    return count
