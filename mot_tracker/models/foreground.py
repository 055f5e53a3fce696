"""The built-in detector: blobs that differ from a fixed camera's background."""

from __future__ import annotations

from typing import Any

import cv2
import numpy as np

from mot_tracker.declare import setting, settings_group
from mot_tracker.models.frame import Frame
from mot_tracker.values import MAX_BOXES, Array, Detections

_WORKING_PIXELS = 640 * 480


@settings_group("foreground")
class ForegroundSettings:
    memory: float = setting(
        30.0, "About how long the background remembers.", range=(0.1, 86400), unit="s"
    )
    threshold: float = setting(
        5.0, "How far a pixel must be from the background.", range=(1, 100), unit="sigma"
    )
    min_area: float = setting(
        0.0002, "The smallest blob, as a share of the image.", range=(0, 1), unit=""
    )


class Background:
    """A Gaussian mixture for each pixel.

    OpenCV cannot copy one, so copies share it, and each moment teaches it only once.
    """

    def __init__(self, settings: ForegroundSettings) -> None:
        self._settings = settings
        self._mixture = cv2.createBackgroundSubtractorMOG2(500, settings.threshold**2, False)
        self._newest = -np.inf
        self._images = 0
        self._shape: tuple[int, ...] = ()

    def __deepcopy__(self, memo: dict[int, Any]) -> Background:
        return self

    def mask(self, time: float, frame: Frame) -> Array:
        """0 for background and 255 for foreground, on a copy of about VGA size at most."""
        image = frame.shrunk(_WORKING_PIXELS)
        if image.shape != self._shape:
            self._shape, self._images = image.shape, 0
        rate = 0.0
        if time > self._newest or not self._images:
            self._images += 1
            rate = min(max(1 / self._images, (time - self._newest) / self._settings.memory), 1.0)
            self._newest = time
        mask = self._mixture.apply(image, learningRate=rate)
        if self._images == 1:
            return np.zeros_like(mask)
        mask = cv2.medianBlur(mask, 3)
        return cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((3, 3), np.uint8))


class Foreground:
    def __init__(self, settings: ForegroundSettings) -> None:
        self._settings = settings
        self._background = Background(settings)

    def detect(self, time: float, frame: Frame) -> tuple[Detections, Array]:
        """The blobs' boxes, and the mask that they come from."""
        mask = self._background.mask(time, frame)
        stats = cv2.connectedComponentsWithStats(mask)[2][1:]
        stats = stats[stats[:, 4] >= max(self._settings.min_area * mask.size, 1)]
        stats = stats[np.argsort(-stats[:, 4], kind="stable")[:MAX_BOXES]]
        xyxy = np.hstack([stats[:, :2], stats[:, :2] + stats[:, 2:4]])
        return Detections(xyxy * np.tile(np.divide(frame.size, mask.shape[::-1]), 2)), mask
