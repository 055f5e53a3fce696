"""What a Fusion knows of one source: its rate, its view, and its errors."""

from __future__ import annotations

import math

from mot_tracker.core.world.classes import ObjectClass
from mot_tracker.fusion.field_of_view import FieldOfView
from mot_tracker.fusion.fused_object import FusedObject
from mot_tracker.fusion.plane import Gaussian, variance_along
from mot_tracker.fusion.reports import Report
from mot_tracker.fusion.visibility import Sight

_SILENT_GAPS = 3
_GAP_GAIN = 0.2  # per list
_FIRST_GAP = 0.5  # s, assumed until a second list shows the rate
_PRIOR_DETECTION = 0.9  # the probability that a source reports an object in plain view
_PRIOR_WEIGHT = 3.0  # s of watching one object
_LONGEST_RECORD = 60.0  # likewise
_BEST_DETECTION = 0.97
_FOR_OTHER_CLASSES = 0.5  # of that, for a source that has reported only those
_RANGE_BIAS = 0.03  # its standard deviation before anything is known, as a share of the range
_LEAST_BIAS_GAIN = 0.01  # per second of watching one object
_OUTLIER = 4.0  # squared deviations


class Source:
    def __init__(self, name: str) -> None:
        self.name = name
        self.time = -math.inf  # of its newest list
        self.heard_at = -math.inf  # the Fusion's time when that came
        self.resumed_at = -math.inf  # the time of its first list after it was last silent
        self.gap = math.inf  # s between its last two lists
        self.usual_gap = _FIRST_GAP
        self.view: FieldOfView | None = None
        self.sights: dict[FusedObject, Sight] = {}  # at its newest list
        self.kinds: set[ObjectClass] = set()  # that it has reported
        self.range_bias = 0.0  # the share by which it places objects too far away
        self._bias_weight = 1 / _RANGE_BIAS**2
        self._records: dict[
            tuple[ObjectClass, int], list[float]
        ] = {}  # s with a hit, and s in view

    def advance(self, time: float, now: float, view: FieldOfView | None) -> None:
        is_second = self.gap == math.inf
        self.gap = time - self.time
        if self.gap < math.inf:
            gap = min(self.gap, _SILENT_GAPS * self.usual_gap)  # an outage is not its rate
            self.usual_gap += (1.0 if is_second else _GAP_GAIN) * (gap - self.usual_gap)
        self.time, self.heard_at, self.view = time, now, view

    def is_silent(self, now: float, timeout: float) -> bool:
        return now - self.heard_at > max(timeout, _SILENT_GAPS * self.usual_gap)

    def learn_range(self, report: Report, others: Gaussian) -> None:
        """From where the other sources put the object, if they know its range better."""
        own, theirs = variance_along(report.place, report.ray), variance_along(others, report.ray)
        if report.distance > 0 and 2 * theirs < own:
            (u, v), (x, y) = report.ray, report.place[:2]
            error = (u * (x - others[0]) + v * (y - others[1])) / report.distance
            variance = (own + theirs) / report.distance**2
            seconds = min(self.gap, 1.0)
            weight = seconds / (variance + error * error / _OUTLIER)
            self._bias_weight += weight - _LEAST_BIAS_GAIN * seconds * self._bias_weight
            self.range_bias += error * weight / self._bias_weight

    def detection_probability(self, kind: ObjectClass, distance: float) -> float:
        hits, total = self._record(kind, distance)
        is_known = kind in self.kinds or not self.kinds
        return min(hits / total, _BEST_DETECTION) * (1.0 if is_known else _FOR_OTHER_CLASSES)

    def learn_detection(
        self, kind: ObjectClass, distance: float, is_hit: bool, weight: float
    ) -> None:
        """From an object in plain view that another source reports."""
        record = self._record(kind, distance)
        weight *= min(self.gap, self.usual_gap)
        fading = min(_LONGEST_RECORD / (record[1] + weight), 1.0)
        record[:] = fading * (record[0] + weight * is_hit), fading * (record[1] + weight)

    def _record(self, kind: ObjectClass, distance: float) -> list[float]:
        """A detector knows some classes only, and sees only so far. Each doubling has a record."""
        key = kind, math.frexp(distance)[1]
        if key not in self._records:
            self._records[key] = [_PRIOR_DETECTION * _PRIOR_WEIGHT, _PRIOR_WEIGHT]
        return self._records[key]
