"""Tells a shadow or a patch of light on a fixed camera's background from an object before it.

Light multiplies what the background reflects, so it leaves the background's texture in the
logarithm of the image. An object hides that texture, whatever its colour.
"""

from __future__ import annotations

import cv2
import numpy as np

from mot_tracker.core.tolerances import SIGNIFICANT
from mot_tracker.values import Array
from mot_tracker.vision.pixel_mixture import NEARLY_WHITE

# Ratios of light are natural logarithms throughout, and a cell is 2x2 pixels.
_LOGS = np.log(np.arange(256, dtype=np.float32) + 4)  # the offset quiets the noise near black
SAME_RATIO = 0.06
_STRONGEST = float(np.log(4))  # between sun and shade
_TINT = 0.5  # of the ratio: how far the channels differ, as shade is bluer than sun
# Gradients, per cell: of rounding, of a plain surface with a camera's noise, and of an outline.
_QUANTISATION, _NOISE, _EDGE = 0.004, 0.015, 0.05
_EXPLAINED = 1.0  # the mean vote of a region whose texture is plainly the background's
_HIDING = 0.3  # the mean vote against light, in a window, that noise does not reach
_AGREEING = 0.6  # of a region's cells
_FEWEST_CELLS = 12
_WINDOW = (5, 5)  # cells
_PENUMBRA = np.ones((7, 7), np.uint8)  # cells
_REACH = np.ones((15, 15), np.uint8)  # cells, from an object to the start of its shadow
_LARGEST_PLAIN_OBJECT = 0.2  # of the image


def relit(image: Array, background: Array, changed: Array) -> Array:
    """The pixels of the mask `changed` that are the background, in a shadow or in more light.

    They are flat indices. The work is done on cells, which halves the noise.
    """
    if min(changed.shape) < 4 * _WINDOW[0] or not changed.any():
        return np.empty(0, int)
    levels = _relit_levels(halved(image), halved(background), halved(changed)[..., 0] > 127)
    pixels = np.flatnonzero(changed > 0)
    rows, columns = np.divmod(pixels, changed.shape[1])
    cells = np.ravel_multi_index((rows // 2, columns // 2), levels.shape, mode="clip")

    # At a region's outline, the ratio lies between the region's and that of no change.
    lowest = np.minimum(cv2.erode(levels, _PENUMBRA).take(cells), 0)
    highest = np.maximum(cv2.dilate(levels, _PENUMBRA).take(cells), 0)
    is_inside = levels.take(cells) != 0
    near = ~is_inside & (lowest < highest)
    ratios = _logs_at(image, pixels[near]) - _logs_at(background, pixels[near])
    excess = np.maximum(ratios.mean(0) - highest[near], lowest[near] - ratios.mean(0))
    is_inside[near] = (excess < 2 * SAME_RATIO) & _may_be_light(ratios)
    return pixels[is_inside]


def _relit_levels(image: Array, background: Array, changed: Array) -> Array:
    """The ratio in each region where it is even and the background's texture shows; else 0."""
    now, before = (cv2.LUT(_greyed(picture), _LOGS) for picture in (image, background))
    levels = now - before
    # In dark places, new light is too small a change for the mask, which would cut regions up.
    cells = np.flatnonzero(changed | (np.abs(levels) > 2 * SAME_RATIO))
    now_colours, old_colours = _logs_at(image, cells), _logs_at(background, cells)
    may_be_light = _may_be_light(now_colours - old_colours)

    def spread(values: Array) -> Array:
        picture = np.zeros(levels.shape, values.dtype)
        picture.put(cells, values)
        return picture

    # Each cell votes, by the squared gradient that light and that an object leave unexplained.
    new, old = _gradients(now, cells), _gradients(before, cells)
    as_light, as_object = (np.square(rest).sum(0) + _QUANTISATION**2 for rest in (new - old, new))
    is_clipped = np.maximum(now_colours, old_colours).max(0) >= _LOGS[int(NEARLY_WHITE)]
    votes = np.log(as_object / as_light) * (may_be_light & ~is_clipped)
    # An object as dark as its shadow has no outline against it, but it still hides the texture.
    hides = cv2.boxFilter(spread(votes), -1, _WINDOW).take(cells) < -_HIDING
    is_even = may_be_light & ~hides & (as_light < _EDGE**2)
    regions = cv2.connectedComponents(spread(is_even.astype(np.uint8)), connectivity=4)[1]
    regions = regions.take(cells)
    sizes = np.bincount(regions).clip(1)

    def mean(values: Array) -> Array:
        return np.asarray(np.bincount(regions, values) / sizes)

    # On textured ground, parts of a textured object agree with light by chance, but only weakly.
    vote, is_plain = mean(votes), mean(np.hypot(*old) < _NOISE) > 0.5
    is_credible = (sizes >= _FEWEST_CELLS) & (is_plain | (vote > _EXPLAINED))
    # One line is no proof, since the edge of a patch of light falls on objects too.
    is_proven = vote * np.sqrt(sizes) > SIGNIFICANT * np.sqrt(mean(votes**2))
    is_proven &= mean(votes > 0) > _AGREEING * mean(~is_clipped)
    # A shadow is expected beside what is surely an object, so there a majority is enough.
    objects = cv2.erode(spread((~may_be_light).astype(np.uint8)), None)
    has_owner = mean(cv2.dilate(objects, _REACH).take(cells)) > 0
    is_shadow = has_owner & (vote > 0) & (mean(levels.take(cells)) < 0)
    is_vast = sizes > _LARGEST_PLAIN_OBJECT * levels.size
    is_light = is_credible & (is_proven | is_shadow) | is_vast
    return spread(levels.take(cells) * (is_even & is_light[regions]))


def _may_be_light(ratios: Array) -> Array:
    """Whether all channels (channels, N) have changed by about one factor, and a likely one."""
    size, tint = np.abs(ratios.mean(0)), ratios.max(0) - ratios.min(0)
    return np.asarray((size < _STRONGEST) & (tint < 2 * SAME_RATIO + _TINT * size))


def halved(picture: Array) -> Array:
    """The mean of each cell, as (rows, columns, channels)."""
    height, width = picture.shape[0] // 2, picture.shape[1] // 2
    whole_cells = picture[: 2 * height, : 2 * width]
    return np.atleast_3d(cv2.resize(whole_cells, (width, height), interpolation=cv2.INTER_AREA))


def _greyed(picture: Array) -> Array:
    return picture[..., 0] if picture.shape[2] == 1 else cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY)


def _logs_at(picture: Array, places: Array) -> Array:
    """(channels, N), at flat indices."""
    return _LOGS.take(picture.reshape(-1, picture.shape[2]).take(places, 0).T)


def _gradients(picture: Array, places: Array) -> Array:
    """(2, N), at flat indices."""
    return np.array([cv2.Sobel(picture, -1, x, 1 - x, scale=1 / 8).take(places) for x in (1, 0)])
