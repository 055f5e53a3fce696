"""What the images say of each track: how it moved, and that it is still there."""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.boxes import to_xyxy
from mot_tracker.motion.gaussian import BOX
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Array
from mot_tracker.vision import colour
from mot_tracker.vision.flow import Flow
from mot_tracker.vision.frame import Frame

UNAIDED_AFTER = 0.6  # seconds without an answer of the detector
_FLOW_AFTER_MISS = 0.13  # seconds; later, flow would follow whatever hides the target
_STILL_THERE = 0.25  # the least likeness of colours at which an unaided track is on its target


def measure_flow(
    flow: Flow, frame: Frame, roster: Roster, states: Array, expected: Array, time: float
) -> tuple[Array, Array]:
    """`Flow.measure` for each track, from the part of its box that shows it."""
    missed = roster.misses > 0
    rows = np.nonzero(~roster.parked & (~missed | (time - roster.seen < _FLOW_AFTER_MISS)))[0]
    missed, merged = missed[rows], roster.merged[rows]
    _, top, _, bottom = to_xyxy(states[rows, BOX]).T

    def hides(own: Array, other: Array) -> Array:
        # Of two boxes one has to be in front. On the ground, that is the one that ends lower.
        in_front = bottom[other] > 0.97 * bottom[own] + 0.03 * top[own]
        return np.asarray((in_front | merged[other] | missed[own]) & ~missed[other])

    change, variance = np.zeros((len(states), 3)), np.full((len(states), 3), np.inf)
    change[rows], variance[rows] = flow.measure(frame, states[rows, BOX], expected[rows], hides)
    variance[roster.merged] = np.inf
    return change, variance


def note_followed(frame: Frame, roster: Roster, states: Array, time: float, unaided: Array) -> None:
    """The image keeps a track alive, but an unaided one only while its colours are there."""
    unaided = np.append(unaided, np.zeros(len(states) - len(unaided), bool))  # for the newborn
    followed = (roster.misses == 0) & ~unaided
    due = np.nonzero(unaided & (time - roster.followed > UNAIDED_AFTER / 2))[0]
    if len(due):
        now = colour.signatures(frame, states[due, BOX])
        followed[due] = np.einsum("ij,ij->i", now, roster.signature[due]) > _STILL_THERE
        first_sight = ~roster.has_signature[due]
        roster.learn_colours(due[first_sight], now[first_sight])
    roster.followed[followed] = time
