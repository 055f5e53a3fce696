"""Track stitching: is a newly confirmed track the continuation of a lost one?

A target that darts, or comes out of hiding in another shape, fits its own track too badly to be
matched. Once the new track has proved not to be clutter, the only other reading is a birth.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.association.assignment import assign
from mot_tracker.core.box import around
from mot_tracker.core.classifier import Classifier, Features
from mot_tracker.core.copying import Mutable
from mot_tracker.core.labels import labels_differ
from mot_tracker.core.lifecycle.strangers import follows_behind, looks_unlike
from mot_tracker.core.numbers import square
from mot_tracker.core.scan import Scan
from mot_tracker.core.shape import LOG_DIAGONAL
from mot_tracker.core.track import Track, by_place

_REACH: Final = 3.0  # diagonals of the lost track,
_DEVIATIONS: Final = 3.0  # plus deviations of its place
_ON_COURSE: Final = 0.5  # diagonals
_MOMENT: Final = 0.1  # s, added to times that may be 0
_USUAL_SIMILARITY: Final = 0.7  # of colours; it speaks neither for nor against
_LEAST_SPREAD: Final = 1e-12  # diagonals^4


class Stitch:
    def __init__(self, new: Track, lost: Track) -> None:
        self.new = new
        self.lost = lost
        self.features: Features = {}  # of the log odds that they are one object
        self.place_odds = 0.0  # what their metres add to those


class Stitcher(Mutable):
    def __init__(self, weights: dict[str, float]) -> None:
        self._stitch = Classifier("stitch", weights)

    def candidates(self, new: list[Track], tracks: list[Track], scan: Scan) -> list[Stitch]:
        index, time, stitches = by_place(new), scan.time, []
        rivals: dict[Track, int] = {}
        for lost in tracks:
            if not lost.id or lost.history.resolved_at >= time or lost.drift.pending is not None:
                continue
            x, y, reach = lost.state.x, lost.state.y, _REACH * _usual_diagonal(lost)
            reach_x = reach + _DEVIATIONS * math.sqrt(x.centre_variance)
            reach_y = reach + _DEVIATIONS * math.sqrt(y.centre_variance)
            for track in index.centred_in(around(x.centre, y.centre, reach_x, reach_y)):
                if _may_be_one(track, lost, scan):
                    stitches.append(Stitch(track, lost))
                    rivals[track] = rivals.get(track, 0) + 1
        for stitch in stitches:
            stitch.features = self._features(stitch.new, stitch.lost, rivals[stitch.new], time)
        return stitches

    def stitch(self, candidates: list[Stitch]) -> None:
        rows = [stitch.lost.serial for stitch in candidates]
        columns = [stitch.new.serial for stitch in candidates]
        values = [self._stitch.log_odds(s.features) + s.place_odds for s in candidates]
        for index in assign(rows, columns, values):
            candidates[index].new.take_over(candidates[index].lost)

    def _features(self, new: Track, lost: Track, rivals: int, time: float) -> Features:
        diagonal, unseen, age = (
            _usual_diagonal(lost),
            time - lost.history.detected_at,
            time - new.history.born_at,
        )
        off_course = _squared_gap(new, lost, age) / square(_ON_COURSE * diagonal)
        spread = lost.state.x.centre_variance * lost.state.y.centre_variance
        features = {
            "off_course": math.log(1 + off_course),
            "uncertainty": math.log(spread / square(square(diagonal)) + _LEAST_SPREAD) / 2,
            "length": abs(math.log(new.state.box.diagonal / diagonal)),
            "unseen": math.log(unseen + _MOMENT),
            "rivals": math.log(float(rivals)),
        }
        if lost.appearance.colours is not None and new.appearance.colours is not None:
            features["colour"] = (
                lost.appearance.colours.similarity(new.appearance.colours.signature)
                - _USUAL_SIMILARITY
            )
        return features


def _may_be_one(new: Track, lost: Track, scan: Scan) -> bool:
    detection, unseen, x, y = (
        new.match.detection,
        scan.time - lost.history.detected_at,
        lost.state.x,
        lost.state.y,
    )
    last_x, last_y = x.centre - unseen * x.velocity, y.centre - unseen * y.velocity
    return (
        detection is not None
        and lost.history.resolved_at
        < new.history.born_at  # two that were seen side by side are two objects
        and not labels_differ(lost.label, detection.label)
        and not follows_behind(new, lost, last_x, last_y)
        and not looks_unlike(lost, detection.colours, detection.chroma, scan)
    )


def _usual_diagonal(track: Track) -> float:
    return math.exp(track.appearance.shape[LOG_DIAGONAL])


def _squared_gap(first: Track, second: Track, ago: float) -> float:
    """Between where the courses of two tracks were, some seconds ago."""
    a, b = first.state, second.state
    x = a.x.centre - ago * a.x.velocity - b.x.centre + ago * b.x.velocity
    y = a.y.centre - ago * a.y.velocity - b.y.centre + ago * b.y.velocity
    return x * x + y * y
