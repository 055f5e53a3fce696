"""The tracks on show, as the arrays of `Tracks`."""

import numpy as np

from mot_tracker.core.report import Report
from mot_tracker.filters.observation import Observation
from mot_tracker.values import Tracks


def as_arrays(report: Report, observation: Observation, has_metres: bool) -> Tracks:
    times, metres = np.array(report.times, float), []
    if has_metres:
        table = np.array(report.metres(observation.time), float).reshape(-1, 6, 3)
        metres = [table[:, 0], table[:, 1], table[:, 2:5], table[:, 5]]
    return Tracks(
        observation.stamp,
        np.array(report.ids, int),
        np.array(report.xyxy, float).reshape(-1, 4),
        np.array(report.velocities, float).reshape(-1, 2),
        np.array(report.covariances, float).reshape(-1, 2, 2),
        np.array(report.scores, float),
        tuple(report.labels),
        np.array(report.detection_rows, int),
        times[::2],
        times[1::2],
        *metres,
    )
