"""Colour bins, and the signature that tells one target's detection from another's."""

from __future__ import annotations

import cv2
import numpy as np

from mot_tracker.models.frame import Frame
from mot_tracker.tune import P
from mot_tracker.values import Array

# Most surfaces are near grey, so the chroma bins are narrow there.
_CHROMA_EDGES = 128 + np.array([-30, -12, -4, 5, 13, 31])
_LUMA_EDGES = np.array([20, 40, 62, 86, 112, 140, 170, 205])
_CHROMAS = len(_CHROMA_EDGES) + 1
BINS = (len(_LUMA_EDGES) + 1) * _CHROMAS**2

_CHROMA_BIN = np.digitize(np.arange(256), _CHROMA_EDGES)
_BIN_PARTS = np.dstack(
    [np.digitize(np.arange(256), _LUMA_EDGES) * _CHROMAS**2, _CHROMA_BIN * _CHROMAS, _CHROMA_BIN]
).astype(np.int16)

_STRIPES, _COLUMNS, _ROWS = 3, 10, 24
SIGNATURE_LENGTH = _STRIPES * BINS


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
    weights = np.broadcast_to(weights, bins.shape)
    counts = np.bincount(index.ravel(), weights.ravel(), length * len(bins))
    return counts.reshape(-1, length).astype(np.float32)


def signatures(frame: Frame, cxwh: Array) -> Array:
    """Unit vectors (B, SIGNATURE_LENGTH) whose dot product is a Bhattacharyya coefficient.

    They hold a histogram for each of three stripes from top to bottom, weighted to the middle of
    the box, where there is least background.
    """
    bins = colour_bins(frame.sample(cxwh * (1, 1, P("sigw", 0.7), P("sigh", 0.9)), _COLUMNS, _ROWS))
    stripe = (np.arange(_ROWS) * _STRIPES // _ROWS * BINS)[:, None]
    middle = 1 - 0.8 * np.linspace(-1, 1, _COLUMNS) ** 2
    counts = histograms(bins + stripe, middle / middle.sum() / _ROWS, SIGNATURE_LENGTH)
    return np.asarray(np.sqrt(counts))
