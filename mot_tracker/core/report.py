"""The tracks on show, as plain lists for the facade to make arrays of."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.view import View
from mot_tracker.core.track import Track
from mot_tracker.core.world.whole_object import NUMBERS, described

_COASTING: Final = 2.0  # s without a box of its own, after which a track on show has no metres


class Report:
    """The tracks on show, or else those with an id that are not, in order of id.

    Boxes, velocities and covariances are flattened.
    """

    def __init__(self, tracks: list[Track], view: View, time: float, on_show: bool) -> None:
        by_id = {t.id: t for t in tracks if t.id and t.status.is_shown == on_show}
        self._longest_coast = _COASTING if on_show else math.inf
        self.ids = sorted(by_id)
        self.xyxy: list[float] = []
        self.velocities: list[float] = []
        self.covariances: list[float] = []
        self.scores: list[float] = []
        self.labels: list[str] = []
        self.detection_rows: list[int] = []
        self.ages: list[float] = []
        self.times_unseen: list[float] = []
        self._shown = [by_id[track_id] for track_id in self.ids]
        for track in self._shown:
            self._add(track, view)
            self.ages.append(time - track.first_seen)
            self.times_unseen.append(time - track.history.detected_at)

    def metres(self, time: float) -> list[float]:
        """For each track, the numbers of `described`; NaN for one without metres."""
        numbers: list[float] = []
        for track in self._shown:
            state = track.metres
            if state is None or not state.is_scaled or time - state.time > self._longest_coast:
                numbers.extend([math.nan] * NUMBERS)
            else:
                numbers.extend(described(state, time))
        return numbers

    def _add(self, track: Track, view: View) -> None:
        x, y, drift = track.state.x, track.state.y, track.drift
        box = view.as_detected(track.state.box, track.history.is_truncated)
        self.xyxy.extend([box.left, box.top, box.right, box.bottom])
        self.velocities.extend([x.velocity + drift.speed_x, y.velocity + drift.speed_y])
        self.covariances.extend([x.centre_variance, 0.0, 0.0, y.centre_variance])
        self.scores.append(track.history.given_score)
        self.labels.append(track.label)
        self.detection_rows.append(
            -1 if track.match.detection is None else track.match.detection.row
        )
