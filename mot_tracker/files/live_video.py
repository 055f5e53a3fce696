"""A video of live input, which plays at the speed at which things happened."""

from __future__ import annotations

import logging
import math
import queue
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from mot_tracker.files.video import VideoWriter

_WAITING = 8  # images
_LONGEST_STILL = 2.0  # s of a stall that the video shows
_FASTEST_WEBM = 10.0  # Hz; its encoder takes thirty times as long as the others
_IN_TIME = 0.8  # of the frames that are due

log = logging.getLogger("mot_tracker")


class LiveVideoWriter:
    """Encodes on a thread of its own, so that a slow encoder never holds up the tracker.

    Images are left out or repeated to keep the video's steady rate.
    """

    def __init__(self, path: Path, rate: float) -> None:
        self._name = path.name
        self._rate = min(rate, _FASTEST_WEBM) if path.suffix.lower() == ".webm" else rate
        self._video = VideoWriter(path, self._rate)
        self._images: queue.Queue[tuple[np.ndarray, int] | None] = queue.Queue()
        self._last_index, self._due, self._written = -math.inf, 0, 0
        self._thread = ThreadPoolExecutor(1)
        self._encoding = self._thread.submit(self._encode)

    def __enter__(self) -> LiveVideoWriter:
        return self

    def __exit__(self, *exception: object) -> None:
        self._images.put(None)
        self._thread.shutdown()
        self._encoding.result()
        if self._written < _IN_TIME * self._due:
            log.warning("%s: plays too fast, since the encoder could not keep up", self._name)

    def write(self, stamp: float, image: np.ndarray) -> None:
        if self._encoding.done():
            self._encoding.result()  # which raises its fault
        index = round(stamp * self._rate)
        if index > self._last_index:
            frames = int(min(index - self._last_index, max(_LONGEST_STILL * self._rate, 1)))
            frames = frames if self._due else 1
            self._last_index, self._due = index, self._due + frames
            if self._images.qsize() < _WAITING:
                self._images.put((image, frames))

    def _encode(self) -> None:
        with self._video as video:
            last = None
            for image, frames in iter(self._images.get, None):
                for _ in range(frames - 1):
                    if last is not None and self._images.qsize() < _WAITING / 2:
                        video.write(last)
                        self._written += 1
                video.write(last := image)
                self._written += 1
