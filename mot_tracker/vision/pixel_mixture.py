"""A background as a mixture of Gaussians for each pixel (Stauffer and Grimson).

OpenCV's own cannot be copied, pickled or rescaled to a new exposure.
"""

from __future__ import annotations

import cv2
import numpy as np

from mot_tracker.values import Array

WHITE, NEARLY_WHITE = 255.0, 250.0
_BLOCK = 2**14  # pixels that are worked on at a time, so that they stay in the cache
_MODES = 3
_BACKGROUND_SHARE = 0.6  # of the time; a target is absorbed after standing for the rest of it
_GUESSING_ERROR = 0.2  # of the light on ground that an object hides
_MATCH = 3.0**2  # variances within which a colour teaches a mode
_FIRST_VARIANCE, _LEAST_VARIANCE, _MOST_VARIANCE = 15.0, 4.0, 75.0  # summed over the channels


class PixelMixture:
    """Each pixel's modes are in order of weight. Images are (H, W, channels)."""

    def __init__(self, first: Array) -> None:
        self.shape = first.shape
        pixels = first.shape[0] * first.shape[1]
        # A mean may lie above white, so that a brighter exposure can be undone.
        self._means = np.zeros((first.shape[2], _MODES, pixels), np.float32)
        self._variances = np.full((_MODES, pixels), _FIRST_VARIANCE, np.float32)
        self._weights = np.zeros((_MODES, pixels), np.float32)
        self._means[:, 0], self._weights[0] = _by_channel(first), 1
        # The pixels whose light was guessed, and the contrast of the object on each at the time.
        self._guessed, self._covers = np.empty(0, int), np.empty(0)

    @property
    def heaviest_means(self) -> Array:
        """In the shape of an image."""
        return self._means[:, 0].T.reshape(self.shape)

    def background_image(self) -> Array:
        planes = [cv2.convertScaleAbs(m.reshape(self.shape[:2])) for m in self._means[:, 0]]
        return np.atleast_3d(cv2.merge(planes))

    def rescale(self, gains: Array, image: Array, objects: Array | None = None) -> None:
        """Change the light to that of `image`, by a gain for each channel, or for each value.

        Under the mask `objects`, the gains are a guess.
        """
        colours, gains = _by_channel(image), gains.reshape(-1, self.shape[2]).T
        is_guess = np.zeros(colours.shape[1], bool) if objects is None else objects.ravel() > 0
        for means, gain, values in zip(self._means, gains, colours, strict=True):
            # What was learned as white may have been any brighter, so the image says what it is.
            clipped = np.flatnonzero((means[0] >= NEARLY_WHITE) & (means[0] <= WHITE))
            means *= gain
            means[0, clipped] = np.maximum(means[0, clipped], values[clipped])
            is_guess[clipped] = True
        is_guess[self._guessed] = False
        new = np.flatnonzero(is_guess)
        contrasts = self._contrasts(colours, new)
        is_hidden = contrasts > _GUESSING_ERROR
        self._guessed = np.append(self._guessed, new[is_hidden])
        self._covers = np.append(self._covers, contrasts[is_hidden])

    def _mend_guesses(self, colours: Array) -> None:
        """Take the ground as it is, where the object that hid it from `rescale` has left."""
        contrasts = self._contrasts(colours, self._guessed)
        is_bare = contrasts < np.minimum(self._covers / 3, _GUESSING_ERROR)
        self._means[:, 0, self._guessed[is_bare]] = colours[:, self._guessed[is_bare]]
        self._guessed, self._covers = self._guessed[~is_bare], self._covers[~is_bare]

    def _contrasts(self, colours: Array, pixels: Array) -> Array:
        """How far these pixels are from their heaviest mean, as a share of it."""
        means = np.clip(self._means[:, 0, pixels], 1, WHITE)
        return np.asarray(np.abs(colours[:, pixels] / means - 1).max(0))

    def update(self, image: Array, rate: float, threshold: float) -> Array:
        """Learn an image, and return which pixels (H, W) no mode of the background explains.

        `threshold` is in standard deviations. Nearly all pixels match their heaviest mode, so
        that one is tried on the whole image, and the others only where it fails.
        """
        colours = _by_channel(image)
        self._mend_guesses(colours)
        blocks = (slice(start, start + _BLOCK) for start in range(0, colours.shape[1], _BLOCK))
        is_foreground = np.concatenate(
            [~self._update_heaviest(block, colours[:, block], rate, threshold) for block in blocks]
        )
        rest = np.flatnonzero(is_foreground)
        is_foreground[rest] = self._update_all(rest, colours.take(rest, 1), rate, threshold)
        return is_foreground.reshape(self.shape[:2])

    def _update_heaviest(
        self, block: slice, colours: Array, rate: float, threshold: float
    ) -> Array:
        """Return which pixels match their heaviest mode. Only they learn."""
        means, variances = self._means[:, 0, block], self._variances[0, block]
        errors = colours - np.minimum(means, WHITE)
        distances = np.square(errors).sum(0)
        matches = distances < min(_MATCH, threshold**2) * variances
        step, weights = matches * np.float32(rate), self._weights[:, block]
        weights *= 1 - step
        weights[0] += step
        step /= weights[0]
        means += step * errors
        variances[:] = _learned(variances, distances, step)
        return np.asarray(matches)

    def _update_all(self, pixels: Array, colours: Array, rate: float, threshold: float) -> Array:
        """Return which of these pixels are foreground."""
        means, variances, weights = (
            values.take(pixels, -1) for values in (self._means, self._variances, self._weights)
        )
        errors = colours[:, None] - np.minimum(means, WHITE)
        distances = np.square(errors).sum(0)
        is_used = weights > 0
        is_background = is_used & (weights.cumsum(0) - weights < _BACKGROUND_SHARE)
        is_foreground = ~(is_background & (distances < threshold**2 * variances)).any(0)
        if rate == 0:
            return np.asarray(is_foreground)

        # The heaviest mode that matches learns the colour. With none, it replaces the lightest.
        matches = is_used & (distances < _MATCH * variances)
        is_new = ~matches.any(0)
        taught = matches & (matches.cumsum(0) == 1)
        weights = (1 - rate) * weights + np.float32(rate) * taught
        step = taught * (rate / np.maximum(weights, rate))
        means += step * errors
        variances = _learned(variances, distances, step)
        for values, first in ((means, colours), (variances, _FIRST_VARIANCE), (weights, rate)):
            np.copyto(values[..., -1, :], first, where=is_new)
        weights /= weights.sum(0)

        moved = np.flatnonzero((weights[1:] > weights[:-1]).any(0))
        order = np.argsort(-weights[:, moved], 0, kind="stable")
        for values in (means, variances, weights):
            values[..., moved] = values[..., order, moved]
        self._means[..., pixels], self._variances[:, pixels] = means, variances
        self._weights[:, pixels] = weights
        return np.asarray(is_foreground)


def _by_channel(image: Array) -> Array:
    """(channels, pixels)"""
    return np.array(cv2.split(image)).reshape(image.shape[2], -1)


def _learned(variances: Array, distances: Array, step: Array) -> Array:
    return np.clip(variances + step * (distances - variances), _LEAST_VARIANCE, _MOST_VARIANCE)
