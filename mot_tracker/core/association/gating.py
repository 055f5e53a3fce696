"""Gating: the pairs of a track and a detection that lie close enough to be considered."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box, around, iou
from mot_tracker.core.labels import labels_differ
from mot_tracker.core.motion.dynamics import error_inflation
from mot_tracker.core.motion.kalman import Measurement
from mot_tracker.core.native import mypyc_attr
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.tolerances import GATE, IMPLAUSIBLE_SQUARED, OUTAGE
from mot_tracker.core.track import Track

_LEAST_SPREAD: Final = 0.02  # sizes; no prediction is better, whatever the filter says
_MUCH_BETTER: Final = 0.5  # IoU; a track with so much better a box passes over an outlier
_TARGET_UNSEEN: Final = 0.3  # s without its box, after which a locked track must be re-identified


@mypyc_attr(acyclic=True)
class Pair:
    def __init__(
        self,
        track: Track,
        detection: Detection,
        expected: Measurement,
        box: Box,
        iou: float,
        best_iou: float,
        distance: float,
    ) -> None:
        self.track = track
        self.detection = detection
        self.expected = expected  # the predicted box, and the variances of the innovation
        self.box = box  # the detection's, completed to the expected size if it is truncated
        self.iou = iou
        self.best_iou = best_iou  # among the pairs of this track
        self.distance = distance  # squared deviations
        self.is_other_class = labels_differ(track.label, detection.label)
        # Set when it is weighed:
        self.edge_change = 0.0
        self.similarity = 1.0  # of the colours
        self.colour_distance = 0.0
        self.appearance = 0.0  # the log likelihood ratio by the views of its whole life
        self.resemblance = 0.0  # in edges and colours, as log odds against a rival track
        self.log_odds = 0.0

    @property
    def is_chosen(self) -> bool:
        return (
            self.track.match.detection is self.detection and not self.track.match.shares_detection
        )


def expected_detection(track: Track) -> Measurement:
    x, y, box = track.state.x, track.state.y, track.state.box
    error = track.dynamics.measurement(box, error_inflation(track.history.score))
    least = _LEAST_SPREAD * _LEAST_SPREAD * box.area
    return Measurement(
        box,
        x.centre_variance + error.x_noise + least,
        y.centre_variance + error.y_noise + least,
        x.size_variance + error.width_noise + least,
        y.size_variance + error.height_noise + least,
    )


def squared_distance(expected: Measurement, found: Box) -> float:
    """Between the centres, in deviations: the Mahalanobis distance."""
    x, y = found.x - expected.box.x, found.y - expected.box.y
    return x * x / expected.x_noise + y * y / expected.y_noise


def gate(tracks: list[Track], scan: Scan, locked: int) -> list[Pair]:
    """In the order of the tracks. `locked` is the id of the target, or 0."""
    pairs: list[Pair] = []
    for track in tracks:
        if track.drift.pending is None and not _needs_recognising(track, scan.time, locked):
            _add_pairs(track, scan, pairs)
    return pairs


def _needs_recognising(track: Track, time: float, locked: int) -> bool:
    """Whether it has been lost so long that one box is too little to say that it is back."""
    if track.history.misses < 2 or not track.id or not track.appearance.has_views:
        return False
    unseen = time - track.history.detected_at
    if track.id == locked:
        return unseen > _TARGET_UNSEEN
    # While others were in view, it was most likely behind one, and its course says enough.
    return not track.drift.was_out_of_view and unseen - track.history.missed_for > OUTAGE


def _add_pairs(track: Track, scan: Scan, pairs: list[Pair]) -> None:
    expected, box = expected_detection(track), track.state.box
    reach_x = max(box.width, box.side) + GATE * math.sqrt(expected.x_noise)
    reach_y = max(box.height, box.side) + GATE * math.sqrt(expected.y_noise)
    within = scan.centred_in(around(box.x, box.y, reach_x, reach_y))
    boxes = [detection.whole_box(box) for detection in within]
    fits, best = [iou(box, found) for found in boxes], 0.0
    for fit in fits:
        if fit > best:
            best = fit
    for index, found in enumerate(boxes):
        fit, distance = fits[index], squared_distance(expected, found)
        if distance < IMPLAUSIBLE_SQUARED or fit > best - _MUCH_BETTER:
            pairs.append(Pair(track, within[index], expected, found, fit, best, distance))
