"""The axes of the camera's frame: optical (z forward), or those of a body (x forward)."""

from __future__ import annotations

import dataclasses

import numpy as np
from scipy.spatial.transform import Rotation

from mot_tracker.streams.metric_tracks import MetricTracks, turned
from mot_tracker.values import Array

OPTICAL_IN_BODY = np.array([[0.0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
# Sines of an axis's angle above the horizon.
_LEVEL, _RAISED = 0.6, 0.2


class AxesCheck:
    """Tells from its poses in a frame with z up whether a camera's frame has x forward.

    An optical frame has y down. Read as one, a body frame lies on its side and looks at the sky.
    """

    def __init__(self) -> None:
        self._upright_frame: str | None = None  # it may look straight up later

    def is_body_frame(self, frame: str, pose: Array) -> bool:
        _, y_up, z_up = pose[2, :3]
        if y_up < -_LEVEL:
            self._upright_frame = frame
        if frame == self._upright_frame or "optical" in frame.lower():
            return False
        # A body that looks straight down has the axes of a camera on its side; the name decides.
        return bool(abs(y_up) < _LEVEL and z_up > (-_RAISED if names_a_body(frame) else _RAISED))


def names_a_body(frame: str) -> bool:
    """By the convention of URDF, as in `camera_link`."""
    return frame.endswith("link") and "optical" not in frame.lower()


def in_body_axes(tracks: MetricTracks) -> MetricTracks:
    """Tracks in the optical frame as tracks in the body frame at the same place."""
    turn = OPTICAL_IN_BODY[:3, :3]
    return dataclasses.replace(
        tracks,
        positions=tracks.positions @ turn.T,
        velocities=tracks.velocities @ turn.T,
        covariances=turn @ tracks.covariances @ turn.T,
        velocity_covariances=turn @ tracks.velocity_covariances @ turn.T,
        orientations=turned(Rotation.from_matrix(turn), tracks.orientations),
        up=turn @ tracks.up,
    )
