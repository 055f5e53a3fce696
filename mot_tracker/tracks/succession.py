"""Before a newcomer gets an id: is it a lost track after all?

A target that darts, or comes out of hiding in another shape, fits its own track too badly to be
paired. Once the new track has proved not to be clutter, the only other reading is a birth.
"""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.boxes import to_xyxy
from mot_tracker.motion.gaussian import BOX, CENTRE, SIZE, VELOCITY, Belief
from mot_tracker.motion.pairs import best_pairing, touching, within_reach
from mot_tracker.tracks.census import Census
from mot_tracker.tracks.habits import DIAGONAL, Habits
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.tracks.view import View
from mot_tracker.tracks.weights import Measures, Weights
from mot_tracker.values import Array

_USUAL_LIKENESS = 0.7
_AROUND = np.array([1, 1, 1.5, 1.5])
_REACH, _DEVIATIONS = 3.0, 3.0  # diagonals, and of the lost track's place


class Succession:
    def __init__(self, weights: Weights, census: Census, view: View, habits: Habits) -> None:
        self._weights, self._census, self._view, self._habits = weights, census, view, habits

    def note_neighbours(self, roster: Roster, belief: Belief, time: float) -> None:
        """What vanishes behind a neighbour, or into its blob, tends to come out of it again."""
        named, born = roster.ids > 0, roster.born == time
        rows = (born | (named & (roster.misses == 1))).nonzero()[0]
        if len(rows):
            present = (named & (roster.misses == 0)).nonzero()[0]
            boxes = belief.mean[:, BOX]
            own, other, shared = touching(
                to_xyxy(boxes.take(rows, 0) * _AROUND), to_xyxy(boxes.take(present, 0))
            )
            order, neighbours = np.argsort(shared), np.zeros(len(rows), int)
            neighbours[own[order]] = roster.ids[present[other[order]]]  # the nearest comes last
            roster.went_behind[rows] = neighbours
            roster.came_from[born] = neighbours[born[rows]]

    def find(
        self, rows: Array, roster: Roster, belief: Belief, seen: Sighting
    ) -> tuple[Array, Array]:
        """Those of the newcomers `rows` that succeed a lost track, and the rows of those tracks."""
        heirs, lost, measures = self.candidates(rows, roster, belief, seen)
        if not len(heirs):
            return heirs, lost
        chosen = self.decide(heirs, lost, measures)
        return heirs[chosen], lost[chosen]

    def decide(self, heirs: Array, lost: Array, measures: Measures) -> Array:
        return best_pairing(lost, heirs, self._weights.odds(measures))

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
        return heirs, lost, self._measure(heirs, lost, roster, belief, seen.time)

    def _measure(
        self, heirs: Array, lost: Array, roster: Roster, belief: Belief, time: float
    ) -> Measures:
        old, new = belief.mean[lost], belief.mean[heirs]
        length = np.exp(self._habits.usual[lost, DIAGONAL])
        unseen, age = time - roster.seen[lost], time - roster.born[heirs]
        # The lost one may have kept its course until the newcomer appeared, or strayed at random.
        first_place = new[:, CENTRE] - age[:, None] * new[:, VELOCITY]
        off_course, strayed = (
            ((first_place - old[:, CENTRE] + since[:, None] * old[:, VELOCITY]) ** 2).sum(1)
            / length**2
            for since in (age, unseen)
        )
        likeness = np.einsum("ij,ij->i", roster.signature[heirs], roster.signature[lost])
        neighbour, stayed = roster.came_from[heirs], ~roster.was_away[lost]
        return {
            "base": 1.0,
            "off_course": np.log1p(4 * off_course),
            "strayed": np.log1p(strayed / (np.maximum(unseen - age, 0) + 0.1)),
            "spread": np.log(belief.variance[lost, CENTRE].prod(1) / length**4) / 2,
            "length": np.abs(np.log(np.hypot(*new[:, SIZE].T) / length)),
            "colour": (likeness - _USUAL_LIKENESS) * roster.has_signature[lost],
            "unseen": np.log(unseen + 0.1),
            "rivals": np.log(np.bincount(heirs)[heirs]),
            "same_neighbour": (neighbour > 0) & (neighbour == roster.went_behind[lost]),
            "seclusion": self._census.seclusion,
            "outside": stayed * (1 - self._view.share_within(to_xyxy(old[:, BOX]))),
            "entering": stayed & roster.is_cut[heirs],
            "was_away": ~stayed,
        }
