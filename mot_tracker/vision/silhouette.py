"""An image likelihood for upright boxes: does the target's outline lie on the target's colours?

Each track learns which colours belong to it rather than to its surroundings, and where in its box
they are. Only those places are scored, so a look-alike that touches it does not spoil the match.
"""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from mot_tracker.arrays.boxes import to_xyxy
from mot_tracker.arrays.pairs import touching
from mot_tracker.values import Array
from mot_tracker.vision.colour import BINS, colour_bins, histograms
from mot_tracker.vision.frame import Frame
from mot_tracker.vision.likelihood import ImageModel, Scorer, stacked, store

_BOX, _MARGIN = 16, 10  # samples across the box, and beyond each side of it
_PATCH = _BOX + 2 * _MARGIN
_INNER = slice(_MARGIN, _MARGIN + _BOX)
_OFFSETS = (np.arange(_PATCH) + 0.5 - _PATCH / 2) / _BOX  # from the centre, in box sides
_MIDDLE = np.maximum(1 - 4 * (_OFFSETS[_INNER, None] ** 2 + _OFFSETS[_INNER] ** 2), 0)
_OUTSIDE = np.maximum(np.abs(_OFFSETS[:, None]), np.abs(_OFFSETS)) > 0.6
_PATCH_BOX = np.array([1, 1, _PATCH / _BOX, _PATCH / _BOX])
_NO_COLOURS, _NO_SHAPE = np.zeros(BINS, np.float32), np.zeros((_BOX, _BOX), np.float32)

_SURROUNDINGS_RATE, _SHAPE_RATE = 0.1, 0.1  # per image
_STALE = 20  # images
_SHARPNESS, _CONTRAST_POWER = 20.0, 4.0
_WORST_FIT, _BEST_FIT = 0.4, 1.1  # relative to the usual fit
_LEAST_USUAL = 0.1  # a fit, so that a faint target does not magnify noise
_IN_SIGHT = 0.6  # of the usual fit, from which the outline may be learned


@dataclass
class SilhouetteTemplate:
    own: Array  # (BINS,) colours of the target
    around: Array  # (BINS,) colours of its surroundings
    shape: Array  # (_BOX, _BOX) how much each place in the box looks like the target
    is_seen: Array
    age: Array  # images scored since it last learned from a detection


class Silhouette(ImageModel):
    def new_template(self) -> SilhouetteTemplate:
        return SilhouetteTemplate(_NO_COLOURS, _NO_COLOURS, _NO_SHAPE, np.array(False), np.array(0))

    def learn(
        self, frame: Frame, templates: list[SilhouetteTemplate], cxwh: Array, share: Array
    ) -> None:
        share = np.where([looks.is_seen for looks in templates], share, 1).astype(np.float32)
        rows = np.flatnonzero(share > 0)
        if not len(rows):
            return
        looks, bins, share = (
            stacked(templates, rows),
            _patches(frame, cxwh[rows]),
            share[rows, None],
        )
        inner = bins[:, _INNER, _INNER]
        looks.own += share * (histograms(inner, _MIDDLE / _MIDDLE.sum()) - looks.own)
        _learn_surroundings(looks, bins, cxwh[rows], cxwh, share)
        looks.shape += share[..., None] * (_ownership(looks, inner) - looks.shape)
        looks.is_seen[:], looks.age[:] = True, 0
        store(looks, templates, rows)

    def scorer(
        self, frame: Frame, templates: list[SilhouetteTemplate], cxwh: Array, wanted: Array
    ) -> Scorer:
        rows = np.flatnonzero(wanted & [looks.is_seen for looks in templates])
        maps = np.zeros((len(cxwh), 2 * _MARGIN + 1, 2 * _MARGIN + 1), np.float32)
        floor = np.zeros(len(cxwh))
        if len(rows):
            looks, bins = stacked(templates, rows), _patches(frame, cxwh[rows])
            _learn_surroundings(looks, bins, cxwh[rows], cxwh, _SURROUNDINGS_RATE)
            outline = np.maximum(looks.shape - 0.5, 0) + 1e-6
            outline /= outline.sum((1, 2), keepdims=True)
            ownership = _ownership(looks, bins)
            for row, patch, weights in zip(rows, ownership, outline, strict=True):
                maps[row] = cv2.filter2D(patch, -1, weights, anchor=(0, 0))[
                    : maps.shape[1], : maps.shape[2]
                ]
            # A target that stands out from its surroundings is located more sharply.
            contrast = 0.5 * np.abs(looks.own - looks.around).sum(1)
            usual = (looks.shape * outline).sum((1, 2))
            sharpness = _SHARPNESS * contrast**_CONTRAST_POWER
            fit = np.minimum(maps[rows] / np.maximum(usual, _LEAST_USUAL)[:, None, None], _BEST_FIT)
            # Too poor a fit says only that the target is hidden, not where it is.
            maps[rows] = sharpness[:, None, None] * (np.maximum(fit, _WORST_FIT) - 1)
            floor[rows] = sharpness * (_WORST_FIT - 1)
            _follow_shape(looks, ownership[:, _INNER, _INNER], fit[:, _MARGIN, _MARGIN])
            store(looks, templates, rows)

        def score(states: Array, asked: Array) -> Array:
            x, y = (
                (states[..., axis] - cxwh[asked, axis, None]) * (_BOX / cxwh[asked, 2 + axis, None])
                for axis in (0, 1)
            )
            inside = np.maximum(np.abs(x), np.abs(y)) < _MARGIN
            values = _interpolate(maps, asked, inside * x + _MARGIN, inside * y + _MARGIN)
            return np.where(inside, values, floor[asked, None])

        return score


def _follow_shape(looks: SilhouetteTemplate, shape: Array, fit: Array) -> None:
    """Without detections the outline still has to turn with the target.

    It learns a version that is symmetric about the centre, so it cannot drift off the target.
    """
    looks.age += 1
    share = _SHAPE_RATE * ((looks.age > _STALE) & (fit > _IN_SIGHT))[:, None, None]
    looks.shape += share * ((shape + shape[:, ::-1, ::-1]) / 2 - looks.shape)


def _ownership(looks: SilhouetteTemplate, bins: Array) -> Array:
    """The probability that each sample shows the target rather than its surroundings."""
    by_colour = looks.own / (looks.own + looks.around + 1e-3)
    return np.asarray(by_colour.take(bins + BINS * np.arange(len(bins))[:, None, None]))


def _learn_surroundings(
    looks: SilhouetteTemplate, bins: Array, own: Array, everyone: Array, share: Array | float
) -> None:
    """Other tracks are no part of the surroundings: they may well have the same colours."""
    xyxy = to_xyxy(everyone)
    near, other, _ = touching(to_xyxy(own * _PATCH_BOX), xyxy)
    places = own[near, :2, None] + own[near, 2:, None] * _OFFSETS
    within = (places > xyxy[other, :2, None]) & (places < xyxy[other, 2:, None])
    taken = within[:, 1, :, None] & within[:, 0, None, :]
    # Every patch overlaps at least its own box, so no group below is empty.
    free = _OUTSIDE & ~np.logical_or.reduceat(taken, np.searchsorted(near, np.arange(len(own))))
    counts = histograms(bins, free) / _OUTSIDE.sum()
    looks.around += share * (counts - counts.sum(1, keepdims=True) * looks.around)
    looks.around /= np.maximum(looks.around.sum(1, keepdims=True), 1e-6)


def _patches(frame: Frame, cxwh: Array) -> Array:
    return colour_bins(frame.sample(cxwh * _PATCH_BOX, _PATCH, _PATCH))


def _interpolate(maps: Array, rows: Array, x: Array, y: Array) -> Array:
    """Bilinear values (R, N) of the square `maps` in `rows`, at places (R, N) inside them."""
    side = maps.shape[1]
    left, upper = x.astype(np.intp), y.astype(np.intp)
    index = (rows[:, None] * side + upper) * side + left
    a, b, c, d = (maps.take(index + step, mode="clip") for step in (0, 1, side, side + 1))
    top, bottom = a + (b - a) * (x - left), c + (d - c) * (x - left)
    return np.asarray(top + (bottom - top) * (y - upper))
