"""What the images say of each track: how it moved, and that it is still there."""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.gaussian import BOX
from mot_tracker.tracks.observation import Observation
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Array
from mot_tracker.vision import colour
from mot_tracker.vision.flow import Flow
from mot_tracker.vision.frame import Frame

UNAIDED_AFTER = 0.6  # seconds without an answer of the detector
_FLOW_AFTER_MISS = 0.13  # seconds; later, flow would follow whatever hides the target
_STILL_THERE = 0.25  # the least likeness of colours at which an unaided track is on its target


def measure_flow(
    flow: Flow, observation: Observation, roster: Roster, states: Array, expected: Array
) -> tuple[Array, Array]:
    """`Flow.measure` for each track, from the part of its box that shows it."""
    frame, time, missed = observation.frame, observation.time, roster.misses > 0
    assert frame is not None
    rows = np.nonzero(~roster.parked & (~missed | (time - roster.seen < _FLOW_AFTER_MISS)))[0]
    missed, merged = missed[rows], roster.merged[rows]
    boxes = states.take(rows, 0)[:, BOX]
    bottom = boxes[:, 1] + boxes[:, 3] / 2
    feet = bottom - 0.03 * boxes[:, 3]

    def hides(own: Array, other: Array) -> Array:
        # Of two boxes one has to be in front. On the ground, that is the one that ends lower.
        in_front = bottom[other] > feet[own]
        return np.asarray((in_front | merged[other] | missed[own]) & ~missed[other])

    change, variance = np.zeros((len(states), 3)), np.full((len(states), 3), np.inf)
    grows = observation.detections is None  # a detection tells the size itself
    change[rows], variance[rows] = flow.measure(frame, boxes, expected.take(rows, 0), hides, grows)
    variance[roster.merged] = np.inf
    return change, variance


def note_followed(frame: Frame, roster: Roster, states: Array, time: float, unaided: Array) -> None:
    """The image keeps a track alive, but an unaided one only while its colours are there."""
    followed, rows = roster.misses == 0, unaided.nonzero()[0]
    followed[rows] = False
    if len(rows) and len(due := rows[time - roster.followed[rows] > UNAIDED_AFTER / 2]):
        now = colour.signatures(frame, states[due, BOX])
        followed[due] = np.einsum("ij,ij->i", now, roster.signature[due]) > _STILL_THERE
        first_sight = ~roster.has_signature[due]
        roster.learn_colours(due[first_sight], now[first_sight])
    roster.followed[followed] = time
