"""A recorder that is faster than its camera repeats frames. No time passes between the repeats."""

from __future__ import annotations

import math
import zlib

import numpy as np

from mot_tracker.core.tolerances import MOVING
from mot_tracker.values import Tracks
from mot_tracker.vision.frame import WORKING_PIXELS, Frame, witnesses

_LONGEST_HELD = 0.5  # s; an image that stays the same for longer shows a still scene, or none
_WATCHFUL = 2.0  # s after a likely repeat, for which whole images are compared


class RepeatedFrames:
    """Finds repeats, in which the flow would say that all is at rest, and then that it leaps."""

    def __init__(self) -> None:
        self.held = 0.0  # s by which the filter's time is behind the stream's
        self._witnesses = b""
        self._checksum: int | None = None
        self._since_likely_repeat = math.inf
        self._since_change = math.inf

    def gap_until(self, frame: Frame | None, gap: float, last: Tracks) -> float:
        """The seconds from the last new frame to this one; 0 for a repeat."""
        if self._is_repeat(frame, gap) and self._since_change <= _LONGEST_HELD and _any_moves(last):
            self.held += gap
            return 0.0
        gap, self.held = gap + self.held, 0.0
        return gap

    def _is_repeat(self, frame: Frame | None, gap: float) -> bool:
        """A few pixels rule most repeats out. Only all of them can show that nothing moved."""
        before, checksum, self._checksum = self._witnesses, self._checksum, None
        self._witnesses = b"" if frame is None else witnesses(frame.image)
        if frame is None:
            return False
        is_likely = self._witnesses == before
        self._since_likely_repeat = 0.0 if is_likely else self._since_likely_repeat + gap
        if self._since_likely_repeat < _WATCHFUL:
            self._checksum = zlib.crc32(frame.shrunk(WORKING_PIXELS).data)
        is_repeat = is_likely and self._checksum == checksum
        is_known = bool(before) and (checksum is not None or not is_likely)
        self._since_change = 0.0 if is_known and not is_repeat else self._since_change + gap
        return is_repeat


def _any_moves(tracks: Tracks) -> bool:
    """Of those that were seen last. One that coasts while hidden changes no pixel."""
    is_seen = tracks.time_since_detection <= tracks.time_since_detection.min(initial=math.inf)
    diagonals = np.hypot(*(tracks.xyxy[:, 2:] - tracks.xyxy[:, :2]).T)
    return bool((is_seen & (np.hypot(*tracks.velocities.T) > MOVING * diagonals)).any())
