"""The rates of birth and clutter: the alternatives against which a pairing has to win.

Each figure is a fading count on top of a weak prior, so an empty or unlike past is soon forgotten.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.copying import Mutable
from mot_tracker.core.numbers import clamp
from mot_tracker.core.scan import Scan
from mot_tracker.core.statistics.birth_map import BirthMap
from mot_tracker.core.statistics.scores import ScoreHistogram
from mot_tracker.core.statistics.view import View
from mot_tracker.core.track import Track

_CLUTTER_MEMORY: Final = 10.0  # s
_BIRTH_MEMORY: Final = 15.0  # s; births are rarer
_PRIOR_SECONDS: Final = 2.0  # in which one unexplained detection is taken to have come
_STREET_BIRTH_RATE: Final = 0.15  # per object and second; the prior
_LEAST_RARITY: Final = -1.5  # the range over which the weights were fitted
_MOST_RARITY: Final = 2.0
_SHORTEST_INTERVAL: Final = 1 / 120  # s that a scan stands for
_LONGEST_INTERVAL: Final = 1.0
_NARROWEST_VIEW: Final = 100.0  # areas of a box, before objects have shown how far they range
_PERSISTENT: Final = 3  # detections; clutter seldom gets one more


class Rates(Mutable):
    def __init__(self, view: View) -> None:
        self.scores = ScoreHistogram()
        self.birth_map = BirthMap(view)
        self.birth_rarity = 0.0  # the log of how much rarer births are than in a street
        self._view = view
        self._seconds = 0.0
        self._unexplained = 0.0  # detections
        self._persisted = 0.0  # those that were seen again and again
        self._object_seconds = 0.0
        self._births = 0.0

    @property
    def clutter_rate(self) -> float:
        """Detections per second that no track explains: false ones, and new objects."""
        return (self._unexplained + 1) / (self._seconds + _PRIOR_SECONDS)

    @property
    def birth_rate(self) -> float:
        """New ids per second, for each object that is there."""
        return (self._births + 1) / (self._object_seconds + 1 / _STREET_BIRTH_RATE)

    @property
    def persistence(self) -> float:
        """The log odds that an unexplained detection is seen again and again."""
        return math.log((self._persisted + 1) / (max(self._unexplained - self._persisted, 0.0) + 1))

    def clutter_density(self, box: Box, interval: float) -> float:
        """How many unexplained detections a scan has within an area as large as `box`."""
        per_scan = self.clutter_rate * clamp(interval, _SHORTEST_INTERVAL, _LONGEST_INTERVAL)
        return per_scan / (self._view.area / box.area + _NARROWEST_VIEW)

    def learn(self, tracks: list[Track], scan: Scan) -> None:
        """After the association, and before the tracks count their hits and misses."""
        self._fade(scan.interval)
        for track in tracks:
            own = track.own_detection
            if own is not None and track.id:
                self._object_seconds += min(scan.interval, _LONGEST_INTERVAL)
                self.scores.count_tracked(own.score)
            if track.detection is not None and track.hits == _PERSISTENT:
                self._persisted += 1
            if own is not None and own.is_guessed:  # in dense clutter there is always such a box
                self._unexplained += 1
        for detection in scan.unused():
            self._unexplained += 1
            self.scores.count_unexplained(detection.score)
            self.birth_map.add(detection.box)
        self.count_births(0)

    def count_births(self, count: int) -> None:
        self._births += count
        rarity = math.log(_STREET_BIRTH_RATE / self.birth_rate)
        self.birth_rarity = clamp(rarity, _LEAST_RARITY, _MOST_RARITY)

    def learned(self) -> dict[str, float]:
        return {
            "births per object and second": self.birth_rate,
            "unexplained detections per second": self.clutter_rate,
            "share of those that last": 1 / (1 + math.exp(-self.persistence)),
            "score of known objects": self.scores.mean_tracked(),
            "score of unexplained detections": self.scores.mean_unexplained(),
        }

    def _fade(self, interval: float) -> None:
        quick, slow = math.exp(-interval / _CLUTTER_MEMORY), math.exp(-interval / _BIRTH_MEMORY)
        self._seconds = quick * self._seconds + min(interval, _CLUTTER_MEMORY)
        self._unexplained *= quick
        self._persisted *= quick
        self._object_seconds *= slow
        self._births *= slow
        self.scores.fade(quick)
        self.birth_map.fade(quick)
