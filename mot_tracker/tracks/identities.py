"""Which id a confirmed track gets: a lost track's, a remembered one's, or the next."""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.pairs import best_pairing
from mot_tracker.tracks.association import Matches
from mot_tracker.tracks.recall import Recall
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.succession import predecessors
from mot_tracker.tracks.view import View
from mot_tracker.values import Array


def name_tracks(
    roster: Roster,
    rows: Array,
    matches: Matches,
    view: View,
    recall: Recall,
    time: float,
    next_id: int,
) -> tuple[int, Array]:
    """Give ids to `rows`. Returns the next unused id, and which tracks (T,) go on."""
    alive = np.ones(len(roster.ids), bool)

    def hand_over(heirs: Array, lost: Array) -> Array:
        roster.ids[heirs], roster.votes[heirs] = roster.ids[lost], roster.votes[lost]
        roster.ids[lost], alive[lost] = 0, False
        return rows[roster.ids[rows] == 0]

    rows = hand_over(*_outbid(roster, rows, matches))
    if view.size is not None and len(rows):
        rows = hand_over(*predecessors(roster, rows, time, view.size))
        rows = hand_over(*recall.recognise(roster, rows, time))
    roster.ids[rows] = next_id + np.arange(len(rows))
    return next_id + len(rows), alive


def _outbid(roster: Roster, rows: Array, matches: Matches) -> tuple[Array, Array]:
    """Those of `rows` that took a detection from a lost track, and those tracks."""
    candidates = matches.candidates
    if candidates is None:
        return rows[:0], rows[:0]
    owner = np.full(len(matches.unused), -1)
    owner[roster.detection[rows]] = rows
    lost, heirs = candidates.rows, owner[candidates.columns]
    possible = (heirs >= 0) & (roster.ids[lost] > 0) & (roster.seen[lost] < roster.born[heirs])
    chosen = best_pairing(lost, heirs, possible * candidates.odds * (roster.hits[heirs] > 1))
    return heirs[chosen], lost[chosen]
