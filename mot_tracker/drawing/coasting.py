"""Which tracks are coasting: predicted, because the detector did not find them."""

import math

from mot_tracker.values import Tracks

_MISSED_SCANS = 2.5
_LEAST_WAIT = 0.2  # s


class Coasting:
    """Between a slow detector's scans no track has a detection, so the last scan decides.

    A scan that matched no track looks like no scan. All tracks coast once a match is overdue.
    """

    def __init__(self) -> None:
        self._missed: set[int] = set()
        self._now = self._matched_at = self._scan_stamp = -math.inf
        self._scan_period = math.inf

    def note(self, tracks: Tracks) -> None:
        """Take in a result, which may be that of a late detector and older than the last shown."""
        # A built-in detector's boxes are in no caller's rows.
        is_just_detected = (tracks.time_since_detection == 0) & (tracks.ages > 0)
        is_missed = (tracks.detection_index < 0) & ~is_just_detected
        if is_missed.all() or tracks.stamp == self._scan_stamp:
            return
        gap = tracks.stamp - self._scan_stamp
        if gap > 0:  # a run of misses is no slower detector
            self._scan_period = min(gap, 2 * self._scan_period)
        self._missed = set(tracks.ids[is_missed].tolist())
        self._scan_stamp, self._matched_at = tracks.stamp, max(tracks.stamp, self._now)

    def ids(self, tracks: Tracks) -> set[int]:
        """Of the tracks to be shown now, those that coast."""
        self._now = tracks.stamp
        self.note(tracks)
        if self._now - self._matched_at > max(_MISSED_SCANS * self._scan_period, _LEAST_WAIT):
            return set(tracks.ids.tolist())
        return self._missed
