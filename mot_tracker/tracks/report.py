"""The tracks on show, as the caller gets them."""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.boxes import to_xyxy
from mot_tracker.motion.gaussian import BOX, CENTRE, VELOCITY, Belief
from mot_tracker.tracks.labels import winner
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Tracks

_XY = np.eye(2)


def report(stamp: float, roster: Roster, belief: Belief) -> Tracks:
    rows = np.nonzero(roster.shown)[0]
    rows = rows[roster.ids[rows].argsort()]
    mean = belief.mean.take(rows, 0)
    return Tracks(
        stamp=stamp,
        ids=roster.ids[rows],
        xyxy=to_xyxy(mean[:, BOX]),
        velocities=mean[:, VELOCITY],
        covariances=belief.variance[rows, CENTRE, None] * _XY,
        scores=roster.score[rows],
        labels=tuple(map(winner, roster.votes[rows].tolist())),
        detection_index=roster.detection[rows],
    )
