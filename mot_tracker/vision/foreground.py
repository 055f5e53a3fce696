"""The built-in detector: blobs that differ from a fixed camera's background."""

from __future__ import annotations

import logging

import cv2
import numpy as np

from mot_tracker.declare import setting, settings_group
from mot_tracker.values import MAX_BOXES, Array, Detections
from mot_tracker.vision.background_motion import BackgroundMotion
from mot_tracker.vision.frame import WORKING_PIXELS, Frame
from mot_tracker.vision.illumination import exposure_gains, has_drifted, local_gains
from mot_tracker.vision.pixel_mixture import PixelMixture
from mot_tracker.vision.shadows import relit

_log = logging.getLogger("mot_tracker")

_MOVED, _MOVES_TO_WARN = 0.002, 3  # of the image's width in one image, and such images in a row
_PLAIN_CONTRAST = 55.0  # grey levels
_NEIGHBOURS = np.ones((3, 3), np.uint8)
_LARGEST_SHADOW = 0.04  # of the image; a wider change of light is put into the background
_WIDEST_SPLIT = np.ones((11, 11), np.uint8)
_FADED = 0.6  # of the background's edges along an outline; with less, the object has left


@settings_group("foreground")
class ForegroundSettings:
    memory: float = setting(
        30.0, "About how long the background remembers.", range=(0.1, 86400), unit="s"
    )
    warm_up: float = setting(
        1.0, "How long it learns before it reports anything.", range=(0, 3600), unit="s"
    )
    threshold: float = setting(
        5.0, "How far a pixel must be from the background.", range=(1, 100), unit="sigma"
    )
    min_area: float = setting(0.0002, "The smallest blob, as a share of the image.", range=(0, 1))


class Foreground:
    """Background subtraction that leaves out shadows and changes of light."""

    def __init__(self, settings: ForegroundSettings) -> None:
        self.settings = settings
        self._mixture: PixelMixture | None = None
        self._first = self._newest = -np.inf
        self._images = self._moves = 0
        self._camera = BackgroundMotion()

    def detect(self, time: float, frame: Frame) -> tuple[Detections, Array] | tuple[None, None]:
        """The blobs' boxes and their mask, of about VGA size at most; None while warming up."""
        image = np.atleast_3d(frame.shrunk(WORKING_PIXELS))
        if time > self._newest and self._moves < _MOVES_TO_WARN:
            self._watch_camera(frame)
        if self._mixture is None or image.shape != self._mixture.shape:
            self._mixture = PixelMixture(image)
            self._images, self._first, self._newest = 1, time, time
            return None, None
        mask, background = self._subtract(image, self._mixture, self._learning_rate(time))
        if self._images == 1 or time - self._first < self.settings.warm_up:
            return None, None
        mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, _NEIGHBOURS)
        _, blobs, stats, _ = cv2.connectedComponentsWithStats(mask)
        real = stats[:, 4] >= self.settings.min_area * mask.size
        real[0] = False
        if not real.any():
            return Detections(), np.zeros_like(mask)
        real &= ~_ghosts(image, background, mask, blobs)
        chosen = np.nonzero(real)[0][np.argsort(-stats[real, 4], kind="stable")[:MAX_BOXES]]
        corners, sides = stats[chosen, :2], stats[chosen, 2:4]
        xyxy = np.hstack([corners, corners + sides]) * np.tile(
            np.divide(frame.size, mask.shape[::-1]), 2
        )
        difference = _sum_by_blob(cv2.absdiff(image, background), mask > 0, blobs)
        scores = _scores(difference[chosen] / stats[chosen, 4])
        return Detections(xyxy, scores), (255 * real).astype(np.uint8).take(blobs)

    def _watch_camera(self, frame: Frame) -> None:
        found = (
            None
            if self._camera.is_camera_still(frame)
            else self._camera.measure(frame, np.empty((0, 4)))
        )
        corners = np.array([[0, frame.size[0]], [0, frame.size[1]], [1, 1]])
        shift = 0 if found is None else np.abs(found[0] @ corners - corners).max()
        self._moves = self._moves + 1 if shift > _MOVED * frame.size[0] else 0
        if self._moves == _MOVES_TO_WARN:
            _log.warning("the camera moves, but detector=foreground needs a fixed camera")

    def _learning_rate(self, time: float) -> float:
        """Each moment teaches the background only once."""
        if time <= self._newest:
            return 0.0
        gap, self._newest, self._images = time - self._newest, time, self._images + 1
        return min(max(1 / self._images, gap / self.settings.memory), 1.0)

    def _subtract(self, image: Array, mixture: PixelMixture, rate: float) -> tuple[Array, Array]:
        """The mask of the objects, and the background in the present light."""

        def compare(rate: float) -> tuple[Array, Array, Array]:
            changed = mixture.update(image, rate, self.settings.threshold) * np.uint8(255)
            changed, background = cv2.medianBlur(changed, 3), mixture.background_image()
            return changed, background, relit(image, background, changed)

        if (gains := exposure_gains(image, mixture.heaviest_means)) is not None:
            mixture.rescale(gains, image)
        changed, background, light = compare(rate)
        is_relit = len(light) > _LARGEST_SHADOW * changed.size
        if is_relit:
            changed.put(light, 0)
        if is_relit or has_drifted(image, background, changed):
            mixture.rescale(local_gains(image, background, changed), image, changed)
            changed, background, light = compare(0.0)
        return _without(changed, light), background


def _without(mask: Array, light: Array) -> Array:
    """The mask less the flat indices `light`, but for those that only split an object up."""
    if not len(light):
        return mask
    rest = mask.copy()
    rest.put(light, 0)
    return np.asarray(mask & cv2.morphologyEx(rest, cv2.MORPH_CLOSE, _WIDEST_SPLIT))


def _ghosts(image: Array, background: Array, mask: Array, blobs: Array) -> Array:
    """Which blobs are places that a target has left: their outline is in the background."""
    outline = mask > cv2.erode(mask, _NEIGHBOURS)
    now, before = (
        _sum_by_blob(cv2.morphologyEx(picture, cv2.MORPH_GRADIENT, _NEIGHBOURS), outline, blobs)
        for picture in (image, background)
    )
    return np.asarray(now < _FADED * before)


def _sum_by_blob(picture: Array, where: Array, blobs: Array) -> Array:
    """The strongest channel of `picture`, summed over the pixels `where` of each blob."""
    pixels = np.flatnonzero(where)
    strongest = picture.reshape(blobs.size, -1)[pixels].max(1)
    return np.bincount(blobs.take(pixels), strongest, blobs.max() + 1)


def _scores(contrast: Array) -> Array:
    """Beside plain blobs, faint ones are shadows or reflections."""
    return np.asarray(np.minimum(contrast / min(contrast.max(initial=1), _PLAIN_CONTRAST), 1) ** 2)
