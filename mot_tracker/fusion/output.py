"""Objects as the arrays that a Fusion returns."""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.fusion.fused_object import FusedObject
from mot_tracker.fusion.lists import Objects
from mot_tracker.fusion.plane import carried

_MOVING = 9.0  # squared deviations of a velocity, from which its direction is a heading
_CLIMB_VARIANCE = 0.01  # (m/s)^2
_YAW_VARIANCE = 0.1  # rad^2, of a yaw that a source gave


def as_objects(
    chosen: list[FusedObject], stamp: float, time: float, now: float, locked: int | None
) -> Objects:
    """`time` is the stamp on the Fusion's own clock, and `now` when the objects were summarised."""
    chosen = sorted(chosen, key=lambda one: one.id)
    table = np.array([_numbers(one, time, now) for one in chosen]).reshape(-1, 33)
    ids, count = [one.id for one in chosen], len(chosen)
    pixels = np.full((count, 4), np.nan)
    return Objects(
        stamp=stamp,
        ids=np.array(ids, int),
        xyxy=pixels,
        velocities=pixels[:, :2],
        covariances=pixels.reshape(-1, 2, 2),
        labels=tuple(one.label for one in chosen),
        positions=table[:, 0:3],
        position_covariances=table[:, 3:12].reshape(-1, 3, 3),
        world_velocities=table[:, 12:15],
        world_velocity_covariances=table[:, 15:24].reshape(-1, 3, 3),
        sizes=table[:, 24:27],
        headings=table[:, 27],
        yaws=table[:, 28],
        yaw_variances=table[:, 29],
        scores=table[:, 30],
        ages=table[:, 31],
        time_since_detection=table[:, 32],
        target=ids.index(locked) if locked in ids else -1,
        sources=tuple({name: r.id for name, r in one.reports.items()} for one in chosen),
    )


def _numbers(one: FusedObject, time: float, now: float) -> list[float]:
    x, y, xx, xy, yy = carried(one.place, one.velocity, time - now, one.power)
    u, v, uu, uv, vv = one.velocity
    determinant = uu * vv - uv * uv
    yaw, yaw_variance = one.yaw, math.nan if math.isnan(one.yaw) else _YAW_VARIANCE
    if (across := vv * u * u - 2 * uv * u * v + uu * v * v) > _MOVING * determinant:
        one.heading = math.atan2(v, u)
        if math.isnan(yaw):
            yaw, yaw_variance = one.heading, across / (u * u + v * v) ** 2
    reports = one.reports.values()
    climb = sum(report.climb for report in reports) / len(reports) if reports else 0.0
    kind = one.kind
    size = (
        one.size if one.size[0] > 0 or not kind.length else [kind.length, kind.width, kind.height]
    )
    return [
        *(x, y, one.z, xx, xy, 0.0, xy, yy, 0.0, 0.0, 0.0, one.z_variance),
        *(u, v, climb, uu, uv, 0.0, uv, vv, 0.0, 0.0, 0.0, _CLIMB_VARIANCE),
        *(*size, one.heading, yaw, yaw_variance, 1.0 if math.isnan(one.score) else one.score),
        *(max(time - one.born_at, 0.0), max(time - one.seen_at, 0.0)),
    ]
