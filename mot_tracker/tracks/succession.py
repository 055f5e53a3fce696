"""Before a newcomer gets an id: is it a lost track after all?

A target that darts, or comes out of hiding in another shape, fits its own track too badly to be
paired. Once the new track has proved not to be clutter, the only other reading is a birth.
"""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.boxes import to_xyxy
from mot_tracker.motion.gaussian import BOX, CENTRE, SIZE, VELOCITY, Belief
from mot_tracker.motion.pairs import best_pairing, within_reach
from mot_tracker.tracks.census import Census
from mot_tracker.tracks.habits import DIAGONAL, Habits
from mot_tracker.tracks.odds import colour_oddness
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.tracks.view import View
from mot_tracker.tracks.weights import Measures, Weights
from mot_tracker.values import Array

_REACH, _DEVIATIONS = 2.0, 3.0  # diagonals, and of the lost track's place


class Succession:
    def __init__(self, weights: Weights, census: Census, view: View, habits: Habits) -> None:
        self._weights, self._census, self._view, self._habits = weights, census, view, habits

    def find(
        self, rows: Array, roster: Roster, belief: Belief, seen: Sighting
    ) -> tuple[Array, Array]:
        """Those of the newcomers `rows` that succeed a lost track, and the rows of those tracks."""
        heirs, lost, measures = self.candidates(rows, roster, belief, seen)
        if not len(heirs):
            return heirs, lost
        chosen = best_pairing(lost, heirs, self._weights.odds(measures))
        return heirs[chosen], lost[chosen]

    def candidates(
        self, rows: Array, roster: Roster, belief: Belief, seen: Sighting
    ) -> tuple[Array, Array, Measures]:
        lost = ((roster.ids > 0) & (roster.proven < seen.time) & ~roster.parked).nonzero()[0]
        states, lengths = belief.mean, np.exp(self._habits.usual[:, DIAGONAL])
        reach = _REACH * lengths[lost, None] + _DEVIATIONS * np.sqrt(belief.variance[lost, CENTRE])
        near, heirs = within_reach(states[lost, CENTRE], reach, states[rows, CENTRE])
        lost, heirs = lost[near], rows[heirs]
        possible = roster.proven[lost] < roster.born[heirs]  # never seen side by side
        possible &= ~roster.disagree(seen.found.labels, lost, roster.detection[heirs])
        lost, heirs = lost[possible], heirs[possible]
        if not len(lost):
            return heirs, lost, {}
        old, new, length = states[lost], states[heirs], lengths[lost, None]
        unseen = seen.time - roster.seen[lost]
        offset = new[:, CENTRE] - old[:, CENTRE]
        way = offset + np.minimum(unseen, 1)[:, None] * old[:, VELOCITY]
        variance = belief.variance[lost, CENTRE] + (0.1 * length) ** 2
        speeds = np.hypot(*new[:, VELOCITY].T) + length[:, 0] / 2
        measures = {
            "base": 1.0,
            "distance": np.log1p((offset**2 / variance).sum(1) / 3),
            "way": np.log1p(((way / length) ** 2).sum(1)),
            "heading": (way * new[:, VELOCITY]).sum(1)
            / (np.hypot(*way.T) + length[:, 0] / 4)
            / speeds,
            "length": np.abs(np.log(np.hypot(*new[:, SIZE].T) / length[:, 0])),
            "unseen": np.log(unseen + 0.1),
            "seclusion": self._census.seclusion,
            "outside": ~roster.was_away[lost] * (1 - self._view.share_within(to_xyxy(old[:, BOX]))),
            "entering": ~roster.was_away[lost] & roster.is_cut[heirs],
            "was_away": roster.was_away[lost],
        }
        if seen.signatures is not None:
            measures["odd_colour"] = colour_oddness(
                roster, seen.signatures, lost, roster.detection[heirs]
            )
        return heirs, lost, measures
