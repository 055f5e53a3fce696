"""Book a frame's matches, and learn from them."""

from __future__ import annotations

import numpy as np

from mot_tracker.motion import gaussian
from mot_tracker.motion.boxes import to_cxwh, to_xyxy
from mot_tracker.motion.gaussian import BOX, SIZE, Belief, Measurement, Transition
from mot_tracker.motion.noise import Noise, doubt_of
from mot_tracker.motion.pairs import touching
from mot_tracker.tracks.association import Matches
from mot_tracker.tracks.leaps import adopt_leaps
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.tracks.view import completed
from mot_tracker.values import Array

_JUST_MISSED = 1.0  # s
_BLENDED = np.array([0, 0, 0.1, 0.1])  # the error of a box that shows parts of two objects
_CLEAR = 0.2  # the most of a box that others may overlap while a surprise in it is believed


def take_in(
    seen: Sighting | None,
    matches: Matches,
    roster: Roster,
    noise: Noise,
    prior: Belief,
    step: Transition,
) -> Measurement:
    """Each track's measurement. Where that is a surprise, `prior` is widened in place."""
    rows, columns = matches.rows, matches.columns
    roster.detection = matches.shared.copy()
    roster.detection[rows] = columns
    if seen is None:
        return gaussian.measure(prior, rows, np.empty((0, 4)), np.empty((0, 4)))
    own, covered, is_cut = seen.found[columns], seen.covered[columns], seen.is_cut[columns]
    boxes = seen.cxwh.take(columns, 0)
    if np.count_nonzero(is_cut):
        boxes = to_cxwh(completed(own.xyxy, seen.cut[columns], prior.mean[rows, SIZE]))
    doubt = doubt_of(own.scores, covered)
    variance = noise.detection(boxes, doubt, rows)
    if (contested := _contested(prior, roster, rows, seen.time)) is not None:
        variance += contested[:, None] * np.square(_BLENDED * boxes)
        covered = np.maximum(covered, contested)
    if np.count_nonzero(second := roster.hits[rows] == 1):
        elapsed = seen.time - roster.seen
        noise.push(adopt_leaps(prior, step, rows[second], boxes[second], variance[second], elapsed))
    gaussian.allow_for_surprise(prior, rows, boxes, variance, covered < _CLEAR, seen.interval)
    noise.learn(rows, boxes, doubt, ~is_cut, seen.time)
    roster.record(seen.time, rows, own, matches.shared >= 0)
    roster.is_cut[rows] = is_cut
    if seen.signatures is not None:
        roster.learn_colours(rows, seen.signatures.take(columns, 0), covered)
    return gaussian.measure(prior, rows, boxes, variance)


def _contested(prior: Belief, roster: Roster, rows: Array, time: float) -> Array | None:
    """How far each of `rows` overlaps a track just missed, which its detection may partly show."""
    missed = (roster.detection < 0) & (roster.ids > 0) & (time - roster.seen < _JUST_MISSED)
    if not len(hidden := missed.nonzero()[0]):
        return None
    boxes, contested = to_xyxy(prior.mean[:, BOX]), np.zeros(len(rows))
    first, second, shared = touching(boxes.take(rows, 0), boxes.take(hidden, 0))
    areas = prior.mean[:, 2] * prior.mean[:, 3]
    np.maximum.at(contested, first, shared / np.maximum(areas[rows[first]], areas[hidden[second]]))
    return contested
