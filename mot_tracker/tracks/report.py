"""The tracks on show, as the caller gets them."""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.boxes import to_xyxy
from mot_tracker.motion.gaussian import BOX, VELOCITY, Belief
from mot_tracker.tracks.labels import winner
from mot_tracker.tracks.observation import Observation
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.view import View
from mot_tracker.values import Array, Tracks

_NONE = np.array([-1])
_DIAGONAL = np.eye(6, 2).dot([[1, 0, 0, 0], [0, 0, 0, 1]])  # of a 2x2 matrix, from a state's centre


def report(
    given: Observation, kept: Array, roster: Roster, belief: Belief, view: View, camera_speed: Array
) -> Tracks:
    """`kept` are the rows of the given detections that `roster.detection` counts among."""
    index = np.concatenate([kept, _NONE])[roster.detection]
    if given.detections is not None:
        own = (index >= 0) & ~roster.merged
        roster.given_score[own] = given.detections.scores[index[own]]
    rows = roster.shown.nonzero()[0]
    rows = rows[roster.ids[rows].argsort()]
    mean = belief.mean.take(rows, 0)
    return Tracks(
        stamp=given.stamp,
        ids=roster.ids[rows],
        xyxy=view.clip(to_xyxy(mean[:, BOX]), roster.is_cut[rows]),
        velocities=mean[:, VELOCITY] + camera_speed.take(rows, 0),
        covariances=belief.variance.take(rows, 0).dot(_DIAGONAL).reshape(-1, 2, 2),
        scores=roster.given_score[rows],
        labels=tuple(map(winner, roster.votes[rows].tolist())),
        detection_index=index[rows],
    )
