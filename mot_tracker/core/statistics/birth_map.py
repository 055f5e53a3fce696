"""Where unexplained detections have lately appeared: doors, borders and sources of clutter."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.copying import Immutable, Mutable
from mot_tracker.core.statistics.view import View

_MOST_PLACES: Final = 48  # bounds the cost
_PRIOR_PLACES: Final = 5.0  # so that the first few say little
_ANYWHERE: Final = 0.5  # the share of them that is spread evenly
_FORGOTTEN: Final = 1e-6  # a weight


class _Place(Immutable):
    def __init__(self, x: float, y: float, weight: float) -> None:
        self.x = x
        self.y = y
        self.weight = weight


class BirthMap(Mutable):
    """A kernel density estimate, whose kernel is as wide as the box that is asked about."""

    def __init__(self, view: View) -> None:
        self._view = view
        self._places: list[_Place] = []
        self._fading = 1.0  # a factor on all of their weights
        self._total = 0.0  # of those and the prior's; 0 after a change

    def add(self, box: Box) -> None:
        self._total = 0.0
        self._places.append(_Place(box.x, box.y, 1 / self._fading))
        if len(self._places) > _MOST_PLACES:
            self._places.pop(0)

    def fade(self, factor: float) -> None:
        self._total = 0.0
        self._fading *= factor
        if self._fading < _FORGOTTEN:
            self._places = [_Place(p.x, p.y, p.weight * self._fading) for p in self._places]
            self._fading = 1.0

    def log_density(self, box: Box) -> float:
        """The log of how much commoner they are at `box` than anywhere."""
        nearby, area, centre_x, centre_y = 0.0, box.area, box.x, box.y
        for place in self._places:
            x, y = centre_x - place.x, centre_y - place.y
            spread = x * x + y * y + area
            nearby += place.weight / (spread * spread)
        ratio = _ANYWHERE * self._view.area * area * nearby / (math.pi * self._total_weight())
        return math.log(_ANYWHERE + ratio)

    def _total_weight(self) -> float:
        """Kept, since every detection of a scan asks."""
        if not self._total:
            self._total = _PRIOR_PLACES / self._fading
            for place in self._places:
                self._total += place.weight
        return self._total
