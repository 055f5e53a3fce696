"""What comes and goes in this stream: the alternatives against which a pairing has to win.

Every figure is a recent count on top of a weak prior, so an empty or unlike past soon fades.
"""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.values import Array

_MEMORY, _LONG_MEMORY = 10.0, 15.0  # s
_USUAL_TURNOVER = 0.15  # 1/s, as in a street
_BINS = 8  # of scores
_PRIOR_COUNT = 5
_NEW_PRIOR = np.full(_BINS, _PRIOR_COUNT / _BINS)
_KNOWN_PRIOR = _PRIOR_COUNT * np.arange(1, _BINS + 1) / np.arange(1, _BINS + 1).sum()
_PLACES = 48
_NARROWEST_VIEW = 100.0  # in areas of a box; before objects have shown how far they range


class Census:
    def __init__(self) -> None:
        self._seconds = self._presence = self._births = 0.0
        self._new, self._known = np.zeros((2, _BINS))  # detections, by score
        self._new_count = self._known_count = self._lasted = 0.0
        self._lost = self._found_again = 0.0  # tracks with ids that were missed twice in a row
        self._places = np.zeros((2, _PLACES))  # of the latest newcomers
        self._place_weights = np.zeros(_PLACES)
        self._next_place = 0

    @property
    def newcomers_per_second(self) -> float:
        """Detections that no track explains: new objects and clutter."""
        return (self._new_count + 1) / (self._seconds + 2)

    @property
    def turnover(self) -> float:
        """How many objects get a new id in a second, for each one that is there."""
        return (self._births + 1) / (self._presence + 1 / _USUAL_TURNOVER)

    @property
    def seclusion(self) -> float:
        """The log of how much rarer births are than usual. In a tank, a poor fit is the fish."""
        return min(max(math.log(_USUAL_TURNOVER / self.turnover), -1.5), 2.0)

    @property
    def lasting(self) -> float:
        """The log odds that such a detection is seen again and again."""
        return math.log((self._lasted + 1) / (max(self._new_count - self._lasted, 0) + 1))

    @property
    def returning(self) -> float:
        """The log odds that a lost track is found again."""
        return math.log((self._found_again + 1) / (max(self._lost - self._found_again, 0) + 1))

    def score_worth(self, scores: Array) -> Array:
        """The log of how much commoner a score is on known objects than on the unexplained."""
        ratios = (self._known + _KNOWN_PRIOR) / (self._new + _NEW_PRIOR)
        usual = (self._known_count + _PRIOR_COUNT) / (self._new_count + _PRIOR_COUNT)
        return np.asarray(np.log(ratios / usual)[_bins(scores)])

    def density(self, areas: Array, view_area: float, interval: float) -> Array:
        """How many unexplained detections an answer has within each area, wherever it lies."""
        per_answer = self.newcomers_per_second * min(max(interval, 1 / 120), 1)
        return np.asarray(per_answer / (view_area / areas + _NARROWEST_VIEW))

    def count_births(self, count: int) -> None:
        self._births = max(self._births + count, 0.0)

    def birthplace(self, seen: Sighting, view_area: float) -> Array:
        """The log of how much commoner newcomers are at each box than anywhere."""
        squares = np.square(seen.cxwh.T[:2, :, None] - self._places[:, None])
        nearby = 1 / np.square(squares[0] + squares[1] + seen.areas[:, None])
        nearby = seen.areas * nearby.dot(self._place_weights)
        return np.asarray(
            np.log(0.5 + view_area / (2 * np.pi * (self._place_weights.sum() + 5)) * nearby)
        )

    def count(self, seen: Sighting, roster: Roster, found: Array, own: Array, new: Array) -> None:
        """Before the roster books them: tracks `found` (T,), the detections that confirmed tracks
        `own`, and those that are `new`.
        """
        fade, bins = math.exp(-seen.interval / _MEMORY), _bins(seen.found.scores)
        self._seconds = fade * self._seconds + min(seen.interval, _MEMORY)
        slow = math.exp(-seen.interval / _LONG_MEMORY)
        self._births *= slow
        self._presence = slow * self._presence + len(own) * min(seen.interval, 1)
        self._known = fade * self._known + np.bincount(bins[own], minlength=_BINS)
        self._new = fade * self._new + np.bincount(bins[new], minlength=_BINS)
        self._known_count = fade * self._known_count + len(own)
        self._new_count = fade * self._new_count + len(new)
        self._lasted = fade * self._lasted + np.count_nonzero(found & (roster.hits == 3))
        misses = roster.misses * (roster.ids > 0)
        self._lost = slow * self._lost + np.count_nonzero(misses[~found] == 1)
        self._found_again = slow * self._found_again + np.count_nonzero(misses[found] > 1)
        self._place_weights *= fade
        if len(new):
            slots = (self._next_place + np.arange(len(new))) % _PLACES
            self._places[:, slots], self._place_weights[slots] = seen.cxwh[new, :2].T, 1
            self._next_place = slots[-1] + 1

    def learned(self) -> dict[str, float]:
        middles = (np.arange(_BINS) + 0.5) / _BINS
        return {
            "births per object and second": self.turnover,
            "unexplained detections per second": self.newcomers_per_second,
            "share of those that last": 1 / (1 + math.exp(-self.lasting)),
            "score of known objects": np.average(middles, weights=self._known + _KNOWN_PRIOR),
            "score of unexplained detections": np.average(middles, weights=self._new + _NEW_PRIOR),
        }


def _bins(scores: Array) -> Array:
    return (scores * (_BINS - 1e-6)).astype(np.intp)
