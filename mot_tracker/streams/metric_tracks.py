"""The tracks that have metres, as messages and files give them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from mot_tracker.streams.settings import GroundSettings
from mot_tracker.values import Array, Tracks


@dataclass(frozen=True, eq=False)
class MetricTracks:
    """The tracks whose place is known, a row each, in metres in the optical or a fixed frame."""

    stamp: float
    ids: Array
    positions: Array  # (T, 3), of the box's centre
    velocities: Array  # (T, 3), relative to the frame
    covariances: Array  # (T, 3, 3), of the position
    sizes: Array  # (T, 3), along the box's axes; the width stands in for the unseen thickness
    scores: Array
    labels: tuple[str, ...]
    orientation: Array  # quaternion x, y, z, w of every box: upright where the ground is known
    up: Array  # (3,)

    def __len__(self) -> int:
        return len(self.ids)


def in_fixed_frame(tracks: Tracks) -> MetricTracks:
    rows = np.flatnonzero(np.isfinite(tracks.positions[:, 0]))
    return MetricTracks(
        stamp=tracks.stamp,
        ids=tracks.ids[rows],
        positions=tracks.positions[rows],
        velocities=tracks.world_velocities[rows],
        covariances=tracks.position_covariances[rows],
        sizes=tracks.sizes[rows],
        scores=tracks.scores[rows],
        labels=tuple(tracks.labels[row] for row in rows),
        orientation=np.array([0.0, 0.0, 0.0, 1.0]),
        up=np.array([0.0, 0.0, 1.0]),
    )


def in_optical_frame(tracks: Tracks, offset: Array, ground: GroundSettings) -> MetricTracks:
    """`offset` is the place of the lens. The boxes' y is their height."""
    located, level = in_fixed_frame(tracks), ground if ground.height > 0 else GroundSettings()
    return replace(
        located,
        positions=located.positions + offset,
        sizes=located.sizes[:, [0, 2, 1]],
        orientation=level.rotation.as_quat(),
        up=level.up,
    )
