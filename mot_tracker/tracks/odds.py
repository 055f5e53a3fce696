"""The log odds that a detection shows a track, rather than a newcomer or clutter.

Each measure is the log of a ratio that the stream has calibrated, or a plain fit. The weights say
how far each can be trusted, since they are not independent.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.motion.boxes import overlap, to_cxwh, to_xyxy
from mot_tracker.motion.gaussian import BOX, CENTRE, SIDE_ALONG, SIZE, Belief
from mot_tracker.motion.pairs import within_reach
from mot_tracker.tracks.census import Census
from mot_tracker.tracks.habits import EDGES, SHAPE, Habits, traits
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.tracks.view import View, completed
from mot_tracker.tracks.weights import Measures, TunedSettings, Weights
from mot_tracker.values import Array

_LEAST_SPREAD = 0.02  # in sizes
_SAME_EDGE = 0.05 * np.eye(4)[:, SIDE_ALONG]  # of the side along which it lies
_TAILS = 3.0  # degrees of freedom of Student's t, so that no cue can veto alone
_DEVIATIONS = 4.0  # beyond a length of its box, within which a track looks for its detection
_PAIRED_AXES = np.array([[1, 0], [1, 0], [0, 1], [0, 1]]) / _TAILS
_EACH_EDGE = np.ones(4)
_EDGE_VARIANCE = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [0.25, 0, 0.25, 0], [0, 0.25, 0, 0.25]])
_DOUBTFUL, _CONFIDENT = 0.25, 0.55  # scores
_VOUCHED = 0.7
_CONTESTED = ("steady_edges", "odd_colour")
_MEMORY = 10.0  # s
_LIKE_COLOURS = 0.05  # distances between signatures below this are all the same
_ODDNESS = (-0.4, 1.0)  # bounded, since a change of light must not outweigh a good fit


@dataclass
class Candidates:
    """The pairs within reach, and the measures of tracks, detections and pairs behind the odds."""

    rows: Array
    columns: Array
    odds: Array
    measures: tuple[Measures, Measures, Measures]
    errors: Array  # (P, 4) cxwh, detected less expected
    variances: Array  # (P, 4) of those
    edge_squares: Array  # (P, 4), in variances


class PairOdds:
    def __init__(self, settings: TunedSettings, census: Census, view: View, habits: Habits) -> None:
        self._weights, self._contest = Weights(settings, "pair"), Weights(settings, "contest")
        self._habits, self._census, self._view = habits, census, view
        self._edge_trust = np.ones(4)  # each edge's expected variance, over that found

    def candidates(self, prior: Belief, noise: Array, roster: Roster, seen: Sighting) -> Candidates:
        """`noise` (T, 4) is the variance that each track expects of its detection."""
        boxes = prior.mean[:, BOX]
        areas = boxes[:, 2] * boxes[:, 3]
        variance = prior.variance[:, BOX] + noise + _LEAST_SPREAD**2 * areas[:, None]
        reach = np.maximum(boxes[:, SIZE], np.sqrt(areas)[:, None])
        reach += _DEVIATIONS * np.sqrt(variance[:, CENTRE])
        reach[roster.parked] = 0
        rows, columns = within_reach(boxes[:, CENTRE], reach, seen.cxwh[:, CENTRE])

        expected, variances = boxes.take(rows, 0), variance.take(rows, 0)
        found, own_traits = seen.cxwh.take(columns, 0), traits(boxes)
        if np.count_nonzero(seen.is_cut):
            whole = completed(to_xyxy(found), seen.cut.take(columns, 0), expected[:, SIZE])
            found = to_cxwh(whole)
        ours, theirs = own_traits.take(rows, 0), traits(found)
        errors, change = found - expected, np.abs(theirs - ours)
        shared = overlap(ours[:, EDGES], theirs[:, EDGES])
        fits = np.log1p((errors * errors / variances).dot(_PAIRED_AXES))
        edge_squares = np.square(change[:, EDGES]) / variances.dot(_EDGE_VARIANCE)
        edges = np.log1p(change[:, EDGES] / expected.dot(_SAME_EDGE))
        steadiness, scores = self._habits.steadiness, seen.found.scores[columns]
        # How soon the box would get an id of its own if no track took it.
        confident = np.minimum(np.maximum(scores - _DOUBTFUL, 0) / (_CONFIDENT - _DOUBTFUL), 1)
        known, missed = roster.ids > 0, roster.misses > 0
        # Where colours can vouch for a track, having lost sight of it counts for less.
        unvouched = 1 - _VOUCHED * roster.has_signature
        ious = shared / (areas[rows] + found[:, 2] * found[:, 3] - shared)
        best = np.zeros(len(boxes))
        np.maximum.at(best, rows, ious)
        of_pairs: dict[str, Array | float] = {
            "distance": fits[:, 0],
            "shape": fits[:, 1],
            "edges": np.log1p(edge_squares * self._edge_trust).dot(_EACH_EDGE),
            "overlap": ious,
            "elsewhere": best[rows] - ious,  # it may rather be hidden behind that better box
            "steady_shape": change[:, SHAPE].dot(steadiness[SHAPE]),
            "steady_edges": edges.dot(steadiness[EDGES]),
            "confident": confident * known[rows],
            "seclusion": confident * ((known & missed) * unvouched * self._census.seclusion)[rows],
            "score_change": np.abs(scores - roster.score[rows]),
        }
        if seen.signatures is not None:
            of_pairs["odd_colour"] = colour_oddness(roster, seen.signatures, rows, columns)
        of_tracks: Measures = {
            "base": 1.0,
            "spread": unvouched * np.log(np.sqrt(variance[:, 0] * variance[:, 1]) / areas),
            "missed": missed & ~roster.has_signature,
            "misses": unvouched * np.log(np.maximum(roster.misses, 1)),
            "was_away": roster.was_away,
            "merged": roster.merged,
            "on_trial": ~known,
            "outside": missed * (1 - self._view.share_within(own_traits[:, EDGES])),
        }
        of_boxes = self._of_detections(seen)
        weigh = self._weights.odds
        odds = weigh(of_tracks)[rows] + weigh(of_boxes)[columns] + weigh(of_pairs)
        measures = of_tracks, of_boxes, of_pairs
        odds += self._behind_rivals(of_pairs, odds, columns, len(seen.found))
        return Candidates(rows, columns, odds, measures, errors, variances, edge_squares)

    def learn(self, candidates: Candidates, chosen: Array, interval: float) -> None:
        """Which edges the detector finds best, from the pairs that were `chosen`."""
        if len(chosen):
            logs = np.log(candidates.edge_squares.take(chosen, 0) + 0.01).sum(0) / len(chosen)
            share = min(interval, 1) / _MEMORY * min(len(chosen), 5)
            self._edge_trust = self._edge_trust ** (1 - share) * np.exp(
                share * (logs.sum() / 4 - logs)
            )

    def _behind_rivals(self, of_pairs: Measures, odds: Array, columns: Array, count: int) -> Array:
        """Edges and colours count more among the tracks that want a box than against a birth."""
        likeness = self._contest.odds({n: of_pairs[n] for n in _CONTESTED if n in of_pairs})
        best, keen = np.full(count, -np.inf), odds > 0
        np.maximum.at(best, columns[keen], likeness[keen])
        return np.minimum(likeness - best[columns], 0)

    def _of_detections(self, seen: Sighting) -> Measures:
        census, view_area = self._census, self._view.area
        return {
            "score_worth": census.score_worth(seen.found.scores),
            "newcomers": np.log(census.density(seen.areas, view_area, seen.interval)),
            "birthplace": census.birthplace(seen, view_area),
            "score": seen.found.scores,
            "covered": seen.covered,
        }


def colour_oddness(roster: Roster, signatures: Array, rows: Array, columns: Array) -> Array:
    """How much less than usual each track in `rows` looks like its detection in `columns`."""
    distance, usual = 1 - roster.likeness(signatures, rows, columns), roster.variability[rows]
    oddness = ((distance - usual) / np.sqrt(usual + _LIKE_COLOURS)).clip(*_ODDNESS)
    return np.asarray(roster.has_signature[rows] * oddness)
