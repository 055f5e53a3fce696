"""Which detection belongs to which track, and which detections hold several."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mot_tracker.declare import setting, settings_group
from mot_tracker.motion.gaussian import Belief
from mot_tracker.motion.pairs import best_pairing
from mot_tracker.tracks.candidates import Candidates
from mot_tracker.tracks.leaps import find_leaps
from mot_tracker.tracks.merges import Merges
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.values import Array

_HANDICAP = 4.0  # log odds; about what the weights hold against a track without an id
_OTHER_CLASS = 0.25  # the worth of a pair whose labels differ: enough only if nothing else fits


@settings_group("association")
class AssociationSettings:
    confident_score: float = setting(
        0.0, "Detections from this score up choose their tracks first.", range=(0, 1)
    )
    min_score: float = setting(0.2, "Detections below this score are ignored.", range=(0, 1))
    min_odds: float = setting(
        0.0,
        "The least log odds at which a detection and a track are paired. Raise it if tracks jump "
        "to other objects, lower it if objects get new ids.",
        range=(-50, 50),
    )
    merges: bool = setting(True, "Recognise a detection that holds several tracks.")


@dataclass
class Matches:
    rows: Array  # tracks with a detection of their own
    columns: Array  # those detections
    shared: Array  # (T,) the detection that a track shares with others, or -1
    unused: Array  # (D,) which detections no track explains
    candidates: Candidates | None = None

    @classmethod
    def none(cls, tracks: int, detections: int = 0) -> Matches:
        nothing = np.empty(0, np.intp)
        return cls(nothing, nothing, np.full(tracks, -1), np.ones(detections, bool))

    @classmethod
    def all_of(cls, pairs: Candidates, tracks: int) -> Matches:
        """For pairs that use each detection once."""
        unused = np.zeros(len(pairs.rows), bool)
        return cls(pairs.rows, pairs.columns, np.full(tracks, -1), unused, pairs)

    @cached_property
    def chosen(self) -> Array:
        """Where the pairs stand among the candidates. Ask only once they are final."""
        if self.candidates is None:
            return np.empty(0, np.intp)
        own = np.full(len(self.shared), -1)
        own[self.rows] = self.columns
        return np.asarray((own[self.candidates.rows] == self.candidates.columns).nonzero()[0])


def associate(
    settings: AssociationSettings,
    candidates: Candidates,
    merges: Merges,
    prior: Belief,
    roster: Roster,
    seen: Sighting,
) -> Matches:
    """Make the likeliest pairs; then look for merges, and for newborn tracks that leapt."""
    rows, columns, found = candidates.rows, candidates.columns, seen.found
    worth = candidates.odds - settings.min_odds
    other_class = roster.disagree(found.labels, rows, columns)
    worth[other_class] *= _OTHER_CLASS
    own, shared = np.full((2, len(roster.ids)), -1)
    unused = np.ones(len(found), bool)

    def pair(worth: Array) -> None:
        chosen = best_pairing(rows, columns, worth)
        own[rows[chosen]], unused[columns[chosen]] = columns[chosen], False

    if settings.confident_score:
        pair(worth * (found.scores[columns] >= settings.confident_score))
        pair(worth * (unused[columns] & (own[rows] < 0)))
    else:
        pair(worth)
    if np.count_nonzero(unused):
        # Tracks on trial give way to those with ids, but need not to a newcomer just as unproven.
        waiting = (roster.ids == 0) & (own < 0) & (roster.misses > 0)
        pair((worth + _HANDICAP) * (waiting[rows] & unused[columns] & ~other_class))

    if settings.merges and (blobs := merges.find(prior, roster, seen, own)):
        for column, members in blobs:
            shared[members] = column
            own[members] = own[own == column] = -1
        unused[:] = True
        unused[own[own >= 0]] = unused[shared[shared >= 0]] = False
    if np.count_nonzero(unused):
        leapers, landings = find_leaps(prior, roster, seen, (own < 0) & (shared < 0), unused)
        own[leapers], unused[landings] = landings, False
    rows = (own >= 0).nonzero()[0]
    return Matches(rows, own[rows], shared, unused, candidates)
