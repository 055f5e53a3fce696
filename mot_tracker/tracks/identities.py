"""Which id a confirmed track gets: a lost track's, a remembered one's, or the next."""

from __future__ import annotations

import numpy as np

from mot_tracker.tracks.recall import Recall
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Array


def name_tracks(
    roster: Roster,
    rows: Array,
    successions: tuple[Array, Array],
    recall: Recall,
    time: float,
    next_id: int,
) -> int:
    """Give ids to `rows`, and return how many of them are new."""
    roster.hand_over(*successions)
    rows = rows[roster.ids[rows] == 0]
    if roster.has_signature[rows].any():
        roster.hand_over(*recall.recognise(roster, rows, time))
        rows = rows[roster.ids[rows] == 0]
    roster.ids[rows] = next_id + np.arange(len(rows))
    return len(rows)
