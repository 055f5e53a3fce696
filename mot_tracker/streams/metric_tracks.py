"""The tracks that have metres, as messages and files give them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from mot_tracker.core.world.footprint import ANY_DIRECTION
from mot_tracker.core.world.whole_object import yaw_origin
from mot_tracker.streams.settings import GroundSettings
from mot_tracker.values import Array, Tracks

_Y_DOWN = Rotation.from_euler("x", -90, degrees=True)  # from axes with y down to those with z up


@dataclass(frozen=True, eq=False)
class MetricTracks:
    """The tracks whose place is known, a row each, in metres in the optical or a fixed frame."""

    stamp: float
    ids: Array
    positions: Array  # (T, 3), of the box's centre
    velocities: Array  # (T, 3), relative to the frame
    covariances: Array  # (T, 3, 3), of the position
    sizes: Array  # (T, 3), along the box's axes, of which x is its length
    scores: Array
    labels: tuple[str, ...]
    orientations: Array  # (T, 4): quaternions x, y, z, w; upright where the ground is known
    up: Array  # (3,)
    velocity_covariances: Array  # (T, 3, 3)
    yaw_variances: Array
    has_heading: Array  # otherwise the box's x is a guess, and may point either way

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def rotations(self) -> Array:
        """(T, 3, 3), from each box's axes to the frame's."""
        if not len(self):
            return np.empty((0, 3, 3))
        return np.asarray(Rotation.from_quat(self.orientations).as_matrix())

    @property
    def yaws(self) -> Array:
        """Of the boxes' x: anticlockwise about `up`, from the frame's x."""
        along, across = _level_axes(self.up) @ self.rotations[:, :, 0].T
        return np.asarray(np.arctan2(across, along))


def in_fixed_frame(tracks: Tracks) -> MetricTracks:
    rows = np.flatnonzero(np.isfinite(tracks.positions[:, 0]))
    headings = tracks.headings[rows]
    yaws = np.where(np.isfinite(headings), headings, np.nan_to_num(tracks.yaws[rows]))
    return MetricTracks(
        stamp=tracks.stamp,
        ids=tracks.ids[rows],
        positions=tracks.positions[rows],
        velocities=tracks.world_velocities[rows],
        covariances=tracks.position_covariances[rows],
        sizes=tracks.sizes[rows],
        scores=tracks.scores[rows],
        labels=tuple(tracks.labels[row] for row in rows),
        orientations=np.column_stack([0 * yaws, 0 * yaws, np.sin(yaws / 2), np.cos(yaws / 2)]),
        up=np.array([0.0, 0.0, 1.0]),
        velocity_covariances=tracks.world_velocity_covariances[rows],
        yaw_variances=np.nan_to_num(tracks.yaw_variances[rows], nan=ANY_DIRECTION),
        has_heading=np.isfinite(headings),
    )


def in_optical_frame(tracks: Tracks, offset: Array, ground: GroundSettings) -> MetricTracks:
    """`offset` is the place of the lens. The boxes' y is their height."""
    located, up = in_fixed_frame(tracks), (ground if ground.height > 0 else GroundSettings()).up
    level = Rotation.from_matrix(np.vstack([_level_axes(up), up]).T)
    return replace(
        located,
        positions=located.positions + offset,
        sizes=located.sizes[:, [0, 2, 1]],
        orientations=turned(level, located.orientations, _Y_DOWN),
        up=up,
    )


def turned(outer: Rotation, orientations: Array, inner: Rotation | None = None) -> Array:
    """Quaternions in a frame that is turned by `outer`, of boxes with axes turned by `inner`."""
    if not len(orientations):
        return orientations
    rotations = outer * Rotation.from_quat(orientations)
    return np.asarray((rotations if inner is None else rotations * inner).as_quat())


def _level_axes(up: Array) -> Array:
    """(2, 3): the directions of a yaw of 0 and of a quarter turn."""
    x, y, z = up.tolist()
    first = yaw_origin((x, y, z))
    return np.array([first, np.cross(up, first)])
