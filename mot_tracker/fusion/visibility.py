"""How well a source can see each object: within its field of view, and past nearer objects."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mot_tracker.fusion.field_of_view import FieldOfView
from mot_tracker.fusion.fused_object import FusedObject
from mot_tracker.fusion.plane import Gaussian

_SECTORS = 480  # of the horizon
_LEAST_SHARE = 0.3  # of an object, below which no detector is expected to find it


class Sight(NamedTuple):
    visibility: float  # from 0 to 1
    distance: float
    bearing: float  # rad, from straight behind the sensor
    half_angle: float  # rad, that its radius spans


class Cylinders:
    """The objects at one time, as upright cylinders."""

    def __init__(self, objects: list[FusedObject], places: list[Gaussian]) -> None:
        self.objects = list(objects)
        self.rows = [
            (x, y, one.z, one.radius + math.sqrt(xx + yy) / 2, one.height)
            for one, (x, y, xx, _, yy) in zip(objects, places, strict=True)
        ]
        self.table = np.array(self.rows)


def sights_of(view: FieldOfView | None, cylinders: Cylinders) -> dict[FusedObject, Sight]:
    """Of each object that is in view.

    From near to far, each raises the skyline in its directions, and what lies below that is hidden.
    """
    objects, rows, table = cylinders.objects, cylinders.rows, cylinders.table
    if view is None or not objects:
        return {}
    origin_x, origin_y, origin_z = view.pose[:3, 3].tolist()
    shares = view.shares(table[:, :3], table[:, 3], table[:, 4]).tolist()
    in_view = sorted(
        (math.hypot(row[0] - origin_x, row[1] - origin_y) + 1e-6, index)
        for index, row in enumerate(rows)
        if shares[index] > 0
    )
    skyline, sights, per_radian = [-math.inf] * (2 * _SECTORS), {}, _SECTORS / math.tau
    behind = math.atan2(view.pose[1, 0], view.pose[0, 0]) - math.pi
    for distance, index in in_view:
        one, (x, y, z, _, height), share = objects[index], rows[index], shares[index]
        bearing = (math.atan2(y - origin_y, x - origin_x) - behind) % math.tau
        half_angle = math.atan2(one.radius, distance)
        start = int(_SECTORS / 2 + (bearing - half_angle) * per_radian)
        end = int(_SECTORS / 2 + (bearing + half_angle) * per_radian) + 1
        top, span = (z + height / 2 - origin_z) / distance, height / distance
        before = skyline[start:end]
        highest, bottom = max(before), top - span
        if highest > bottom:
            shown = sum([span if line < bottom else top - line for line in before if line < top])
            share *= shown / (span * (end - start))
        visibility = max(share - _LEAST_SHARE, 0.0) / (1 - _LEAST_SHARE)
        sights[one] = Sight(visibility, distance, bearing, half_angle)
        if one.is_listed:
            skyline[start:end] = [line if line > top else top for line in before]
    return sights
