"""The tracks on show, as plain lists for the facade to make arrays of."""

from __future__ import annotations

from mot_tracker.core.statistics.view import View
from mot_tracker.core.track import Track


class Report:
    """In order of id. Boxes, velocities and covariances are flattened."""

    def __init__(self, tracks: list[Track], view: View) -> None:
        by_id = {track.id: track for track in tracks if track.is_shown}
        self.ids = sorted(by_id)
        self.xyxy: list[float] = []
        self.velocities: list[float] = []
        self.covariances: list[float] = []
        self.scores: list[float] = []
        self.labels: list[str] = []
        self.detection_rows: list[int] = []
        for track_id in self.ids:
            self._add(by_id[track_id], view)

    def _add(self, track: Track, view: View) -> None:
        x, y, drift = track.state.x, track.state.y, track.drift
        box = view.as_detected(track.state.box, track.is_truncated)
        self.xyxy.extend([box.left, box.top, box.right, box.bottom])
        self.velocities.extend([x.velocity + drift.speed_x, y.velocity + drift.speed_y])
        self.covariances.extend([x.centre_variance, 0.0, 0.0, y.centre_variance])
        self.scores.append(track.given_score)
        self.labels.append(track.label)
        self.detection_rows.append(-1 if track.detection is None else track.detection.row)
