"""How the light on a fixed camera's background has changed: all over, or from place to place."""

from __future__ import annotations

import cv2
import numpy as np

from mot_tracker.values import Array
from mot_tracker.vision.pixel_mixture import NEARLY_WHITE
from mot_tracker.vision.shadows import SAME_RATIO, halved

_SAMPLES = 2000  # pixels that measure the exposure
_DARKEST = 16  # grey levels; the ratio of darker ones is mostly noise
_FEWEST_USABLE, _AGREEING = 0.1, 0.6  # shares of the samples
_NOTICEABLE = 0.01  # as the logarithm of a gain
_BLOCK = 16  # pixels; their mean has next to no noise
_DRIFT, _DRIFTING_SHARE = 3, 0.1  # grey levels, over this much of the image
_MARGIN = np.ones((7, 7), np.uint8)  # around an object, for its faint parts
_FILLING_WINDOWS = (101, 31, 9, 3)  # at half size; each overrules the wider where it has ground


def exposure_gains(image: Array, background: Array) -> Array | None:
    """For each channel, the factor by which most of the image has changed; None if it has not."""
    step = max(round((image.shape[0] * image.shape[1] / _SAMPLES) ** 0.5), 1)
    now, before = (
        picture[step // 2 :: step, step // 2 :: step].reshape(-1, image.shape[2]).T
        for picture in (image, background)
    )
    usable = (np.minimum(now, before) >= _DARKEST) & (np.maximum(now, before) < NEARLY_WHITE)
    shifts = np.zeros(len(now), np.float32)
    for channel in np.flatnonzero(usable.sum(1) > _FEWEST_USABLE * usable.shape[1]):
        ratios = np.log(now[channel, usable[channel]] / before[channel, usable[channel]])
        middle = np.median(ratios)
        if np.mean(np.abs(ratios - middle) < SAME_RATIO + abs(middle) / 3) >= _AGREEING:
            shifts[channel] = middle
    return np.exp(shifts) if np.abs(shifts).max() > _NOTICEABLE else None


def has_drifted(image: Array, background: Array, objects: Array) -> bool:
    """Whether the light on much of the ground has changed, by too little to show in the mask."""
    size = image.shape[1] // _BLOCK, image.shape[0] // _BLOCK
    if not all(size):
        return False
    whole_blocks = np.s_[: size[1] * _BLOCK, : size[0] * _BLOCK]
    now, before, covered = (
        np.atleast_3d(cv2.resize(picture[whole_blocks], size, interpolation=cv2.INTER_AREA))
        for picture in (image, background, objects)
    )
    differs = np.abs(now.astype(int) - before).max(2) > _DRIFT
    return bool(np.mean(differs & (covered[..., 0] == 0)) > _DRIFTING_SHARE)


def local_gains(image: Array, background: Array, objects: Array) -> Array:
    """The factor (H, W, channels) by which the light has changed at each pixel.

    Under the mask `objects` it is that of the nearest ground around them.
    """
    now, before = (halved(picture).astype(np.float32) + 1 for picture in (image, background))
    is_ground = (halved(cv2.dilate(objects, _MARGIN)) == 0).astype(np.float32)
    ratios, filled = np.log(now / before) * is_ground, np.zeros_like(now)
    for side in _FILLING_WINDOWS:
        total, share = (np.atleast_3d(cv2.blur(v, (side, side))) for v in (ratios, is_ground))
        np.divide(total, share, filled, where=share > 0.1)
    return np.atleast_3d(cv2.resize(np.exp(filled), image.shape[1::-1]))
