"""How well a source can see each object: within its field of view, and past nearer objects."""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.fusion.field_of_view import FieldOfView
from mot_tracker.fusion.fused_object import FusedObject

_SECTORS = 360  # of the horizon
_LEAST_SHARE = 0.4  # of an object, below which no detector is expected to find it


def visibilities(
    view: FieldOfView, objects: list[FusedObject], time: float
) -> list[tuple[FusedObject, float, float]]:
    """Each object in view, how plainly it shows from 0 to 1, and its distance.

    Objects are upright cylinders. From near to far, each raises the skyline in its directions,
    and what lies below the skyline is hidden.
    """
    if not objects:
        return []
    rows = []
    for one in objects:
        x, y, xx, _, yy = one.place_at(time)
        rows.append((x, y, one.z, one.radius, one.height, math.sqrt(xx + yy)))
    table = np.array(rows)
    shares = view.shares(table[:, :3], table[:, 3] + table[:, 5] / 2, table[:, 4]).tolist()
    origin_x, origin_y, origin_z = view.pose[:3, 3].tolist()
    in_view = sorted(
        (math.hypot(row[0] - origin_x, row[1] - origin_y) + 1e-6, index)
        for index, row in enumerate(rows)
        if shares[index] > 0
    )
    skyline, found, per_radian = [-math.inf] * (2 * _SECTORS), [], _SECTORS / (2 * math.pi)
    ahead = math.atan2(view.pose[1, 0], view.pose[0, 0])
    for distance, index in in_view:
        x, y, z, radius, height, _ = rows[index]
        bearing = (math.atan2(y - origin_y, x - origin_x) - ahead + math.pi) % (2 * math.pi)
        middle, half = (
            _SECTORS / 2 + bearing * per_radian,
            math.atan2(radius, distance) * per_radian,
        )
        start, end = int(middle - half), int(middle + half) + 1
        top, span = (z + height / 2 - origin_z) / distance, height / distance
        before, share = skyline[start:end], shares[index]
        if max(before) > top - span:
            share *= sum([min(top - line, span) for line in before if line < top]) / (
                span * (end - start)
            )
        found.append(
            (objects[index], max(share - _LEAST_SHARE, 0.0) / (1 - _LEAST_SHARE), distance)
        )
        if objects[index].reports:
            skyline[start:end] = [line if line > top else top for line in before]
    return found
