"""The motion condition that a track's context makes likely (the paper's eq. 6 to 10)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.arrays.boxes import area
from mot_tracker.arrays.pairs import touching
from mot_tracker.values import Array

NAMES = ("normal", "enter", "exit", "merge", "split")
NORMAL, ENTER, EXIT, MERGE, SPLIT = range(len(NAMES))

_THRESHOLD = 0.25  # sizes from any track or zone, beyond which all is normal
_LEAST_NORMAL = 0.2
_PENALTY = 0.01  # on a condition that the blobs speak against
_FAR = 1e9


@dataclass
class Context:
    """What surrounds each track (T,). Distances are between edges, in the track's sizes."""

    to_object: Array
    to_zone: Array
    own_blob: Array  # it has a detection to itself
    cut: Array  # that detection is so small that something must hide the rest
    shared_blob: Array
    vanished: Array  # the detector's latest answer had neither
    before: Array  # its last condition


def condition_probabilities(context: Context) -> Array:
    """Eq. 6 (T, 5): a prediction from the distances, times a penalty from the blobs."""
    near_object = np.maximum(1 - context.to_object / _THRESHOLD, 0)
    near_zone = np.maximum(1 - context.to_zone / _THRESHOLD, 0)
    was_merged, entering = context.before == MERGE, context.before == ENTER
    # What goes out of sight away from every zone is behind something: it has merged with the scene.
    hidden = (1 - near_zone) * (context.vanished | context.cut)

    chances = np.empty((len(hidden), len(NAMES)))
    chances[:, ENTER] = near_zone * entering
    chances[:, EXIT] = near_zone * ~entering  # eq. 9
    chances[:, MERGE] = np.maximum(near_object, hidden) + context.shared_blob  # eq. 10
    chances[:, SPLIT] = was_merged * (1 - hidden)
    special = np.minimum(chances[:, ENTER:].max(1), 1 - _LEAST_NORMAL * ~was_merged)
    chances[:, ENTER:] *= (special / (chances[:, ENTER:].sum(1) + 1e-12))[:, None]  # eq. 8
    chances[:, NORMAL] = 1 - special + 1e-9  # eq. 7

    whole = context.own_blob * (1 - hidden)
    unknown = ~(context.own_blob | context.shared_blob | context.vanished)  # no detector ran
    apart = unknown * (context.to_object > 0)
    support = np.empty_like(chances)
    support[:, NORMAL] = support[:, SPLIT] = whole + apart
    support[:, ENTER] = whole
    support[:, EXIT] = context.vanished
    support[:, MERGE] = 1 - whole - apart
    chances *= np.maximum(support, _PENALTY)
    return np.asarray(chances / chances.sum(1, keepdims=True))


def gaps(xyxy: Array, others: Array) -> Array:
    """The distance between the edges of boxes, element by element; 0 if they touch."""
    apart = np.maximum(others[..., :2] - xyxy[..., 2:], xyxy[..., :2] - others[..., 2:])
    return np.asarray(np.maximum(apart.max(-1), 0))


def nearby(xyxy: Array, others: Array, reach: float) -> tuple[Array, Array, Array]:
    """The rows of boxes and of `others` less than `reach` sizes apart, and that distance."""
    sizes = np.sqrt(area(xyxy))
    rows, columns, _ = touching(xyxy + reach * sizes[:, None] * (-1, -1, 1, 1), others)
    return rows, columns, gaps(xyxy[rows], others[columns]) / sizes[rows]


def to_nearest(xyxy: Array, present: Array) -> Array:
    """The distance (T,) from each box to another that is `present`; inf if that cannot matter."""
    others, nearest = present.nonzero()[0], np.full(len(xyxy), np.inf)
    rows, columns, distances = nearby(xyxy, xyxy[others], _THRESHOLD)
    distinct = rows != others[columns]
    np.minimum.at(nearest, rows[distinct], distances[distinct])
    return nearest


def zone_boxes(zones: tuple[float, ...], image_size: tuple[int, int] | None) -> Array:
    """The configured zones (K, 4), or else all that lies beyond the image, if its size is known."""
    if zones or image_size is None:
        return np.reshape(zones, (-1, 4))
    beyond = np.tile([-_FAR, -_FAR, _FAR, _FAR], (4, 1))
    beyond[range(4), [2, 3, 0, 1]] = 0, 0, *image_size
    return beyond
