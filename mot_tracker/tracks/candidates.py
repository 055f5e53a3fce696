"""The pairs of a track and a detection that lie within reach, and how well their boxes agree."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.motion.boxes import overlap, to_cxwh, to_xyxy
from mot_tracker.motion.gaussian import BOX, CENTRE, SIZE, Belief
from mot_tracker.motion.pace import BRISK
from mot_tracker.motion.pairs import within_reach
from mot_tracker.motion.table import Table
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.tracks.view import completed
from mot_tracker.values import Array

_LEAST_SPREAD = 0.02  # in sizes
_DEVIATIONS = 4.0  # beyond a length of its box, within which a track looks for its detection
_EDGE_VARIANCE = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [0.25, 0, 0.25, 0], [0, 0.25, 0, 0.25]])
_PLAIN_FIT, _PLAIN_LEAD = 0.5, 0.3  # IoU


@dataclass
class Candidates(Table):
    """A row for each pair, in the order of the tracks."""

    rows: Array
    columns: Array
    expected: Array  # (P, 4) cxwh
    found: Array  # (P, 4) cxwh, completed where the border cuts it
    variances: Array  # (P, 4) of their difference
    edge_squares: Array  # (P, 4), in variances
    ious: Array
    odds: Array  # as logs; 0 until they are weighed


def find_candidates(prior: Belief, noise: Array, roster: Roster, seen: Sighting) -> Candidates:
    """`noise` (T, 4) is the variance that each track expects of its detection."""
    boxes = prior.mean[:, BOX]
    areas = boxes[:, 2] * boxes[:, 3]
    variance = prior.variance[:, BOX] + noise + _LEAST_SPREAD**2 * areas[:, None]
    reach = np.maximum(boxes[:, SIZE], np.sqrt(areas)[:, None])
    reach += _DEVIATIONS * np.sqrt(variance[:, CENTRE])
    reach[roster.parked] = 0
    rows, columns = within_reach(boxes[:, CENTRE], reach, seen.cxwh[:, CENTRE])

    expected, variances = boxes.take(rows, 0), variance.take(rows, 0)
    ours, theirs = to_xyxy(expected), seen.found.xyxy.take(columns, 0)
    if np.count_nonzero(seen.is_cut):
        theirs = completed(theirs, seen.cut.take(columns, 0), expected[:, SIZE])
    found, shared = to_cxwh(theirs), overlap(ours, theirs)
    ious = shared / (areas[rows] + found[:, 2] * found[:, 3] - shared)
    squares = np.square(theirs - ours) / variances.dot(_EDGE_VARIANCE)
    return Candidates(rows, columns, expected, found, variances, squares, ious, np.zeros(len(rows)))


def plain_pairs(pairs: Candidates, roster: Roster, seen: Sighting) -> Candidates | None:
    """The pairing, if overlap leaves no doubt: nobody comes or goes, and no box has a rival."""
    present = (roster.misses == 0).nonzero()[0]
    if len(present) != len(seen.found) or seen.interval > BRISK:
        return None
    best = np.zeros(len(present))
    np.maximum.at(best, pairs.columns, pairs.ious)
    near = (pairs.ious > best[pairs.columns] - _PLAIN_LEAD).nonzero()[0]
    if len(near) != len(present) or np.count_nonzero(best < _PLAIN_FIT):
        return None
    rows, columns = pairs.rows[near], pairs.columns[near]
    doubts = (rows != present) | (roster.ids[rows] == 0) | roster.merged[rows]
    if np.count_nonzero(doubts | roster.disagree(seen.found.labels, rows, columns)):
        return None
    return pairs.take(near)
