"""One image, read through small samples so that cost does not grow with resolution."""

from __future__ import annotations

from functools import cache, cached_property

import cv2
import numpy as np

from mot_tracker.values import Array

WORKING_PIXELS = 640 * 480
_WITNESSES = 500  # values that show whether a buffer still holds the same image
_REMAP_ROWS = 30000  # cv2.remap takes fewer than 2**15 rows
_WORTH_SHRINKING = 0.8  # of the sides; less saves less than the resizing costs


class Frame:
    """A BGR or grey uint8 image. It borrows the caller's pixels, so only `Borrowed` keeps it."""

    def __init__(self, image: Array) -> None:
        self.image = image
        self.size = (int(image.shape[1]), int(image.shape[0]))
        self.levels: Array | None = None  # (256, 1, 3): undoes a change of light in what is read

    @cached_property
    def grey(self) -> Array:
        """A grey copy of about VGA size at most, safe to keep."""
        return self.grey_copy(WORKING_PIXELS)

    def grey_copy(self, pixels: int) -> Array:
        """One of about `pixels` at most."""
        width, height = self.size
        step = round((width * height / pixels) ** 0.5)
        if 2 < step <= min(self.size):  # reading all rows of so large an image is most of the cost
            rows = self.image[step // 2 :: step]
            grey = cv2.resize(_greyed(rows), (width // step, len(rows)))
        else:
            grey = _greyed(self.shrunk(pixels))
        return grey if self.levels is None else cv2.LUT(grey, self.levels[..., 1].copy())

    def shrunk(self, pixels: int) -> Array:
        """The image itself, or a smaller one if it has many more than `pixels`."""
        scale = (pixels / (self.size[0] * self.size[1])) ** 0.5
        if scale > _WORTH_SHRINKING:
            return self.image
        size = max(round(self.size[0] * scale), 1), max(round(self.size[1] * scale), 1)
        return cv2.resize(self.image, size, interpolation=cv2.INTER_LINEAR)

    def sample(self, cxwh: Array, columns: int, rows: int, blend: bool = True) -> Array:
        """BGR colours (B, rows, columns, 3) on an even grid over each box (B, 4).

        Without `blend` each is a single pixel's, which is quicker.
        """
        boxes = cxwh.astype(np.float32)
        x = boxes[:, :1] - 0.5 + boxes[:, 2:3] * _cell_centres(columns)
        y = boxes[:, 1:2] - 0.5 + boxes[:, 3:4] * _cell_centres(rows)
        map_x = x[:, None].repeat(rows, 1).reshape(-1, rows * columns)
        map_y = y.repeat(columns, 1)
        colours = np.empty((len(boxes), rows * columns, 3), np.uint8)
        image = self.image[:_REMAP_ROWS, :_REMAP_ROWS]
        reading = cv2.INTER_LINEAR if blend else cv2.INTER_NEAREST
        for start in range(0, len(boxes), _REMAP_ROWS):
            part = slice(start, start + _REMAP_ROWS)
            found = cv2.remap(
                image, map_x[part], map_y[part], reading, borderMode=cv2.BORDER_REPLICATE
            )
            colours[part] = found if found.ndim == 3 else found[..., None]
        if self.levels is not None and len(colours):
            colours = cv2.LUT(colours, self.levels)
        return colours.reshape(-1, rows, columns, 3)


class Borrowed:
    """A frame that is kept without a copy, for as long as the caller leaves its pixels alone."""

    def __init__(self, frame: Frame) -> None:
        self._frame, self._witnesses = frame, witnesses(frame.image)

    def __deepcopy__(self, memo: dict[int, object]) -> Borrowed:
        return self

    def frame(self) -> Frame | None:
        """None if its buffer has been reused."""
        return self._frame if witnesses(self._frame.image) == self._witnesses else None


def witnesses(image: Array) -> bytes:
    """A few of its values, which differ between nearly any two images."""
    values = image.reshape(-1)
    return values[:: len(values) // _WITNESSES | 1].tobytes()


def _greyed(image: Array) -> Array:
    return image.copy() if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)


@cache
def _cell_centres(count: int) -> Array:
    return (np.arange(count, dtype=np.float32) + 0.5) / count - 0.5
