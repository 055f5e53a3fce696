"""The log odds that a detection shows a track, rather than a newcomer or clutter.

Each measure is the log of a ratio that the stream has calibrated, or a plain fit. The weights say
how far each can be trusted, since they are not independent.
"""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.boxes import to_xyxy
from mot_tracker.motion.gaussian import SIDE_ALONG
from mot_tracker.tracks.candidates import Candidates
from mot_tracker.tracks.census import Census
from mot_tracker.tracks.habits import EDGES, SHAPE, Habits, traits
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.tracks.view import View
from mot_tracker.tracks.weights import Measures, TunedSettings, Weights
from mot_tracker.values import Array

_SAME_EDGE = 0.05 * np.eye(4)[:, SIDE_ALONG]  # of the side along which it lies
_TAILS = 3.0  # degrees of freedom of Student's t, so that no cue can veto alone
_PAIRED_AXES = np.array([[1, 0], [1, 0], [0, 1], [0, 1]]) / _TAILS
_EACH_EDGE = np.ones(4)
_DOUBTFUL, _CONFIDENT = 0.25, 0.55  # scores
_VOUCHED = 0.7
_CONTESTED = ("steady_edges", "odd_colour")
_MEMORY = 10.0  # s
_LIKE_COLOURS = 0.05  # distances between signatures below this are all the same
_ODDNESS = (-0.4, 1.0)  # bounded, since a change of light must not outweigh a good fit


class PairOdds:
    def __init__(self, settings: TunedSettings, census: Census, view: View, habits: Habits) -> None:
        self._weights, self._contest = Weights(settings, "pair"), Weights(settings, "contest")
        self._habits, self._census, self._view = habits, census, view
        self._edge_trust = np.ones(4)  # each edge's expected variance, over that found

    def weigh(self, pairs: Candidates, roster: Roster, seen: Sighting) -> Array:
        """The log odds (P,)."""
        measures = self.measure(pairs, roster, seen)
        odds = self._weights.odds(measures)
        # Edges and colours count more among the tracks that want a box than against a birth.
        likeness = self._contest.odds({n: measures[n] for n in _CONTESTED if n in measures})
        best, keen = np.full(len(seen.found), -np.inf), odds > 0
        np.maximum.at(best, pairs.columns[keen], likeness[keen])
        return np.asarray(odds + np.minimum(likeness - best[pairs.columns], 0))

    def measure(self, pairs: Candidates, roster: Roster, seen: Sighting) -> Measures:
        """What speaks for each pair."""
        rows, columns, expected, census = pairs.rows, pairs.columns, pairs.expected, self._census
        fits = np.log1p((np.square(pairs.found - expected) / pairs.variances).dot(_PAIRED_AXES))
        change, steadiness = np.abs(traits(pairs.found) - traits(expected)), self._habits.steadiness
        edges = np.log1p(change[:, EDGES] / expected.dot(_SAME_EDGE))
        spread = np.sqrt(pairs.variances[:, 0] * pairs.variances[:, 1])
        best = np.zeros(len(roster.ids))
        np.maximum.at(best, rows, pairs.ious)
        scores, misses = seen.found.scores[columns], roster.misses[rows]
        known, missed, has_colours = roster.ids[rows] > 0, misses > 0, roster.has_signature[rows]
        newcomers = census.density(seen.areas, self._view.area, seen.interval)
        # How soon the box would get an id of its own if no track took it.
        confident = known * ((scores - _DOUBTFUL) / (_CONFIDENT - _DOUBTFUL)).clip(0, 1)
        # Where colours can vouch for a track, having lost sight of it counts for less.
        unvouched = 1 - _VOUCHED * has_colours
        measures: dict[str, Array | float] = {
            "base": 1.0,
            "distance": fits[:, 0],
            "shape": fits[:, 1],
            "edges": np.log1p(pairs.edge_squares * self._edge_trust).dot(_EACH_EDGE),
            "overlap": pairs.ious,
            "elsewhere": best[rows] - pairs.ious,  # it may rather be hidden behind that better box
            "steady_shape": change[:, SHAPE].dot(steadiness[SHAPE]),
            "steady_edges": edges.dot(steadiness[EDGES]),
            "confident": confident,
            "seclusion": confident * missed * unvouched * census.seclusion,
            "score_change": np.abs(scores - roster.score[rows]),
            "spread": unvouched * np.log(spread / (expected[:, 2] * expected[:, 3])),
            "missed": missed & ~has_colours,
            "misses": unvouched * np.log(np.maximum(misses, 1)),
            "was_away": roster.was_away[rows],
            "merged": roster.merged[rows],
            "on_trial": ~known,
            "outside": missed * (1 - self._view.share_within(to_xyxy(expected))),
            "score": scores,
            "score_worth": census.score_worth(scores),
            "newcomers": np.log(newcomers)[columns],
            "birthplace": census.birthplace(seen, self._view.area)[columns],
            "covered": seen.covered[columns],
        }
        if seen.signatures is not None:
            measures["odd_colour"] = colour_oddness(roster, seen.signatures, rows, columns)
        return measures

    def learn(self, candidates: Candidates, chosen: Array, interval: float) -> None:
        """Which edges the detector finds best, from the pairs that were `chosen`."""
        if len(chosen):
            logs = np.log(candidates.edge_squares.take(chosen, 0) + 0.01).sum(0) / len(chosen)
            share = min(interval, 1) / _MEMORY * min(len(chosen), 5)
            self._edge_trust *= (np.exp(logs.sum() / 4 - logs) / self._edge_trust) ** share


def colour_oddness(roster: Roster, signatures: Array, rows: Array, columns: Array) -> Array:
    """How much less than usual each track in `rows` looks like its detection in `columns`."""
    distance, usual = 1 - roster.likeness(signatures, rows, columns), roster.variability[rows]
    oddness = ((distance - usual) / np.sqrt(usual + _LIKE_COLOURS)).clip(*_ODDNESS)
    return np.asarray(roster.has_signature[rows] * oddness)
