"""Box arithmetic. `xyxy` is left, top, right, bottom; `cxwh` is centre x and y, width, height."""

from __future__ import annotations

import numpy as np

from mot_tracker.values import Array

# The parts of a state, which is cxwh followed by the centre's velocity.
CENTRE, SIZE, BOX, VELOCITY = slice(0, 2), slice(2, 4), slice(0, 4), slice(4, 6)
_TO_CXWH = np.array([[0.5, 0, -1, 0], [0, 0.5, 0, -1], [0.5, 0, 1, 0], [0, 0.5, 0, 1]])
_TO_XYXY = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [-0.5, 0, 0.5, 0], [0, -0.5, 0, 0.5]])


def to_cxwh(xyxy: Array) -> Array:
    return _times(xyxy, _TO_CXWH)


def to_xyxy(cxwh: Array) -> Array:
    return _times(cxwh, _TO_XYXY)


def _times(boxes: Array, matrix: Array) -> Array:
    product: Array = boxes.dot(matrix) if boxes.ndim < 3 else boxes @ matrix  # the quicker for each
    return product


def area(xyxy: Array) -> Array:
    return np.asarray((xyxy[..., 2] - xyxy[..., 0]) * (xyxy[..., 3] - xyxy[..., 1]))


def overlap(a: Array, b: Array) -> Array:
    """The area shared by xyxy boxes, element by element (with broadcasting)."""
    width = np.minimum(a[..., 2], b[..., 2]) - np.maximum(a[..., 0], b[..., 0])
    height = np.minimum(a[..., 3], b[..., 3]) - np.maximum(a[..., 1], b[..., 1])
    return np.asarray(np.maximum(width, 0) * np.maximum(height, 0))


def iou(a: Array, b: Array) -> Array:
    """Intersection over union of every xyxy box in `a` (A, 4) with every one in `b`: (A, B)."""
    shared = overlap(a[:, None], b[None])
    return np.asarray(shared / np.maximum(area(a)[:, None] + area(b) - shared, 1e-12))


def connected_groups(count: int, pairs: Array) -> Array:
    """A group number (count,) for each of `count` nodes that `pairs` (P, 2) link."""
    # SciPy's graph search spends far longer checking its input than this takes on a few nodes.
    lowest = np.arange(count)
    while (lowest[pairs[:, 0]] != lowest[pairs[:, 1]]).any():
        np.minimum.at(lowest, lowest[pairs], lowest[pairs[:, ::-1]])
        lowest = lowest[lowest]
    return np.asarray((np.cumsum(lowest == np.arange(count)) - 1)[lowest])
