"""Colour histograms of the foreground under a rectangle, and their distance (eq. 18)."""

from __future__ import annotations

import numpy as np

from mot_tracker.values import Array

GRID = 16  # a region is read on GRID x GRID cells
_LEVELS = 6
COLOURS = _LEVELS**3
BACKGROUND = COLOURS  # the bin of a cell that the mask leaves out
_BINS = 2 * (COLOURS + 1)  # the upper and the lower half of a rectangle count apart
_FLOOR = 0.002  # added to every bin under the logarithm, so that an empty one is not infinite
_MEMORY = 0.9  # per rectangle: the few that an occluder spoils must not become the track's look

CELL_CENTRES = (np.arange(GRID) + 0.5) / GRID


def colour_bins(bgr: Array) -> Array:
    """The histogram bin (...) of each colour (..., 3)."""
    level = (bgr.astype(np.uint16) * _LEVELS) >> 8
    return np.asarray((level[..., 0] * _LEVELS + level[..., 1]) * _LEVELS + level[..., 2], np.uint8)


def kernel(across: Array, down: Array) -> Array:
    """A cell's weight by its place in a rectangle (0 to 1 inside): edges are often background."""
    return np.asarray(np.maximum(across * (1 - across), 0) ** 2 * np.maximum(down * (1 - down), 0))


def looks(bins: Array, across: Array, down: Array) -> Array:
    """The descriptors (N, 2, bins) of N rectangles: each a histogram and its logarithm.

    `bins` (N, cells) are the cells' colours; `across` and `down` (cells,) their places.
    """
    count = len(bins)
    slots = bins + (COLOURS + 1) * (down > 0.5) + _BINS * np.arange(count)[:, None]
    weights = kernel(across, down) * (bins != BACKGROUND)
    totals = np.bincount(slots.ravel(), weights.ravel(), count * _BINS).reshape(count, _BINS)
    described = np.empty((count, 2, _BINS), np.float32)
    described[:, 0] = totals / (totals.sum(1, keepdims=True) + 1e-12)
    described[:, 1] = np.log(described[:, 0] + _FLOOR)
    return described


def compare(remembered: Array | None, look: Array | None) -> tuple[float, Array | None]:
    """The symmetric Kullback-Leibler distance of two looks, and the memory after seeing `look`."""
    if remembered is None or look is None:
        return 0.0, look if remembered is None else remembered
    change = look - remembered
    distance = float(change[0].dot(change[1]))
    change *= 1 - _MEMORY
    change += remembered
    return max(distance, 0.0), change


def back_projection(look: Array) -> Array:
    """How likely each colour bin is to be the target's; 0 for the background."""
    return np.asarray(look[..., 0, : COLOURS + 1] + look[..., 0, COLOURS + 1 :])
