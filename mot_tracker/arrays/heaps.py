"""Boxes that lie in heaps, as a detector with no non-maximum suppression sends them."""

from __future__ import annotations

import numpy as np

from mot_tracker.arrays.boxes import area, iou, to_cxwh
from mot_tracker.values import Array

FEWEST_IN_HEAPS, _DEPTH = 100, 6  # in all, and on average in one place; no crowd is so dense
_SAME_OBJECT = 0.45  # IoU


def lie_in_heaps(xyxy: Array) -> bool:
    octaves = np.floor(np.log2(area(xyxy)) / 2)
    x, y = np.floor(to_cxwh(xyxy)[:, :2].T * 2 ** (1 - octaves))
    return _DEPTH * len(np.unique(x + octaves / 64 + 1j * y)) < len(xyxy)


def tops_of_heaps(xyxy: Array, scores: Array, labels: tuple[str, ...]) -> Array:
    """The sorted rows of the boxes that no better one of their class overlaps much."""
    classes = np.unique(labels, return_inverse=True)[1]
    left, tops = np.argsort(-scores, kind="stable"), []
    while len(left):
        top, left = left[0], left[1:]
        apart = iou(xyxy[top, None], xyxy[left])[0] < _SAME_OBJECT
        left = left[apart | (classes[left] != classes[top])]
        tops.append(top)
    return np.sort(tops)
