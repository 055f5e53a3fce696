"""Targets that touch: who competes with whom, and what a detection that holds several says."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.motion.boxes import area, overlap, to_cxwh, to_xyxy
from mot_tracker.motion.gaussian import BOX, CENTRE, SIZE, Belief
from mot_tracker.values import Array

_UNLIKE, _ALIKE = 0.6, 0.8  # Bhattacharyya coefficients of two tracks' colours
_PILE_UP = 0.1  # the share of a box under a third track at which clarity falls to 1/e
_LEAST_SIDE_ERROR = 0.02  # of a merged box, in sides of the track
_TAILS = 8.0  # degrees of freedom of Student's t


@dataclass
class Contacts:
    pairs: Array  # (P, 2) rows of tracks that are present and may overlap, the lower first
    likeness: Array  # (P,) 1 for look-alikes, down to 0 for targets that the image tells apart
    clarity: Array  # (T,) 1 alone or in a pair, down to 0 in a pile-up, where nobody can be seen

    @classmethod
    def none(cls, tracks: int) -> Contacts:
        return cls(np.empty((0, 2), np.intp), np.empty(0), np.ones(tracks))


def find_contacts(prior: Belief, present: Array, signatures: Array) -> Contacts:
    """`signatures` are the tracks' colours; zeros where there are none."""
    boxes = prior.mean[:, BOX]
    reach = boxes[:, SIZE] / 2 + np.minimum(np.sqrt(prior.variance[:, CENTRE]), boxes[:, SIZE] / 2)
    near = np.abs(boxes[:, :1] - boxes[:, 0]) < reach[:, :1] + reach[:, 0]
    near &= np.abs(boxes[:, 1:2] - boxes[:, 1]) < reach[:, 1:] + reach[:, 1]
    pairs = np.argwhere(near & present & present[:, None])
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    first, second = pairs.T
    xyxy = to_xyxy(boxes)
    shares = overlap(xyxy[first], xyxy[second])[:, None] / area(xyxy)[pairs]
    covered, most = np.bincount(pairs.ravel(), shares.ravel(), len(boxes)), np.zeros(len(boxes))
    np.maximum.at(most, pairs.ravel(), shares.ravel())
    similarity = np.einsum("ij,ij->i", signatures[first], signatures[second])
    unknown = ~signatures.any(1)[pairs].all(1)
    likeness = np.where(unknown, 1.0, np.clip((similarity - _UNLIKE) / (_ALIKE - _UNLIKE), 0, 1))
    return Contacts(pairs, likeness, np.exp(-(covered - most) / _PILE_UP))


def merged_log_likelihood(
    states: Array, expected: Array, xyxy: Array, noise: Array, is_pair: Array
) -> Array:
    """How well (R, N) particles (R, N, 6) fit the detection (R, 4) that their track shares.

    A member lies inside the box. One of a pair also touches a side along each axis, which places it
    without pulling the two together. `expected` (R, 6) is the tracks' prediction, and
    `noise` (R, 4) that of their own detections.
    """
    box, size = to_cxwh(xyxy), expected[:, SIZE]
    play = np.maximum(box[:, SIZE] - size, 0) / 2
    variance = noise[:, CENTRE] + noise[:, SIZE] / 4 + (_LEAST_SIDE_ERROR * size) ** 2
    least = np.where(is_pair, -np.inf, 0)[:, None]
    tails = np.ones(states.shape[:2])
    for axis in (0, 1):
        beyond = np.abs(states[..., axis] - box[:, axis, None]) - play[:, axis, None]
        tails *= 1 + np.maximum(beyond, least) ** 2 / (_TAILS * variance[:, axis, None])
    return np.asarray(-(_TAILS + 1) / 2 * np.log(tails))
