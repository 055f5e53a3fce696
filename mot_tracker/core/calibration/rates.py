"""The rates of birth and clutter: the alternatives against which a pairing has to win."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.calibration.birth_map import BirthMap
from mot_tracker.core.calibration.fading import Memories
from mot_tracker.core.calibration.scores import ScoreHistograms
from mot_tracker.core.calibration.view import View
from mot_tracker.core.copying import Mutable
from mot_tracker.core.numbers import clamp
from mot_tracker.core.scan import Scan
from mot_tracker.core.tolerances import OUTAGE, STEADY_HITS
from mot_tracker.core.track import Track

_PRIOR_SECONDS: Final = 2.0  # in which one unexplained detection is taken to have come
_STREET_BIRTH_RATE: Final = 0.15  # per object and second; the prior
_LEAST_RARITY: Final = -1.5  # the range over which the weights were fitted
_MOST_RARITY: Final = 2.0
_SHORTEST_INTERVAL: Final = 1 / 120  # s that a scan stands for
_NARROWEST_VIEW: Final = 100.0  # areas of a box, before objects have shown how far they range


class Rates(Mutable):
    def __init__(self, view: View, memories: Memories) -> None:
        memory = memories.scene
        self.scores = ScoreHistograms(memory)
        self.birth_map = BirthMap(view, memory)
        self._view = view
        self._seconds = memory.count()
        self._unexplained = memory.count()  # detections
        self._persisted = memory.count()  # those that were seen again and again
        self._object_seconds = memories.detector.count()  # births are rare, and take longer
        self._births = memories.detector.count()

    @property
    def clutter_rate(self) -> float:
        """Detections per second that no track explains: false ones, and new objects."""
        return (self._unexplained.value + 1) / (self._seconds.value + _PRIOR_SECONDS)

    @property
    def birth_rate(self) -> float:
        """New ids per second, for each object that is there."""
        return (self._births.value + 1) / (self._object_seconds.value + 1 / _STREET_BIRTH_RATE)

    @property
    def birth_rarity(self) -> float:
        """The log of how much rarer births are than in a street."""
        return clamp(math.log(_STREET_BIRTH_RATE / self.birth_rate), _LEAST_RARITY, _MOST_RARITY)

    @property
    def persistence(self) -> float:
        """The log odds that an unexplained detection is seen again and again."""
        persisted = self._persisted.value
        return math.log((persisted + 1) / (max(self._unexplained.value - persisted, 0.0) + 1))

    def clutter_density(self, box: Box, interval: float) -> float:
        """How many unexplained detections a scan has within an area as large as `box`."""
        per_scan = self.clutter_rate * clamp(interval, _SHORTEST_INTERVAL, OUTAGE)
        return per_scan / (self._view.area / box.area + _NARROWEST_VIEW)

    def learn(self, tracks: list[Track], scan: Scan) -> None:
        """After the association, and before the tracks count their hits and misses."""
        interval = min(scan.interval, OUTAGE)
        self._seconds.value += interval
        for track in tracks:
            own = track.match.own_detection
            if own is not None and track.id:
                self._object_seconds.value += interval
                self.scores.tracked.count(own.score)
            if track.match.detection is not None and track.history.hits == STEADY_HITS:
                self._persisted.value += 1
            if own is not None and own.is_guessed:  # in dense clutter there is always such a box
                self._unexplained.value += 1
        for detection in scan.unused():
            self._unexplained.value += 1
            self.scores.unexplained.count(detection.score)
            self.birth_map.add(detection.box)

    def count_births(self, count: int) -> None:
        self._births.value += count

    def learned(self) -> dict[str, float]:
        return {
            "births per object and second": self.birth_rate,
            "unexplained detections per second": self.clutter_rate,
            "share of those that last": 1 / (1 + math.exp(-self.persistence)),
            "score of known objects": self.scores.tracked.mean(),
            "score of unexplained detections": self.scores.unexplained.mean(),
        }
