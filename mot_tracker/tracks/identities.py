"""Which id a confirmed track gets: a lost track's, a remembered one's, or the next.

An object that comes out of hiding shows only in part at first. So a track that got the next id
is asked again while it is young.
"""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.gaussian import Belief
from mot_tracker.tracks.census import Census
from mot_tracker.tracks.recall import Recall
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.tracks.succession import Succession
from mot_tracker.values import Array

_YOUNG, _ASK_EVERY = 1.2, 0.25  # s


class Identities:
    def __init__(self, succession: Succession, recall: Recall, census: Census) -> None:
        self.succession, self.recall, self._census = succession, recall, census
        self._asked = 0.0

    def name(
        self, earned: Array, roster: Roster, belief: Belief, seen: Sighting, next_id: int
    ) -> int:
        """Give ids to the rows `earned`, and return how many of them are new."""
        self.succession.note_neighbours(roster, belief, seen.time)
        young = self._due(roster, seen.time)
        rows = np.concatenate([earned, young])
        if not len(rows):
            return 0
        before = roster.ids[rows]
        roster.hand_over(*self.succession.find(rows, roster, belief, seen))
        unknown = rows[roster.ids[rows] == before]
        if roster.has_signature[unknown].any():
            roster.hand_over(*self.recall.recognise(roster, unknown, seen.time))
        revoked = np.count_nonzero(roster.ids[young] != before[len(earned) :])
        new = earned[roster.ids[earned] == 0]
        roster.ids[new] = next_id + np.arange(len(new))
        self._census.count_births(len(new) * (next_id > 1) - revoked)
        return len(new)

    def _due(self, roster: Roster, time: float) -> Array:
        if time - self._asked < _ASK_EVERY:
            return np.empty(0, np.intp)
        self._asked, alone = time, (roster.detection >= 0) & ~roster.merged
        return np.asarray((alone & (roster.ids > 0) & (time - roster.born < _YOUNG)).nonzero()[0])
