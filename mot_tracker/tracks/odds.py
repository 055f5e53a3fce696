"""How likely it is that a detection shows a track.

The log odds are a weighted sum of a few measures of fit. docs/benchmarks.md says how the weights
were found.
"""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.boxes import overlap, to_cxwh, to_xyxy
from mot_tracker.motion.gaussian import BOX, CENTRE, SIDE_ALONG, SIZE, Belief
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Array, Detections

_BASE = 5.7
_IOU = 3.7
_CENTRE, _SIZE = 0.74, 0.37
_BOTTOM, _TOP, _NEARER_SIDE = 1.03, 0.41, 0.35  # the bottom edge tells near from far
_HEIGHT = 1.8
_SCORE_CHANGE = 2.0  # an occluded target keeps its low score, and its occluder its high one
_MISSED, _UNSEEN = 1.0, 0.18
_UNCONFIRMED = 4.0
_SAME_COLOUR, _COLOUR, _UNUSUAL_COLOUR = 4.7, 7.4, 2.2
_MOST_FOR_COLOUR = 3.0  # look-alikes match perfectly, which proves little

_LEAST_SPREAD = 0.076  # in box sides
_EDGE_SCALE = np.array([0.1, 0.05, 0.1, 0.05])


def log_odds(
    prior: Belief,
    noise: Array,
    roster: Roster,
    time: float,
    detections: Detections,
    signatures: Array | None,
) -> tuple[Array, Array, Array]:
    """The track, the detection and the log odds of every pair within reach.

    `noise` (T, 4) is the variance that each track expects of its detection.
    """
    found = to_cxwh(detections.xyxy)
    variance = prior.variance[:, BOX] + noise
    rows, columns = _within_reach(prior.mean, variance, roster.hits == 1, found)

    unseen = np.log1p((time - roster.seen) / 0.2)
    standing = (roster.misses > 0) * (_MISSED - _UNSEEN * unseen) - _UNCONFIRMED * (roster.ids == 0)
    odds = _geometric_fit(
        prior.mean[:, BOX].take(rows, 0), variance.take(rows, 0), found.take(columns, 0)
    )
    odds += (
        _BASE
        + standing[rows]
        - _SCORE_CHANGE * np.abs(detections.scores[columns] - roster.score[rows])
    )
    if signatures is not None:
        distance = 1 - (roster.signature @ signatures.T)[rows, columns]
        strictness = _COLOUR + _UNUSUAL_COLOUR / (roster.variability[rows] + 0.05)
        odds += roster.has_signature[rows] * np.minimum(
            _SAME_COLOUR - strictness * distance, _MOST_FOR_COLOUR
        )
    return rows, columns, odds


def _within_reach(
    states: Array, variance: Array, newborn: Array, found: Array
) -> tuple[Array, Array]:
    reach = (1 + newborn[:, None]) * states[:, SIZE] + 4 * np.sqrt(variance[:, CENTRE])
    near = np.abs(states[:, :1] - found[:, 0]) < reach[:, :1]
    near &= np.abs(states[:, 1:2] - found[:, 1]) < reach[:, 1:]
    rows, columns = np.nonzero(near)
    return rows, columns


def _geometric_fit(expected: Array, variance: Array, found: Array) -> Array:
    """For pairs of cxwh boxes. Distances enter as logarithms, so one odd edge is no veto."""
    ours, theirs, sides = to_xyxy(expected), to_xyxy(found), expected.take(SIDE_ALONG, 1)
    shared = overlap(ours, theirs)
    iou = shared / (expected[:, 2] * expected[:, 3] + found[:, 2] * found[:, 3] - shared)
    x, y, width, height = (
        (found - expected) ** 2 / (variance + (_LEAST_SPREAD * sides) ** 2)
    ).T / 4
    left, top, right, bottom = np.log1p(np.abs(ours - theirs) / (_EDGE_SCALE * sides)).T
    return np.asarray(
        _IOU * iou
        - _CENTRE * np.log1p(x + y)
        - _SIZE * np.log1p(width + height)
        - _BOTTOM * bottom
        - _TOP * top
        - _NEARER_SIDE * np.minimum(left, right)
        - _HEIGHT * np.abs(np.log(found[:, 3] / expected[:, 3]))
    )
