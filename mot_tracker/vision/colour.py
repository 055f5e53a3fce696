"""Colour bins, and the signature that tells one target's detection from another's."""

from __future__ import annotations

import cv2
import numpy as np

from mot_tracker.values import Array
from mot_tracker.vision.frame import Frame

# Most surfaces are near grey, so the chroma bins are narrow there.
_CHROMA_EDGES = 128 + np.array([-30, -12, -3, 4, 13, 31])
_LUMA_EDGES = np.array([25, 50, 80, 112, 150, 195])
_CHROMAS = len(_CHROMA_EDGES) + 1
BINS = (len(_LUMA_EDGES) + 1) * _CHROMAS**2

_CHROMA_BIN = np.digitize(np.arange(256), _CHROMA_EDGES)
_BIN_PARTS = np.dstack(
    [np.digitize(np.arange(256), _LUMA_EDGES) * _CHROMAS**2, _CHROMA_BIN * _CHROMAS, _CHROMA_BIN]
).astype(np.int16)

_STRIPES, _COLUMNS, _ROWS = 3, 20, 21
SIGNATURE_LENGTH = _STRIPES * BINS
_WIDTH = 1.6  # of the sampled patch, in box widths
_ACROSS = ((np.arange(_COLUMNS) + 0.5) / _COLUMNS - 0.5) * _WIDTH
_INSIDE = np.abs(_ACROSS) < 0.5
_MIDDLE = np.exp(-8 * _ACROSS[_INSIDE] ** 2) / np.exp(-8 * _ACROSS[_INSIDE] ** 2).sum()
_WEIGHTS = np.full(_COLUMNS, 1 / np.sum(~_INSIDE))
_WEIGHTS[_INSIDE] = _MIDDLE
# Each sample's histogram: that of its stripe, inside the box or beside it.
_OFFSETS = (np.arange(_ROWS)[:, None] * _STRIPES // _ROWS + _STRIPES * ~_INSIDE) * BINS
_HEIGHT = 0.92  # of the box; its very top and bottom are mostly background


def colour_bins(colours: Array) -> Array:
    """The bin (B, rows, columns) of each BGR sample (B, rows, columns, 3)."""
    if not len(colours):
        return np.empty(colours.shape[:3], np.int16)
    flat = cv2.cvtColor(colours.reshape(len(colours), -1, 3), cv2.COLOR_BGR2YCrCb)
    parts = cv2.LUT(flat, _BIN_PARTS).reshape(colours.shape)
    return np.asarray(parts[..., 0] + parts[..., 1] + parts[..., 2])


def histograms(bins: Array, weights: Array, length: int = BINS) -> Array:
    """Weighted counts (B, length) of the bins (B, rows, columns)."""
    index = bins + length * np.arange(len(bins))[:, None, None]
    spread = np.empty(bins.shape)
    spread[:] = weights
    counts = np.bincount(index.ravel(), spread.ravel(), length * len(bins))
    return counts.reshape(-1, length).astype(np.float32)


def signatures(frame: Frame, cxwh: Array) -> Array:
    """Unit vectors (B, SIGNATURE_LENGTH) whose dot product is a Bhattacharyya coefficient.

    They hold a histogram for each of three stripes from top to bottom. A colour counts less the
    more of it there is beside the box, since it is then likely to be background.
    """
    colours = frame.sample(cxwh * (1, 1, _WIDTH, _HEIGHT), _COLUMNS, _ROWS, blend=False)
    counts = histograms(colour_bins(colours) + _OFFSETS, _WEIGHTS, 2 * SIGNATURE_LENGTH)
    inside, beside = counts[:, :SIGNATURE_LENGTH], counts[:, SIGNATURE_LENGTH:]
    roots = (np.sqrt(inside) * inside / (inside + beside + 1e-9)).reshape(-1, _STRIPES, BINS)
    roots /= np.sqrt(_STRIPES * np.einsum("ijk,ijk->ij", roots, roots))[..., None]
    return np.asarray(roots.reshape(-1, SIGNATURE_LENGTH))
