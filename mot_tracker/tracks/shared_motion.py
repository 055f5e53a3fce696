"""The motion that the tracks share, which is the camera's where nothing else has told of it."""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.gaussian import CENTRE, SIZE, Belief
from mot_tracker.tracks.association import Matches
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.values import Array

_FEWEST = 3  # tracks; two may well walk together
_MEMORY = 2.0  # s
_MOST_VOTERS = 12
_NEGLIGIBLE = 0.05  # squared deviations, over all tracks
_CLOSE = 0.25  # of a side


class SharedMotion:
    def __init__(self) -> None:
        self._variance = np.zeros(2)  # px^2 of a shared error, in one answer
        self._last = np.zeros(2)
        self._persistence = 0.5  # the share of a shift that goes on as a velocity

    @property
    def variance(self) -> Array:
        return np.maximum(self._variance, 0)

    def find(
        self, matches: Matches, prior: Belief, roster: Roster, seen: Sighting
    ) -> tuple[Array, Array, bool] | None:
        """The shift and the push (2,) for all tracks, and whether to pair them anew after it."""
        candidates, self._last, last = matches.candidates, np.zeros(2), self._last
        steady = (roster.misses == 0) & (roster.hits > 2)
        count = np.count_nonzero(steady)
        share = min(seen.interval / _MEMORY, 0.2)
        self._variance *= 1 - share
        if candidates is None or count < _FEWEST:
            return None
        chosen = matches.chosen()
        chosen = chosen[steady[candidates.rows[chosen]]]
        sizes = prior.mean[candidates.rows[chosen], SIZE]
        close = (np.abs(candidates.errors[chosen, CENTRE]) < _CLOSE * sizes).all(1).sum()
        if 3 * close < count and (jolt := _jolt(prior.mean[steady], seen.cxwh)) is not None:
            self._variance += share * jolt**2
            return jolt, np.zeros(2), True
        if len(chosen) < _FEWEST:
            return None
        errors = candidates.errors[chosen, CENTRE]
        variances = candidates.variances[chosen, CENTRE]
        ordered = np.sort(errors, 0)
        middle = (ordered[(len(chosen) - 1) // 2] + ordered[len(chosen) // 2]) / 2
        weights = 1 / (variances + (errors - middle) ** 2 / 2)
        total = weights.sum(0)
        weighted = weights * errors
        mean = weighted.sum(0) / total
        # Products of different tracks' errors: what each does alone cancels out.
        common = (weighted.sum(0) ** 2 - (weighted**2).sum(0)) / (
            total**2 - (weights**2).sum(0) + 1e-300
        )
        self._variance += share * common
        expected = np.maximum(self.variance, mean**2 - 9 / total)
        self._last = shift = mean * expected / (expected + 1 / total)
        agreement = 2 * shift @ last / (shift @ shift + last @ last + 1e-12)
        self._persistence = min(max(self._persistence + share * agreement, 0.0), 1.0)
        if (shift**2 * total).sum() < _NEGLIGIBLE:
            return None
        push = shift * self._persistence / max(seen.interval, 1e-2)
        return shift, push, bool((shift**2 * total).sum() > len(chosen) / 2)


def _jolt(states: Array, cxwh: Array) -> Array | None:
    """The one shift that puts most of the tracks on detections of their size, if there is one."""
    states = states[:_MOST_VOTERS]
    if not _FEWEST <= len(cxwh) <= 100:
        return None
    alike = (np.abs(np.log(states[:, None, SIZE] / cxwh[:, SIZE])) < 0.2).all(2)
    rows, columns = alike.nonzero()
    shifts = cxwh[columns, CENTRE] - states[rows, CENTRE]
    if len(rows) < _FEWEST:
        return None
    agree = (np.abs(shifts[:, None] - shifts) < _CLOSE * states[rows, SIZE]).all(2)
    best = agree[(agree.sum(1) - 1e-6 * np.hypot(*shifts.T)).argmax()]
    if len(set(rows[best])) < max(_FEWEST, 0.6 * len(states)):
        return None
    return np.asarray(shifts[best].mean(0))
