"""The image likelihood of the SIMM and DPS papers: the Bhattacharyya distance of HSV histograms."""

from __future__ import annotations

import cv2
import numpy as np

from mot_tracker.arrays.boxes import BOX
from mot_tracker.declare import Settings, setting, settings_group
from mot_tracker.values import Array
from mot_tracker.vision.frame import Frame
from mot_tracker.vision.likelihood import ImageModel, Scorer

_GRID = 10  # samples along each side of a box
_LEVELS = 8
_BINS = _LEVELS**2 + _LEVELS  # hue by saturation, then brightness for what has no clear hue
_LEVEL = (np.arange(256) * _LEVELS // 256).astype(np.uint8)
_LEAST_SATURATION, _LEAST_VALUE = 26, 51


@settings_group("histogram")
class HistogramSettings:
    sharpness: float = setting(20.0, "Lambda in the likelihood exp(-lambda d^2).", range=(0, 1000))
    parts: int = setting(2, "Stripes from top to bottom, a histogram each.", range=(1, _GRID))
    outline: str = setting(
        "box",
        "What a histogram covers. `ellipse` leaves out the corners, where a round target is not.",
        choices=("box", "ellipse"),
    )


class Histogram(ImageModel):
    def __init__(self, settings: Settings) -> None:
        self._settings = settings.group(HistogramSettings)
        rows, columns = np.divmod(np.arange(_GRID**2), _GRID)
        inside = np.hypot(rows - (_GRID - 1) / 2, columns - (_GRID - 1) / 2) < _GRID / 2
        self._covered = np.flatnonzero(inside | (self._settings.outline == "box"))
        self._stripes = rows[self._covered] * self._settings.parts // _GRID

    def new_template(self) -> Array:
        """The reference histogram, which is zeros until the track is seen."""
        return np.zeros(self._settings.parts * _BINS)

    def learn(self, frame: Frame, templates: list[Array], cxwh: Array, share: Array) -> None:
        share = np.where([reference.any() for reference in templates], share, 1)
        rows = np.flatnonzero(share > 0)
        if len(rows):
            for row, counts in zip(rows, self._counts(frame, cxwh[rows]), strict=True):
                templates[row] += share[row] * (counts / len(self._covered) - templates[row])

    def scorer(self, frame: Frame, templates: list[Array], cxwh: Array, wanted: Array) -> Scorer:
        shares = np.array(templates)[..., None] / len(self._covered)

        def score(states: Array, rows: Array) -> Array:
            counts = self._counts(frame, states[..., BOX].reshape(-1, 4)).astype(np.float32)
            roots = np.sqrt(counts, out=counts).reshape(*states.shape[:2], -1)
            references = np.sqrt(shares[rows], dtype=np.float32)
            squared_distances = 1 - (roots @ references)[..., 0].astype(float)
            return np.asarray(-self._settings.sharpness * squared_distances * references.any(1))

        return score

    def _counts(self, frame: Frame, cxwh: Array) -> Array:
        """The histograms (B, parts * _BINS) of boxes (B, 4)."""
        parts = self._settings.parts
        bins = hsv_bins(frame.sample(cxwh, _GRID, _GRID).reshape(len(cxwh), -1, 3))
        histogram = self._stripes + parts * np.arange(len(cxwh))[:, None]
        index = bins.take(self._covered, 1) + _BINS * histogram
        return np.bincount(index.ravel(), minlength=len(cxwh) * parts * _BINS).reshape(
            len(cxwh), -1
        )


def hsv_bins(colours: Array) -> Array:
    """The bin of each BGR colour in an image."""
    hue, saturation, value = cv2.split(cv2.cvtColor(colours, cv2.COLOR_BGR2HSV_FULL))
    bins = cv2.LUT(hue, _LEVEL * _LEVELS) + cv2.LUT(saturation, _LEVEL)
    grey = (saturation < _LEAST_SATURATION) | (value < _LEAST_VALUE)
    return np.asarray(cv2.copyTo(cv2.LUT(value, _LEVEL + _LEVELS**2), grey.view(np.uint8), bins))
