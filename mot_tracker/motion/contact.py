"""Targets that touch: who competes with whom, and what a detection that holds several says."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.motion.boxes import area, overlap, to_xyxy
from mot_tracker.motion.gaussian import BOX, CENTRE, SIZE, Belief
from mot_tracker.motion.pairs import touching
from mot_tracker.values import Array

_UNLIKE, _ALIKE = 0.6, 0.8  # Bhattacharyya coefficients of two tracks' colours
_PILE_UP = 0.1  # the share of a box under a third track at which clarity falls to 1/e
_TAILS = 4.0  # degrees of freedom of Student's t
_OUTWARD = np.array([-1, -1, 1, 1])
_BY_CHANCE, _UNREACHED = 0.5, 0.02
_ENOUGH_TO_DETECT = 0.7  # of a box


@dataclass
class Contacts:
    pairs: Array  # (P, 2) rows of tracks that are present and may overlap, the lower first
    likeness: Array  # (P,) 1 for look-alikes, down to 0 for targets that the image tells apart
    clarity: Array  # (T,) 1 alone or in a pair, down to 0 in a pile-up, where nobody can be seen

    @classmethod
    def none(cls, tracks: int) -> Contacts:
        return cls(np.empty((0, 2), np.intp), np.empty(0), np.ones(tracks))

    def among(self, rows: Array) -> Contacts:
        """Those between the sorted `rows`, numbered by their place there."""
        if not len(self.pairs):
            return Contacts(self.pairs, self.likeness, self.clarity[rows])
        place = np.full(len(self.clarity), -1)
        place[rows] = np.arange(len(rows))
        within = place[self.pairs].min(1) >= 0
        return Contacts(place[self.pairs[within]], self.likeness[within], self.clarity[rows])


def find_contacts(prior: Belief, present: Array, signatures: Array) -> Contacts:
    """`signatures` are the tracks' colours; zeros where there are none."""
    boxes = prior.mean[:, BOX]
    reach = boxes[:, SIZE] / 2 + np.minimum(np.sqrt(prior.variance[:, CENTRE]), boxes[:, SIZE] / 2)
    rows = present.nonzero()[0]
    wide = np.concatenate([boxes[rows, CENTRE] - reach[rows], boxes[rows, CENTRE] + reach[rows]], 1)
    ends = np.sort(rows[np.array(touching(wide, wide)[:2])], 0)
    codes = np.unique((ends[0] * len(boxes) + ends[1])[ends[0] < ends[1]])
    pairs = np.stack(np.divmod(codes, len(boxes)), 1)
    first, second = pairs.T
    xyxy = to_xyxy(boxes)
    shares = overlap(xyxy[first], xyxy[second])[:, None] / area(xyxy)[pairs]
    covered, most = np.bincount(pairs.ravel(), shares.ravel(), len(boxes)), np.zeros(len(boxes))
    np.maximum.at(most, pairs.ravel(), shares.ravel())
    similarity = np.einsum("ij,ij->i", signatures[first], signatures[second])
    unknown = ~signatures.any(1)[pairs].all(1)
    likeness = np.where(unknown, 1.0, np.clip((similarity - _UNLIKE) / (_ALIKE - _UNLIKE), 0, 1))
    return Contacts(pairs, likeness, np.exp(-(covered - most) / _PILE_UP))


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


def log_hidden(states: Array, cover: Array, detection_chance: float) -> Array:
    """The log likelihood (R, N) of a miss, which is likelier behind the box `cover` (R, 4)."""
    boxes = to_xyxy(states[..., BOX])
    showing = 1 - overlap(boxes, cover[:, None]) / area(boxes)
    return np.asarray(np.log1p(-detection_chance * np.minimum(showing / _ENOUGH_TO_DETECT, 1)))
