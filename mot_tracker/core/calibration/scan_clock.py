"""When the detector scans, and so how long a silence means that it has stopped."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.copying import Mutable
from mot_tracker.core.scan import Scan

DETECTOR_SILENCE: Final = 0.6  # s without a scan, after which only the images follow a track
# Following by the images alone is costly. If one late scan began that, it would delay the next.
_PATIENCE: Final = 3.0  # intervals between scans


class ScanClock(Mutable):
    def __init__(self) -> None:
        self.scans = 0
        self._last_time = 0.0
        self._interval = 0.0

    @property
    def longest_silence(self) -> float:
        """The seconds for which the next scan is waited for."""
        if self.scans == 1:  # nothing says that a second will come
            return -math.inf
        if self._interval >= DETECTOR_SILENCE:  # too slow to bridge by the flow alone
            return DETECTOR_SILENCE
        return max(DETECTOR_SILENCE, _PATIENCE * self._interval)

    def since_last_scan(self, time: float) -> float:
        return time - self._last_time

    def count(self, scan: Scan) -> None:
        self.scans += 1
        self._last_time, self._interval = scan.time, scan.interval
