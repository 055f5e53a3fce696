"""A second chance for a track seen once, whose target is faster than any in this stream so far.

A wrong guess costs little: the next detection refutes it, and starts the track anew.
"""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.gaussian import CENTRE, SIZE, VELOCITY, Belief, Transition, displace
from mot_tracker.motion.pairs import best_pairing, within_reach
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.values import Array

_FARTHEST = 6.0  # lengths of the box
_LIKE_SIZE, _LIKE_SCORE, _LIKE_COLOUR = 0.25, 0.25, 0.5


def find_leaps(
    prior: Belief, roster: Roster, seen: Sighting, single: Array, unused: Array
) -> tuple[Array, Array]:
    """The tracks among `single` (T,), and the detections among `unused` (D,) that they leapt to."""
    tracks = (single & (roster.hits == 1) & (roster.misses == 0)).nonzero()[0]
    if not len(tracks):
        return tracks, tracks
    boxes, free = prior.mean[tracks], unused.nonzero()[0]
    reach = _FARTHEST * boxes[:, SIZE].max(1)
    near, landing = within_reach(boxes[:, CENTRE], reach[:, None], seen.cxwh[free, CENTRE])
    rows, columns = tracks[near], free[landing]
    change = np.abs(np.log(seen.cxwh[columns, SIZE] / boxes[near, SIZE]))
    # One that entered through the border was seen only in part.
    alike = np.where(roster.is_cut[rows], change.min(1), change.max(1)) < _LIKE_SIZE
    alike &= np.abs(seen.found.scores[columns] - roster.score[rows]) < _LIKE_SCORE
    alike &= ~roster.disagree(seen.found.labels, rows, columns)
    if seen.signatures is not None:
        likeness = roster.likeness(seen.signatures, rows, columns)
        alike &= (likeness > _LIKE_COLOUR) | ~roster.has_signature[rows]
    distance = np.hypot(*(seen.cxwh[columns, CENTRE] - boxes[near, CENTRE]).T) / reach[near]
    chosen = best_pairing(rows, columns, alike * (1 - distance**2))
    return rows[chosen], columns[chosen]


def adopt_leaps(
    prior: Belief, step: Transition, rows: Array, cxwh: Array, noise: Array, elapsed: Array
) -> Array:
    """Where a second detection is far out of reach, the guess of the speed was wrong: mend it.

    `elapsed` (T,) is the time since each track's first. Returns the change in the rates (T, 4).
    """
    change = np.zeros(prior.mean.shape)
    error = cxwh[:, CENTRE] - prior.mean[rows, CENTRE]
    far = (error**2 / (prior.variance[rows, CENTRE] + noise[:, CENTRE])).sum(1) > 16
    far &= elapsed[rows] > 0
    change[rows[far], CENTRE] = error[far]
    change[rows[far], VELOCITY] = error[far] / elapsed[rows[far], None]
    displace(prior, step, change)
    return np.concatenate([change[:, VELOCITY], change[:, SIZE]], 1)
