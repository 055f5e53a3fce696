"""The default image likelihood: does the target's outline lie on the target's colours?

Each track learns which colours belong to it rather than to its surroundings, and where in its box
they are. Only those places are scored, so a look-alike that touches it does not spoil the match.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.motion.boxes import to_xyxy
from mot_tracker.motion.pairs import touching
from mot_tracker.motion.table import Table
from mot_tracker.values import Array
from mot_tracker.vision.colour import BINS, colour_bins, histograms
from mot_tracker.vision.frame import Frame
from mot_tracker.vision.likelihood import ImageModel, Scorer

_BOX, _MARGIN = 16, 10  # samples across the box, and beyond each side of it
_PATCH = _BOX + 2 * _MARGIN
_INNER = slice(_MARGIN, _MARGIN + _BOX)
_OFFSETS = (np.arange(_PATCH) + 0.5 - _PATCH / 2) / _BOX  # from the centre, in box sides
_MIDDLE = np.maximum(1 - 4 * (_OFFSETS[_INNER, None] ** 2 + _OFFSETS[_INNER] ** 2), 0)
_OUTSIDE = np.maximum(np.abs(_OFFSETS[:, None]), np.abs(_OFFSETS)) > 0.6

_SURROUNDINGS_RATE, _SHAPE_RATE = 0.1, 0.1  # per image
_STALE = 20  # images
_SHARPNESS, _CONTRAST_POWER = 20.0, 4.0
_WORST_FIT, _BEST_FIT = 0.4, 1.1  # relative to the usual fit


@dataclass
class Looks(Table):
    own: Array  # (T, BINS) colours of the target
    around: Array  # (T, BINS) colours of its surroundings
    shape: Array  # (T, _BOX, _BOX) how much each place in the box looks like the target
    seen: Array  # (T,)
    untaught: Array  # (T,) images scored since the last lesson


class Silhouette(ImageModel):
    def __init__(self, settings: Settings) -> None:
        self._looks = _unseen(0)

    def add(self, count: int) -> None:
        self._looks = self._looks.join(_unseen(count))

    def keep(self, rows: Array) -> None:
        self._looks = self._looks.take(rows)

    def learn(self, frame: Frame, cxwh: Array, share: Array) -> None:
        looks = self._looks
        share = np.where(looks.seen, share, 1).astype(np.float32)
        rows = np.flatnonzero(share > 0)
        if not len(rows):
            return
        bins, share = _patches(frame, cxwh[rows]), share[rows, None]
        inner = bins[:, _INNER, _INNER]
        own = histograms(inner, _MIDDLE / _MIDDLE.sum())
        looks.own[rows] += share * (own - looks.own[rows])
        self._learn_surroundings(bins, cxwh, rows, share)
        shape = self._ownership(inner, rows)
        looks.shape[rows] += share[..., None] * (shape - looks.shape[rows])
        looks.seen[rows], looks.untaught[rows] = True, 0

    def scorer(self, frame: Frame, cxwh: Array, wanted: Array) -> Scorer:
        looks = self._looks
        rows = np.flatnonzero(wanted & looks.seen)
        maps = np.zeros((len(cxwh), 2 * _MARGIN + 1, 2 * _MARGIN + 1), np.float32)
        floor = np.zeros(len(cxwh))
        if len(rows):
            bins = _patches(frame, cxwh[rows])
            self._learn_surroundings(bins, cxwh, rows, _SURROUNDINGS_RATE)
            outline = np.maximum(looks.shape[rows] - 0.5, 0) + 1e-6
            outline /= outline.sum((1, 2), keepdims=True)
            ownership = self._ownership(bins, rows)
            for row, patch, weights in zip(rows, ownership, outline, strict=True):
                maps[row] = cv2.filter2D(patch, -1, weights, anchor=(0, 0))[
                    : maps.shape[1], : maps.shape[2]
                ]
            # A target that stands out from its surroundings is located more sharply.
            own, around = looks.own[rows], looks.around[rows]
            contrast = 0.5 * np.abs(own - around).sum(1)
            usual = (looks.shape[rows] * outline).sum((1, 2))
            sharpness = _SHARPNESS * contrast**_CONTRAST_POWER
            fit = np.minimum(maps[rows] / np.maximum(usual, 0.1)[:, None, None], _BEST_FIT)
            # Too poor a fit says only that the target is hidden, not where it is.
            maps[rows] = sharpness[:, None, None] * (np.maximum(fit, _WORST_FIT) - 1)
            floor[rows] = sharpness * (_WORST_FIT - 1)
            self._follow_shape(rows, ownership[:, _INNER, _INNER], fit[:, _MARGIN, _MARGIN])

        def score(states: Array, asked: Array) -> Array:
            x, y = (
                (states[..., axis] - cxwh[asked, axis, None]) * (_BOX / cxwh[asked, 2 + axis, None])
                for axis in (0, 1)
            )
            inside = np.maximum(np.abs(x), np.abs(y)) < _MARGIN
            values = _interpolate(maps, asked, inside * x + _MARGIN, inside * y + _MARGIN)
            return np.where(inside, values, floor[asked, None])

        return score

    def _follow_shape(self, rows: Array, shape: Array, fit: Array) -> None:
        """Without detections the outline still has to turn with the target.

        It learns a version that is symmetric about the centre, so it cannot drift off the target.
        """
        looks = self._looks
        looks.untaught[rows] += 1
        share = _SHAPE_RATE * ((looks.untaught[rows] > _STALE) & (fit > 0.6))[:, None, None]
        looks.shape[rows] += share * ((shape + shape[:, ::-1, ::-1]) / 2 - looks.shape[rows])

    def _ownership(self, bins: Array, rows: Array) -> Array:
        """The probability that each sample shows the target rather than its surroundings."""
        own, around = self._looks.own[rows], self._looks.around[rows]
        by_colour = own / (own + around + 1e-3)
        return np.asarray(by_colour.take(bins + BINS * np.arange(len(rows))[:, None, None]))

    def _learn_surroundings(
        self, bins: Array, cxwh: Array, rows: Array, share: Array | float
    ) -> None:
        """Other tracks are no part of the surroundings: they may well have the same colours."""
        xyxy, own = to_xyxy(cxwh), cxwh[rows]
        near, other, _ = touching(to_xyxy(own * _PATCH_BOX), xyxy)
        places = own[near, :2, None] + own[near, 2:, None] * _OFFSETS
        within = (places > xyxy[other, :2, None]) & (places < xyxy[other, 2:, None])
        taken = within[:, 1, :, None] & within[:, 0, None, :]
        # Every patch overlaps at least its own box, so no group below is empty.
        free = _OUTSIDE & ~np.logical_or.reduceat(
            taken, np.searchsorted(near, np.arange(len(rows)))
        )
        counts = histograms(bins, free) / _OUTSIDE.sum()
        around = self._looks.around[rows]
        around += share * (counts - counts.sum(1, keepdims=True) * around)
        self._looks.around[rows] = around / np.maximum(around.sum(1, keepdims=True), 1e-6)


_PATCH_BOX = np.array([1, 1, _PATCH / _BOX, _PATCH / _BOX])


def _patches(frame: Frame, cxwh: Array) -> Array:
    return colour_bins(frame.sample(cxwh * _PATCH_BOX, _PATCH, _PATCH))


def _unseen(count: int) -> Looks:
    own, around = np.zeros((2, count, BINS), np.float32)
    return Looks(
        own,
        around,
        np.zeros((count, _BOX, _BOX), np.float32),
        np.zeros(count, bool),
        np.zeros(count),
    )


def _interpolate(maps: Array, rows: Array, x: Array, y: Array) -> Array:
    """Bilinear values (R, N) of the square `maps` in `rows`, at places (R, N) inside them."""
    side = maps.shape[1]
    left, upper = x.astype(np.intp), y.astype(np.intp)
    index = (rows[:, None] * side + upper) * side + left
    a, b, c, d = (maps.take(index + step, mode="clip") for step in (0, 1, side, side + 1))
    top, bottom = a + (b - a) * (x - left), c + (d - c) * (x - left)
    return np.asarray(top + (bottom - top) * (y - upper))
