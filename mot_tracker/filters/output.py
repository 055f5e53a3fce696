"""The tracks on show, as the arrays of `Tracks`."""

import numpy as np

from mot_tracker.core.report import Report
from mot_tracker.core.world.whole_object import NUMBERS
from mot_tracker.values import Array, Tracks, unknown_metres


def as_arrays(report: Report, stamp: float, time: float, has_metres: bool) -> Tracks:
    # The constructor's checks of the shapes would take a twentieth of a small update.
    tracks = object.__new__(Tracks)
    vars(tracks).update(
        _metres(report, time) if has_metres else unknown_metres(len(report.ids)),
        stamp=stamp,
        viewpoint=None,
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
    return metres_from_table(np.array(report.metres(time), float).reshape(-1, NUMBERS))


def metres_from_table(table: Array) -> dict[str, Array]:
    """The fields in metres, from a row for each track in the order of `Report.metres`."""
    return {
        "positions": table[:, 0:3],
        "world_velocities": table[:, 3:6],
        "position_covariances": table[:, 6:15].reshape(-1, 3, 3),
        "world_velocity_covariances": table[:, 15:24].reshape(-1, 3, 3),
        "sizes": table[:, 24:27],
        "headings": table[:, 27],
        "yaws": table[:, 28],
        "yaw_variances": table[:, 29],
    }


def metres_as_table(tracks: Tracks) -> Array:
    """The inverse of `metres_from_table`."""
    table = np.empty((len(tracks), NUMBERS))
    for name, columns in metres_from_table(table).items():
        columns[...] = getattr(tracks, name)
    return table
