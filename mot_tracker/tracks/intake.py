"""Book a frame's matches, and learn from them."""

from __future__ import annotations

import numpy as np

from mot_tracker.motion import gaussian
from mot_tracker.motion.boxes import covered_share, to_cxwh
from mot_tracker.motion.gaussian import Belief, Measurement
from mot_tracker.motion.noise import Noise
from mot_tracker.tracks.association import Matches
from mot_tracker.tracks.observation import Observation
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Array

_SURE = 0.7  # the score from which a detection's height is trusted


def take_in(
    observation: Observation,
    roster: Roster,
    noise: Noise,
    prior: Belief,
    matches: Matches,
    signatures: Array | None,
    interval: float,
) -> Measurement:
    """`interval` is the time since the detector's last answer. May widen `prior` in place."""
    rows = matches.rows
    if observation.detections is None:
        return gaussian.measure(prior, rows, np.empty((0, 4)), np.empty((0, 4)))
    own = observation.detections[matches.columns]
    roster.record(observation.time, rows, own, matches.shared >= 0)
    boxes, covered = to_cxwh(own.xyxy), covered_share(own.xyxy)
    variance = noise.detection(boxes, own.scores, rows, covered)
    noise.learn(prior, rows, boxes, variance)
    if interval > observation.gap + 1e-3:
        sure = own.scores > _SURE
        roster.learn_growth(rows[sure], boxes[sure, 3] / prior.mean[rows[sure], 3], interval)
    clear = covered < 0.1
    gaussian.allow_for_surprise(prior, rows[clear], boxes[clear], variance[clear], observation.gap)
    if signatures is not None:
        roster.learn_colours(rows, signatures[matches.columns], covered)
    return gaussian.measure(prior, rows, boxes, variance)
