"""Recent depth images, kept small, for outputs that come after them."""

from __future__ import annotations

from collections import deque
from typing import Any

from mot_tracker.streams.encodings import decode_depth
from mot_tracker.streams.messages import frame_of, stamp_of
from mot_tracker.values import Array

_WIDTH = 640  # px; depth is kept no finer than this
_MOST_IMAGES = 256
_HISTORY = 1.0  # s before the last output
_REACH = 0.1  # s between an output and the depth image that serves it


class Depths:
    """`memory` is in bytes. All the images held are in one `frame`."""

    def __init__(self, memory: float) -> None:
        self._memory, self.frame = memory, ""
        self._images: deque[tuple[float, Array]] = deque()

    def __len__(self) -> int:
        return len(self._images)

    def add(self, message: Any) -> None:
        depth = decode_depth(message, _WIDTH)
        if frame_of(message.header) != self.frame:
            self.frame = frame_of(message.header)
            self._images.clear()
        self._images.append((stamp_of(message.header), depth))
        while len(self._images) > min(max(self._memory // depth.nbytes, 1), _MOST_IMAGES):
            self._images.popleft()

    def forget_before(self, stamp: float) -> None:
        while len(self._images) > 1 and self._images[0][0] < stamp - _HISTORY:
            self._images.popleft()

    def at(self, stamp: float) -> Array | None:
        if not self._images:
            return None
        if stamp == 0 or self._images[-1][0] == 0:
            return self._images[-1][1]
        taken, depth = min(reversed(self._images), key=lambda held: abs(held[0] - stamp))
        return depth if abs(taken - stamp) <= _REACH else None
