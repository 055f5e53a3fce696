"""Gating: the pairs of a track and a detection that lie close enough to be considered."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import around, iou
from mot_tracker.core.motion.dynamics import error_inflation
from mot_tracker.core.motion.kalman import Measurement
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.track import Track

_LEAST_SPREAD: Final = 0.02  # sizes; no prediction is better, whatever the filter says
_DEVIATIONS: Final = 4.0  # beyond the box's own length, within which a track looks


class Pair:
    def __init__(self, track: Track, detection: Detection, expected: Measurement) -> None:
        self.track = track
        self.detection = detection
        self.expected = expected  # the predicted box, and the variances of the innovation
        self.box = detection.whole_box(expected.box)
        self.iou = iou(expected.box, self.box)
        self.best_iou = self.iou  # among the pairs of this track
        self.log_odds = 0.0

    @property
    def is_chosen(self) -> bool:
        return self.track.detection is self.detection and not self.track.shares_detection


def expected_detection(track: Track) -> Measurement:
    x, y, box = track.state.x, track.state.y, track.state.box
    error = track.dynamics.measurement(box, error_inflation(track.score))
    least = _LEAST_SPREAD * _LEAST_SPREAD * box.area
    return Measurement(
        box,
        x.centre_variance + error.x_noise + least,
        y.centre_variance + error.y_noise + least,
        x.size_variance + error.width_noise + least,
        y.size_variance + error.height_noise + least,
    )


def gate(tracks: list[Track], scan: Scan) -> list[Pair]:
    """In the order of the tracks."""
    pairs: list[Pair] = []
    for track in tracks:
        if track.drift.pending is not None:
            continue
        expected, box = expected_detection(track), track.state.box
        reach_x = max(box.width, box.side) + _DEVIATIONS * math.sqrt(expected.x_noise)
        reach_y = max(box.height, box.side) + _DEVIATIONS * math.sqrt(expected.y_noise)
        first, best = len(pairs), 0.0
        for detection in scan.centred_in(around(box.x, box.y, reach_x, reach_y)):
            pair = Pair(track, detection, expected)
            pairs.append(pair)
            if pair.iou > best:
                best = pair.iou
        for index in range(first, len(pairs)):
            pairs[index].best_iou = best
    return pairs
