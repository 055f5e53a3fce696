"""The image around one target, as colour bins on a small grid."""

from __future__ import annotations

import cv2
import numpy as np

from mot_tracker.values import Array

SIDE = 48  # samples
_LEVELS = 14  # of brightness
_FINEST = 3.0  # grey levels in one of them; finer ones would sort the noise
_EXTREMES = [SIDE**2 // 200, -(SIDE**2) // 200]  # ranks; the few beyond them are glints
_CHROMA_EDGES = 128 + np.array([-30, -12, -4, 5, 13, 31])  # most surfaces are near grey
_CHROMAS = len(_CHROMA_EDGES) + 1
BINS = _LEVELS * _CHROMAS**2
_BLUE = (np.digitize(np.arange(256), _CHROMA_EDGES) * _LEVELS).astype(np.int16)
_RED = _BLUE * np.int16(_CHROMAS)
_CELLS = (np.arange(SIDE, dtype=np.float32) + 0.5) / SIDE - 0.5
_SPILL = np.array([[0.2, 0.6, 0.2]], np.float32)  # into the next darker and lighter bin


def brightness_levels(colours: Array) -> Array:
    """The level (256,) of each grey value. They span this patch, however low its contrast is."""
    low, high = np.sort(cv2.cvtColor(colours, cv2.COLOR_BGR2GRAY), None)[_EXTREMES].tolist()
    step = max((high - low) / (_LEVELS - 2), _FINEST)
    levels = (np.arange(256) - (low + high) / 2) / step + _LEVELS / 2
    return np.asarray(levels.clip(0, _LEVELS - 1).astype(np.int16))


def histogram(bins: Array, weights: Array | None = None, count: int = 1) -> Array:
    """Counts (count, BINS) that allow for some change of light. Row k has bins from k BINS."""
    counts = np.bincount(bins.ravel(), None if weights is None else weights.ravel(), count * BINS)
    rows = counts.astype(np.float32).reshape(-1, _LEVELS)
    return cv2.filter2D(rows, -1, _SPILL, borderType=cv2.BORDER_REPLICATE).reshape(count, BINS)


def blurred(maps: Array) -> Array:
    """Maps (K, SIDE, SIDE) one below the other, smoothed so that a few points read all of them."""
    return cv2.blur(maps.reshape(-1, SIDE), (3, 3))


class Patch:
    """BGR `colours` (SIDE, SIDE, 3) from the box `window`, as cxwh, of an image of `size`."""

    def __init__(self, colours: Array, window: Array, levels: Array, size: tuple[int, int]) -> None:
        x, y, width, height = window.tolist()
        self.x, self.y = x + width * _CELLS, y + height * _CELLS  # of the columns and the rows
        self._corner, self._scale = (self.x[0], self.y[0]), (SIDE / width, SIDE / height)
        luma, red, blue = cv2.split(cv2.cvtColor(colours, cv2.COLOR_BGR2YCrCb))
        bins = cv2.LUT(luma, levels) + cv2.LUT(red, _RED) + cv2.LUT(blue, _BLUE)
        self.bins = bins.astype(np.intp)
        columns, rows = (self.x > 0) & (self.x < size[0]), (self.y > 0) & (self.y < size[1])
        self.in_view = rows[:, None] & columns

    def within(self, xyxy: Array) -> Array:
        """Which samples lie in any of the boxes (B, 4)."""
        columns = (self.x > xyxy[:, :1]) & (self.x < xyxy[:, 2:3])
        rows = (self.y > xyxy[:, 1:2]) & (self.y < xyxy[:, 3:])
        return np.asarray(rows.T.astype(np.float32) @ columns.astype(np.float32) > 0)

    def read(self, maps: Array, x: Array, y: Array, layer: Array | None = None) -> Array:
        """Read `blurred` maps at places (N, P) of the image, each from its `layer` (P,)."""
        column = (x - self._corner[0]) * np.float32(self._scale[0])
        row = (y - self._corner[1]) * np.float32(self._scale[1])
        if layer is not None:  # its first and last row are blurred with another layer's
            row = np.minimum(np.maximum(row, 1), SIDE - 2) + layer * SIDE
        return cv2.remap(maps, column, row, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
