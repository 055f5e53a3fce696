"""Give a lost track's id to a newcomer that is plainly the same target.

A target that turns or darts more sharply than its motion model allows fits its own track too badly
to be paired, and starts a new one. Without colours to vouch for it, this rule costs more than it
saves, so it needs images.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot_tracker.motion.boxes import to_cxwh
from mot_tracker.motion.gaussian import CENTRE, SIZE
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Array

_ALIKE = 0.7  # Bhattacharyya coefficient
_LENGTH_RATIO = 1.5  # of the diagonals, which turning changes least
_REACH, _REACH_PER_SECOND, _FARTHEST = 1.0, 3.0, 3.0  # in diagonals


def predecessors(
    roster: Roster, newcomers: Array, time: float, size: tuple[int, int]
) -> tuple[Array, Array]:
    """Those of the rows `newcomers` that succeed a lost track, and the rows of those tracks."""
    boxes = to_cxwh(roster.box)
    # A track last seen at the border has left, and a look-alike that enters there is another.
    inside = (
        np.abs(boxes[:, CENTRE] - np.divide(size, 2)) + 0.6 * boxes[:, SIZE] < np.divide(size, 2)
    ).all(1)
    lost = np.nonzero((roster.ids > 0) & (roster.misses > 0) & inside)[0]
    length = np.hypot(*boxes[:, SIZE].T)
    reach = length[lost] * np.minimum(
        _REACH + _REACH_PER_SECOND * (time - roster.seen[lost]), _FARTHEST
    )
    nearness = (
        1 - np.linalg.norm(boxes[newcomers, None, CENTRE] - boxes[lost, CENTRE], axis=2) / reach
    )
    possible = roster.misses[lost] >= roster.hits[newcomers, None]  # never seen side by side
    possible &= np.abs(np.log(length[newcomers, None] / length[lost])) < np.log(_LENGTH_RATIO)
    possible &= roster.signature[newcomers] @ roster.signature[lost].T > _ALIKE
    worth = np.maximum(nearness, 0) * possible
    heirs, forebears = linear_sum_assignment(worth, maximize=True)
    found = worth[heirs, forebears] > 0
    return newcomers[heirs[found]], lost[forebears[found]]
