"""Which detections start a track, and when a track has earned an id."""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.motion.pace import BRISK
from mot_tracker.tracks.association import Matches
from mot_tracker.tracks.census import Census
from mot_tracker.tracks.lifetime import LifetimeSettings
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.tracks.weights import Measures, Weights
from mot_tracker.values import Array

_TWIN = 0.8  # the IoU from which the lesser of two boxes is a second box on one object
_EXPLAINED = 0.42  # the credit that a detection loses by lying wholly on others of its class
_LEAST_CREDIT = 0.25  # the share that it keeps, so that whatever lasts counts in the end
_PROMPT = 0.05  # s; waiting for the next answer of so quick a detector costs nothing
_MOST_PATIENCE = 3.0
_NO_CLAIM = -6.0  # log odds
_CLEAR_FIT = 8.0  # log odds; a better fit says no more


class Births:
    def __init__(self, settings: LifetimeSettings, weights: Weights, census: Census) -> None:
        self._settings, self._weights, self._census = settings, weights, census
        usual = LifetimeSettings()
        self.by_rule = (settings.birth_score, settings.confirmation) != (
            usual.birth_score,
            usual.confirmation,
        )

    def starters(self, seen: Sighting, unused: Array, is_first: bool) -> Array:
        """The detections that start a track."""
        wanted = unused if is_first else unused & (seen.found.scores > self._settings.birth_score)
        if not np.count_nonzero(wanted):
            return np.empty(0, np.intp)
        return np.asarray((wanted & (_rivalry(seen, ~unused)[0] < _TWIN)).nonzero()[0])

    def earned(self, roster: Roster, seen: Sighting, matches: Matches) -> Array:
        """The rows of the tracks on trial that get an id now."""
        rows, measures = self.on_trial(roster, seen, matches)
        if not len(rows):
            return rows
        excess = roster.score[rows] - self._settings.birth_score
        least = -np.inf if self.by_rule else excess * _LEAST_CREDIT
        excess = np.maximum(excess - _EXPLAINED * measures["covered"], least)
        roster.credit[rows] += excess * min(max(seen.interval / BRISK, 1), 4) ** 0.5
        # The more clutter there is, the longer a track that is not certain has to last.
        patience = (
            1 if self.by_rule else min(max(math.exp(-self._census.lasting), 1), _MOST_PATIENCE)
        )
        needed = np.where(roster.score[rows] < 1, patience, 1)
        ready = roster.credit[rows] >= needed * self._settings.confirmation - 1e-9
        if not self.by_rule:
            ready |= self._weights.odds(measures) > 0
        return np.asarray(rows[ready & (measures["twin"] < _TWIN)])

    def on_trial(self, roster: Roster, seen: Sighting, matches: Matches) -> tuple[Array, Measures]:
        """The tracks without an id that were detected, and what says whether each is an object."""
        rows = ((roster.ids == 0) & (roster.detection >= 0)).nonzero()[0]
        if not len(rows):
            return rows, {}
        columns = roster.detection[rows]
        taken = np.zeros(len(seen.found) + 1, bool)
        taken[roster.detection[roster.ids > 0]] = True
        twin, covered = _rivalry(seen, taken[:-1])
        claims = np.full(len(seen.found), _NO_CLAIM)
        if (pairs := matches.candidates) is not None:
            lost = (roster.ids[pairs.rows] > 0) & (roster.misses[pairs.rows] > 0)
            np.maximum.at(claims, pairs.columns[lost], pairs.odds[lost])
        return rows, {
            "base": 1.0,
            "score": roster.score[rows],
            "fit": roster.fit[rows].clip(0, _CLEAR_FIT) / _CLEAR_FIT,
            "seclusion": self._census.seclusion,
            "twin": twin[columns],
            "covered": covered[columns],
            "wait": math.log(min(max(seen.interval / _PROMPT, 1), 10)),
            "claimed": 1 - np.minimum(claims[columns], 0) / _NO_CLAIM,
        }


def _rivalry(seen: Sighting, taken: Array) -> tuple[Array, Array]:
    """Each box's greatest IoU with those that outrank it, and how far its class covers it."""
    first, second, shared = seen.overlaps
    count = len(taken)
    rank: Array = seen.found.scores + taken - 1e-9 * np.arange(count)
    beaten: Array = rank[second] > rank[first]
    first, second, shared = first[beaten], second[beaten], shared[beaten]
    own, other = seen.areas[first], seen.areas[second]
    ious, twin = shared / (own + other - shared), np.zeros(count)
    np.maximum.at(twin, first, ious)
    if any(seen.found.labels):
        codes = np.unique(seen.found.labels, return_inverse=True)[1]
        shared = shared * (codes[first] == codes[second])
    # A small box inside a large one is more often a second object than a part of the first.
    return twin, np.minimum(np.bincount(first, shared / np.maximum(own, other / 3), count), 1)
