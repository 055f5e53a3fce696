"""Image files and videos of any depth as the 8-bit BGR that the tracker takes."""

import cv2
import numpy as np

from mot_tracker.streams.contrast import Contrast

_SCENE_COUNTS = 1000  # that the first frame spans, where its samples are not counts


class EightBits:
    """Call it with each frame of one recording; the contrast stays steady between them."""

    def __init__(self) -> None:
        self._contrast = Contrast()
        self._scale: tuple[float, float] | None = None

    def __call__(self, image: np.ndarray) -> np.ndarray:
        if image.dtype != np.uint8:
            if image.ndim == 3 and (image == image[..., :1]).all():
                image = image[..., 0]  # grey, saved as colour
            image = self._contrast(image if image.dtype == np.uint16 else self._counts(image))
        return cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else image

    def _counts(self, image: np.ndarray) -> np.ndarray:
        """Signed or floating samples, such as degrees in a radiometric TIFF, as 16-bit counts."""
        if self._scale is None:
            finite = image[np.isfinite(image)]
            low, high = np.percentile(finite, [0.2, 99.8]) if finite.size else (0, 0)
            if high <= low:
                return np.zeros(image.shape, np.uint16)
            if image.ndim == 3:  # colours keep their black
                self._scale = _SCENE_COUNTS / max(high, high - low), 0
            else:
                self._scale = (gain := _SCENE_COUNTS / (high - low)), 2**15 - gain * low
        counts = image.astype(float) * self._scale[0] + self._scale[1]
        return np.nan_to_num(counts).clip(0, 2**16 - 1).astype(np.uint16)
