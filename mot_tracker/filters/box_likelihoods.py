"""What a merged detection, or a miss behind a neighbour, says of a track's particles."""

from __future__ import annotations

import numpy as np

from mot_tracker.arrays.boxes import BOX, area, overlap, to_xyxy
from mot_tracker.values import Array

_TAILS = 4.0  # degrees of freedom of Student's t
_OUTWARD = np.array([-1, -1, 1, 1])
_BY_CHANCE = 0.5  # that another member reaches a side
_UNREACHED = 0.02  # that neither of two does
_ENOUGH_TO_DETECT = 0.7  # the share of a box that has to show


def sides_touched(states: Array, xyxy: Array, variance: Array) -> tuple[Array, Array]:
    """What a detection (R, 4) that holds several tracks says of their particles (R, N, 6).

    A member lies inside it, which gives a log likelihood (R, N). It may also be the one that
    reaches each side (R, N, 4), from 0 to 1. `variance` (R, 4) is that of the sides.
    """
    beyond = (to_xyxy(states[..., BOX]) - xyxy[:, None]) * _OUTWARD
    tails = 1 + beyond**2 / (_TAILS * variance[:, None])
    inside = -(_TAILS + 1) / 2 * np.log(np.where(beyond > 0, tails, 1).prod(2))
    return inside, np.where(beyond > 0, 1, tails ** -((_TAILS + 1) / 2))


def log_reaching(touched: Array, members: Array) -> Array:
    """A member on its own (R, N): each side is its own or, by even chances, another's."""
    others = _BY_CHANCE * (members[:, None, None] - 1)
    return np.asarray(np.log((touched + others).prod(2)))


def log_filling(first: Array, second: Array) -> Array:
    """The two of a pair together: one or the other reaches each side (..., 4)."""
    return np.asarray(np.log(np.prod(first + second - first * second + _UNREACHED, -1)))


def log_hidden(states: Array, occluder: Array, detection_probability: float) -> Array:
    """The log likelihood (R, N) of a miss, which is likelier behind the box `occluder` (R, 4)."""
    boxes = to_xyxy(states[..., BOX])
    showing = 1 - overlap(boxes, occluder[:, None]) / area(boxes)
    return np.asarray(np.log1p(-detection_probability * np.minimum(showing / _ENOUGH_TO_DETECT, 1)))
