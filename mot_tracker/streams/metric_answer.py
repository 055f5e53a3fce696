"""All that a node knows in metres at one stamp: the objects on show, and the hidden ones."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mot_tracker.streams.metric_tracks import MetricTracks
from mot_tracker.values import Array, Tracks


@dataclass(frozen=True, eq=False)
class MetricAnswer:
    """Everything is in the header's frame."""

    header: Any
    shown: MetricTracks
    hidden: MetricTracks  # lost tracks, where they are predicted to be
    coasting: Collection[int]  # the ids on show that were not detected either
    unseen_for: Mapping[int, float]  # s, by id
    robot: Array  # (3,): the place of the camera, or of the robot that carries several


def times_unseen(*lists: Tracks) -> dict[int, float]:
    """The seconds since each id's last detection."""
    return {
        track_id: seconds
        for tracks in lists
        for track_id, seconds in zip(
            tracks.ids.tolist(), tracks.time_since_detection.tolist(), strict=True
        )
    }


def upright_sizes(tracks: MetricTracks) -> Array:
    """(T, 3): length, width and height. In an optical frame, a box's height is its y."""
    is_z_up = np.abs(tracks.rotations[:, :, 2] @ tracks.up) > 0.5
    return np.nan_to_num(np.where(is_z_up[:, None], tracks.sizes, tracks.sizes[:, [0, 2, 1]]))
