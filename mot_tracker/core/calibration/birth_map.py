"""Where unexplained detections have lately appeared: doors, borders and sources of clutter."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.calibration.view import View
from mot_tracker.core.copying import Mutable

_MOST_SITES: Final = 48  # bounds the cost
_PRIOR_SITES: Final = 5.0  # so that the first few say little
_ANYWHERE: Final = 0.5  # the share of them that is spread evenly


class _Site(Mutable):
    def __init__(self, memory: Memory) -> None:
        self.x = 0.0
        self.y = 0.0
        self.weight = memory.count()


class BirthMap(Mutable):
    """A kernel density estimate, whose kernel is as wide as the box that is asked about."""

    def __init__(self, view: View, memory: Memory) -> None:
        self._view = view
        self._memory = memory
        self._sites: list[_Site] = []

    def add(self, box: Box) -> None:
        site = self._sites.pop(0) if len(self._sites) == _MOST_SITES else _Site(self._memory)
        site.x, site.y, site.weight.value = box.x, box.y, 1.0
        self._sites.append(site)

    def forget(self) -> None:
        for site in self._sites:
            site.weight.value = 0.0

    def log_density(self, box: Box) -> float:
        """The log of how much commoner they are at `box` than anywhere."""
        nearby, total, area, centre_x, centre_y = 0.0, _PRIOR_SITES, box.area, box.x, box.y
        for site in self._sites:
            x, y, weight = centre_x - site.x, centre_y - site.y, site.weight.value
            spread = x * x + y * y + area
            nearby += weight / (spread * spread)
            total += weight
        return math.log(_ANYWHERE + _ANYWHERE * self._view.area * area * nearby / (math.pi * total))
