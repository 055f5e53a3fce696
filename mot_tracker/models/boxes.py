"""Box arithmetic. `xyxy` is left, top, right, bottom; `cxwh` is centre x and y, width, height."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from mot_tracker.values import Array

_TO_CXWH = np.array([[0.5, 0, -1, 0], [0, 0.5, 0, -1], [0.5, 0, 1, 0], [0, 0.5, 0, 1]])
_TO_XYXY = np.array([[1, 0, 1, 0], [0, 1, 0, 1], [-0.5, 0, 0.5, 0], [0, -0.5, 0, 0.5]])


def to_cxwh(xyxy: Array) -> Array:
    return np.asarray(xyxy @ _TO_CXWH)


def to_xyxy(cxwh: Array) -> Array:
    return np.asarray(cxwh @ _TO_XYXY)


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


def touching_pairs(xyxy: Array) -> Array:
    """The index pairs (P, 2) of boxes that overlap, the lower index first."""
    return np.argwhere(np.triu(overlap(xyxy[:, None], xyxy[None]) > 0, 1))


def connected_groups(count: int, pairs: Array) -> Array:
    """A group number (count,) for each of `count` nodes that `pairs` (P, 2) link."""
    if not len(pairs):
        return np.arange(count)
    graph = coo_matrix((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), (count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def in_front(xyxy: Array) -> Array:
    """Whether (B, B) box j may be in front of box i: on the ground, what is nearer ends lower."""
    return np.asarray(xyxy[:, 3] > 0.97 * xyxy[:, 3:] + 0.03 * xyxy[:, 1:2])


def covered_share(xyxy: Array) -> Array:
    """The share (B,) of each box that boxes in front of it cover."""
    covered = (overlap(xyxy[:, None], xyxy) * in_front(xyxy)).sum(1) / area(xyxy)
    return np.asarray(np.minimum(covered - 1, 1))
