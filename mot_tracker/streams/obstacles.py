"""The objects' footprints as a point cloud, now and along their courses."""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.streams.metric_answer import MetricAnswer, upright_sizes
from mot_tracker.streams.node_settings import ObstacleSettings
from mot_tracker.values import Array

_PLACE = [("x", "<f4"), ("y", "<f4"), ("z", "<f4")]
OBSTACLE_POINT = np.dtype([*_PLACE, ("id", "<u4"), ("ahead", "<f4"), ("unseen", "<f4")])

_LIFT = 0.3  # m above an object's underside; Nav2 takes what is lower than 0.05 m for the floor
_MOST_GROWTH = 1.0  # m on each side; a far object's uncertain range must not reach the robot
_MOST_POINTS = 2500  # for one object; a larger one gets a coarser grid
_TOLERANCE = 1e-6  # m
# At 20 m, the rays to these points are closer together than a costmap's cells of 0.05 m.
_CLEARING_RAYS, _CLEARING_RADIUS = 4096, 100.0


def obstacle_points(answer: MetricAnswer, settings: ObstacleSettings) -> Array:
    """A row of OBSTACLE_POINT for each point. `ahead` is when its object first covers it."""
    clouds = [np.empty(0, OBSTACLE_POINT)]
    for tracks in (answer.shown, answer.hidden):
        up, sizes, lengthwise = tracks.up, upright_sizes(tracks), tracks.rotations[:, :, 0]
        for row, track_id in enumerate(tracks.ids.tolist()):
            unseen, is_hidden = answer.unseen_for[track_id], tracks is answer.hidden
            if is_hidden and unseen > settings.memory:
                continue
            axes = np.array([lengthwise[row], np.cross(up, lengthwise[row])])
            reach = sizes[row, :2] / 2
            if is_hidden or track_id in answer.coasting:
                variances = np.diag(axes @ tracks.covariances[row] @ axes.T)
                reach = reach + np.sqrt(variances.clip(0, _MOST_GROWTH**2))
            velocity = np.nan_to_num(axes @ tracks.velocities[row])
            offsets, ahead = _swept_rectangle(reach, velocity, settings)
            drop = max(sizes[row, 2] / 2 - _LIFT, 0.0)
            cloud = np.empty(len(offsets), OBSTACLE_POINT)
            cloud["x"], cloud["y"], cloud["z"] = (
                tracks.positions[row] - drop * up + offsets @ axes
            ).T
            cloud["id"], cloud["ahead"], cloud["unseen"] = track_id, ahead, unseen
            clouds.append(cloud)
    return np.concatenate(clouds)


def clearing_points(answer: MetricAnswer) -> Array:
    """A wide, level ring around the robot. Rays to it cross every cell of a costmap near by."""
    up = answer.shown.up
    first = np.cross(up, np.eye(3)[np.abs(up).argmin()])
    first /= np.linalg.norm(first)
    angles = np.linspace(0, 2 * np.pi, _CLEARING_RAYS, endpoint=False)[:, None]
    ring = np.cos(angles) * first + np.sin(angles) * np.cross(up, first)
    cloud = np.empty(len(ring), np.dtype(_PLACE))
    cloud["x"], cloud["y"], cloud["z"] = (answer.robot + _CLEARING_RADIUS * ring).T
    return cloud


def _swept_rectangle(
    reach: Array, velocity: Array, settings: ObstacleSettings
) -> tuple[Array, Array]:
    """The (N, 2) grid points that a moving rectangle covers, and the time at which it gets there.

    All is in the rectangle's axes, from its centre. `reach` is half of each side.
    """
    travel = settings.horizon * velocity
    low, high = np.minimum(travel, 0) - reach, np.maximum(travel, 0) + reach
    sides = np.maximum(high - low, (high - low).max() / _MOST_POINTS)
    spacing = max(settings.spacing, math.sqrt(sides.prod() / _MOST_POINTS))
    # The steps divide the rectangle evenly, so that points lie on its edges.
    steps = np.where(reach > spacing / 4, reach / np.ceil(reach / spacing).clip(1), spacing)
    first, last = np.ceil(low / steps - _TOLERANCE), np.floor(high / steps + _TOLERANCE)
    grid = np.meshgrid(np.arange(first[0], last[0] + 1), np.arange(first[1], last[1] + 1))
    points = np.column_stack([axis.ravel() for axis in grid]) * steps
    # Along each axis, a point is inside between two times. It is covered while both hold.
    reach = np.maximum(reach, steps / 2) + _TOLERANCE
    with np.errstate(divide="ignore", over="ignore"):
        times = np.stack([points - reach, points + reach]) / velocity
    enters, leaves = times.min(0).max(1).clip(0), times.max(0).min(1)
    is_covered = enters <= np.minimum(leaves, settings.horizon)
    return points[is_covered], enters[is_covered]
