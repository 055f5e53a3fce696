"""A camera or a stream, read as it comes and stamped by the clock."""

from __future__ import annotations

import re
import threading
import time
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from mot_tracker.files.sequence import DEFAULT_RATE

_URL = re.compile(r"[a-z][a-z0-9+.-]+://", re.IGNORECASE)
_SECRET_FIELD = re.compile(r"((?:pass\w*|pwd|token|secret|key|auth)=)[^&\s]*", re.IGNORECASE)
# With one slash too, which is what a URL becomes where it is taken for a path.
_CREDENTIALS = re.compile(r"(\b[a-z][a-z0-9+.-]+:/+)[^\s/]*:.*@", re.IGNORECASE)
_TIMEOUT = 10_000  # ms without a byte, after which a stream is opened anew
_RETRY = 0.5  # s
_HELD = 16  # images
_FASTEST = 240.0  # Hz; streams that know no rate state that of their clock
_WHOLE = 0.9  # of the frames that a recording's header claims


def without_passwords(text: str) -> str:
    if not re.search(r"\w\w:/", text):
        return text
    return _CREDENTIALS.sub(r"\1***@", _SECRET_FIELD.sub(r"\1***", text))


@dataclass(frozen=True)
class LiveAddress:
    """`name` is for messages. Of a URL it has only the host, since any other part may be secret."""

    name: str
    target: int | str = field(repr=False)
    is_url: bool = False


def live_address(text: str) -> LiveAddress | None:
    """None if the text names a file or a folder."""
    if scheme := _URL.match(text):
        before, _, rest = text[scheme.end() :].rpartition("@")
        is_plain = not re.search("[/?=]", before)  # else that @ may be within a password
        host = re.split("[/?#]", rest)[0] if is_plain else "***"
        return LiveAddress(scheme[0] + host, text, is_url=True)
    if text.isdecimal() and len(text) <= 3 and not Path(text).exists():
        return LiveAddress(f"camera {int(text)}", int(text))
    if text.startswith(("/dev/video", "/dev/v4l/")):
        return LiveAddress(text, text)
    return None


class Shot(NamedTuple):
    number: int  # counted from 1, over all images that came
    stamp: float  # s since the first
    image: np.ndarray


class LiveCamera:
    """Reads on a thread of its own, so that stamps are true and old images never queue unseen.

    Entering it waits for the first image, or raises ValueError. From then on, a source that fails
    is opened again and again. Only a recording behind a URL has an end.
    """

    def __init__(self, address: LiveAddress) -> None:
        self.address = address
        self.rate = DEFAULT_RATE  # as the source states it
        self.count = 0  # of the images that came
        self.has_ended = False
        self._shots: deque[Shot] = deque(maxlen=_HELD)
        self._changed, self._is_closed = threading.Condition(), threading.Event()
        self._origin = 0.0
        self._thread = threading.Thread(target=self._read, daemon=True)

    def __enter__(self) -> LiveCamera:
        self._thread.start()
        with self._changed:
            self._changed.wait_for(lambda: self.count or self.has_ended)
        if not self.count:
            hint = (
                "check the address, any user name and password, and that it serves video"
                if self.address.is_url
                else "check that it is connected, not in use, and that you may read it"
            )
            raise ValueError(f"{self.address.name}: gives no image; {hint}")
        return self

    def __exit__(self, *exception: object) -> None:
        self._is_closed.set()
        self._thread.join(1.0)  # a read of a stalled stream cannot be broken off

    def take(self, timeout: float) -> list[Shot]:
        """The images that wait, oldest first; none if none has come within `timeout` seconds."""
        with self._changed:
            self._changed.wait_for(lambda: self._shots or self.has_ended, timeout)
            shots = list(self._shots)
            self._shots.clear()
        return shots

    def _read(self) -> None:
        try:
            while not self._read_until_failure() and self.count:
                if self._is_closed.wait(_RETRY):
                    break
        finally:
            with self._changed:
                self.has_ended = True
                self._changed.notify()

    def _read_until_failure(self) -> bool:
        """Return whether it was a recording, and has been read to its end."""
        capture, read, began = self._open(), 0, 0.0
        try:
            rate, length = capture.get(cv2.CAP_PROP_FPS), capture.get(cv2.CAP_PROP_FRAME_COUNT)
            self.rate = rate if 1 <= rate <= _FASTEST else self.rate
            is_recording = self.address.is_url and length > 1
            # These come in large pieces, and so are played at their rate.
            is_paced = is_recording or ".m3u8" in str(self.address.target)
            while not self._is_closed.is_set() and (image := capture.read()[1]) is not None:
                began = began or time.monotonic()
                if is_paced:
                    self._is_closed.wait(began + read / self.rate - time.monotonic())
                self._add(image)
                read += 1
            return is_recording and read >= _WHOLE * length
        finally:
            capture.release()

    def _open(self) -> cv2.VideoCapture:
        if not self.address.is_url:
            return cv2.VideoCapture(self.address.target)
        timeouts = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, _TIMEOUT]
        timeouts += [cv2.CAP_PROP_READ_TIMEOUT_MSEC, _TIMEOUT]
        return cv2.VideoCapture(self.address.target, cv2.CAP_FFMPEG, timeouts)

    def _add(self, image: np.ndarray) -> None:
        now = time.monotonic()
        with self._changed:
            self._origin, self.count = self._origin or now, self.count + 1
            self._shots.append(Shot(self.count, now - self._origin, image))
            self._changed.notify()
