"""What a Fusion knows of one source: its rate, its view, and how often it finds what is there."""

from __future__ import annotations

import math

from mot_tracker.fusion.field_of_view import FieldOfView

_SILENT_GAPS = 3
_GAP_GAIN = 0.2  # per list
_FIRST_GAP = 0.5  # s, assumed until a second list shows the rate
_PRIOR_DETECTION = 0.8  # the probability that a source reports an object in plain view
_PRIOR_WEIGHT = 3.0  # s of watching one object
_LONGEST_RECORD = 60.0  # likewise
_BEST_DETECTION = 0.97


class Source:
    def __init__(self, name: str) -> None:
        self.name = name
        self.time = -math.inf  # of its newest list
        self.heard_at = -math.inf  # the Fusion's time when that came
        self.gap = math.inf  # s between its last two lists
        self.usual_gap = _FIRST_GAP
        self.view: FieldOfView | None = None
        self._records: dict[tuple[str, int], list[float]] = {}  # s with a hit, and s in view

    def advance(self, time: float, now: float, view: FieldOfView | None) -> None:
        is_second = self.gap == math.inf
        self.gap = time - self.time
        if self.gap < math.inf:
            gap = min(self.gap, _SILENT_GAPS * self.usual_gap)  # an outage is not its rate
            self.usual_gap += (1.0 if is_second else _GAP_GAIN) * (gap - self.usual_gap)
        self.time, self.heard_at, self.view = time, now, view

    def is_silent(self, now: float, timeout: float) -> bool:
        return now - self.heard_at > max(timeout, _SILENT_GAPS * self.usual_gap)

    def detection_probability(self, label: str, distance: float) -> float:
        hits, total = self._record(label, distance)
        return min(hits / total, _BEST_DETECTION)

    def learn_detection(self, label: str, distance: float, is_hit: bool, weight: float) -> None:
        """From an object in plain view that another source reports."""
        record = self._record(label, distance)
        weight *= min(self.gap, self.usual_gap)
        fading = min(_LONGEST_RECORD / (record[1] + weight), 1.0)
        record[:] = fading * (record[0] + weight * is_hit), fading * (record[1] + weight)

    def _record(self, label: str, distance: float) -> list[float]:
        """A detector knows some classes only, and sees only so far. Each doubling has a record."""
        key = label, math.frexp(distance)[1]
        if key not in self._records:
            if len(self._records) > 4096:  # labels that are never the same
                self._records.clear()
            self._records[key] = [_PRIOR_DETECTION * _PRIOR_WEIGHT, _PRIOR_WEIGHT]
        return self._records[key]
