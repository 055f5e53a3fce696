"""From a camera's 16-bit samples to 8 bits, with one brightness from frame to frame."""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.values import Array

_SAMPLES = 20_000
_SENSOR_BITS = (10, 12, 14, 16)
_WELL_FILLED = 0.25  # of the sensor's range; such a scene needs no stretching
_HEADROOM = 2.0  # the window over the scene's span, for warmer and colder things to come
_NARROWEST = 256.0  # counts; stretching further would only show noise
_CLIPPED, _BLIND = 0.25, 0.9  # shares of the image outside the window
_TOO_WIDE = 8.0  # times the window that the scene would get
_GLIDE = 0.02  # of the way, in each frame; slow enough for a background model to follow


class Contrast:
    """Call it with each frame of one camera. 8-bit frames pass through.

    A thermal scene lies within a few hundred of 65,536 counts, so a window around it is stretched.
    The window stands still, since a picture that darkens when a warm body enters would be all
    foreground. It glides when the scene drifts out of it, and jumps only if little is left inside.
    """

    def __init__(self) -> None:
        self._window: Array | None = None  # the counts that become 0 and 256
        self._gliding = False
        self._table = np.empty(0, np.uint8)

    def __call__(self, samples: Array, colour: bool = False) -> Array:
        """uint8 of the same shape. Give `colour` for a Bayer mosaic, which looks grey."""
        if samples.dtype.itemsize == 1:
            return samples
        # An odd stride meets every colour of a mosaic.
        stride = math.isqrt(samples.size // _SAMPLES) | 1
        window = self._follow(samples[::stride, ::stride], colour or samples.ndim == 3)
        if window is not self._window:
            levels = (np.arange(2**16) - window[0]) * (256 / (window[1] - window[0]))
            self._window, self._table = window, levels.clip(0, 255).astype(np.uint8)
        return self._table[samples]

    def _follow(self, some: Array, colour: bool) -> Array:
        window, fitting = self._window, _fitting_window(some, colour)
        if window is None:
            return fitting
        if some.min() == some.max():  # a shutter or a dropped frame says nothing of the scene
            return window
        outside = np.mean((some < window[0]) | (some >= window[1]))
        if outside > _BLIND or (colour and fitting[1] > window[1]):
            self._gliding = False
            return fitting
        width = window[1] - window[0]
        if outside > _CLIPPED or (not colour and width > _TOO_WIDE * (fitting[1] - fitting[0])):
            self._gliding = True
        elif np.abs(fitting - window).max() < width / 8:
            self._gliding = False
        return window + _GLIDE * (fitting - window) if self._gliding else window


def _fitting_window(some: Array, colour: bool) -> Array:
    low, high = np.percentile(some, [0.2, 99.8])  # without dead and hot pixels
    full = next(2**bits for bits in _SENSOR_BITS if high < 2**bits)
    was_eight_bits = not ((some % 256).any() and (some % 257).any())
    # Moving the black level would change hues.
    if colour or was_eight_bits or high - low >= _WELL_FILLED * full:
        return np.array([0.0, full])
    width = max(_HEADROOM * (high - low), _NARROWEST)
    start = np.clip((low + high - width) / 2, 0, 2**16 - width)
    return np.array([start, start + width])
