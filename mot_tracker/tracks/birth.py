"""Which detections start a track, and when a track has earned an id."""

from __future__ import annotations

import numpy as np

from mot_tracker.tracks import lifetime
from mot_tracker.tracks.association import Matches
from mot_tracker.tracks.lifetime import LifetimeSettings, Size
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.succession import predecessors
from mot_tracker.values import Array, Detections


class Births:
    def __init__(self, settings: LifetimeSettings) -> None:
        self._settings = settings
        self.answers, self.last_answer = 0, 0.0  # of the detector: how many, and when

    def support(self, roster: Roster, time: float, found: Detections, matches: Matches) -> None:
        """Credit the tracks on trial with their detections."""
        on_trial = roster.ids[matches.rows] == 0
        if on_trial.any():
            own = found[matches.columns[on_trial]]
            roster.credit[matches.rows[on_trial]] += self._credit(roster, time, own)

    def choose(
        self, roster: Roster, time: float, found: Detections, unused: Array
    ) -> tuple[Array, Array]:
        """The detections that start a track, and the credit of each."""
        columns = np.nonzero(unused & (found.scores > self._settings.birth_score))[0]
        credit = np.empty(0)
        if not self.answers:
            columns, credit = np.arange(len(found)), np.full(len(found), np.inf)
        elif len(columns):
            credit = self._credit(roster, time, found[columns])
            columns, credit = columns[credit > 0], credit[credit > 0]
        self.answers, self.last_answer = self.answers + 1, time
        return columns, credit

    def confirm(
        self, roster: Roster, time: float, size: Size | None, next_id: int
    ) -> tuple[int, Array]:
        """Give ids to the tracks that have earned one: a lost track's if they succeed it.

        Returns the next unused id, and which tracks (T,) go on.
        """
        earned = (roster.ids == 0) & (roster.credit >= self._settings.confirmation - 1e-9)
        alive = np.ones(len(earned), bool)
        if earned.any() and size is not None:
            heirs, lost = predecessors(roster, np.nonzero(earned)[0], time, size)
            roster.ids[heirs], roster.votes[heirs] = roster.ids[lost], roster.votes[lost]
            earned[heirs], alive[lost] = False, False
        roster.ids[earned] = next_id + np.arange(earned.sum())
        return next_id + int(earned.sum()), alive

    def _credit(self, roster: Roster, time: float, found: Detections) -> Array:
        return lifetime.credit(self._settings, roster, found, time - self.last_answer)
