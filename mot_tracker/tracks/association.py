"""Which detection belongs to which track, and which detections hold several."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot_tracker.declare import setting, settings_group
from mot_tracker.motion.gaussian import Belief
from mot_tracker.tracks.merges import find_merges
from mot_tracker.tracks.odds import log_odds
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Array, Detections

_WEAK_ODDS = 5.7  # what a detection far below the track's best score must fit by
_OTHER_CLASS = 0.25  # the worth of a pair whose labels differ: enough only if nothing else fits


@settings_group("association")
class AssociationSettings:
    confident_score: float = setting(
        0.64, "Detections from this score up choose their tracks first.", range=(0, 1)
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

    @classmethod
    def none(cls, tracks: int, detections: int = 0) -> Matches:
        nothing = np.empty(0, np.intp)
        return cls(nothing, nothing, np.full(tracks, -1), np.ones(detections, bool))


def associate(
    settings: AssociationSettings,
    prior: Belief,
    noise: Array,
    roster: Roster,
    time: float,
    detections: Detections,
    signatures: Array | None,
) -> Matches:
    """Pair tracks first with confident detections, then with weak ones; then look for merges."""
    shape = len(prior.mean), len(detections)
    if not all(shape):
        return Matches.none(*shape)
    rows, columns, odds = log_odds(prior, noise, roster, time, detections, signatures)
    worth = odds - settings.min_odds
    scores = detections.scores[columns]
    weak = scores < settings.confident_score
    worth -= (
        weak * _WEAK_ODDS * np.minimum(np.maximum(roster.best_score[rows] - scores, 0) / 0.3, 1)
    )
    if any(detections.labels):
        worth[roster.disagree(detections.labels)[rows, columns]] *= _OTHER_CLASS

    own = np.full(shape[0], -1)
    for in_round in (~weak, weak):
        open_pairs = in_round & (worth > 0) & (own[rows] < 0)
        if open_pairs.any():
            table = np.zeros(shape)
            table[rows[open_pairs], columns[open_pairs]] = worth[open_pairs]
            track, detection = linear_sum_assignment(table, maximize=True)
            paired = table[track, detection] > 0
            own[track[paired]] = detection[paired]

    shared = np.full(shape[0], -1)
    unused = np.ones(shape[1], bool)
    if settings.merges:
        for column, members in find_merges(prior, roster, detections.xyxy, own):
            shared[members], unused[column] = column, False
            own[members] = own[own == column] = -1
    rows = np.nonzero(own >= 0)[0]
    unused[own[rows]] = False
    return Matches(rows, own[rows], shared, unused)
