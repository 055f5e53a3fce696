"""The tracks on show, as the arrays of `Tracks`."""

import numpy as np

from mot_tracker.core.report import Report
from mot_tracker.values import Array, Tracks, unknown_metres


def as_arrays(report: Report, stamp: float, time: float, has_metres: bool) -> Tracks:
    # The constructor's checks of the shapes would take a twentieth of a small update.
    tracks = object.__new__(Tracks)
    vars(tracks).update(
        _metres(report, time) if has_metres else unknown_metres(len(report.ids)),
        stamp=stamp,
        target=-1,
        ids=np.array(report.ids, int),
        xyxy=np.array(report.xyxy, float).reshape(-1, 4),
        velocities=np.array(report.velocities, float).reshape(-1, 2),
        covariances=np.array(report.covariances, float).reshape(-1, 2, 2),
        scores=np.array(report.scores, float),
        labels=tuple(report.labels),
        detection_index=np.array(report.detection_rows, int),
        ages=np.array(report.ages, float),
        time_since_detection=np.array(report.times_unseen, float),
    )
    return tracks


def _metres(report: Report, time: float) -> dict[str, Array]:
    table = np.array(report.metres(time), float).reshape(-1, 6, 3)
    return {
        "positions": table[:, 0],
        "world_velocities": table[:, 1],
        "position_covariances": table[:, 2:5],
        "sizes": table[:, 5],
    }
