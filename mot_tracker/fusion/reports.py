"""A source's list as an object for each row, with what is unknown filled in."""

from __future__ import annotations

import math

from mot_tracker.core.world.classes import Classes, ObjectClass
from mot_tracker.fusion.lists import Places, SourceId
from mot_tracker.fusion.plane import Gaussian
from mot_tracker.fusion.settings import FusionSettings

_FARTHEST = 1e8  # m, or m/s; beyond it, sums of covariances lose their digits
_LEAST_VARIANCE = 1e-6  # m^2, or (m/s)^2
_LARGEST_VARIANCE = 1e6
_OUTLIER, _RANGE_OUTLIER = 4.0, 1.0  # squared deviations, beyond which a report counts for less
_MOST_CORRELATION = 0.9999
_UNKNOWN_VELOCITY_ERROR = 0.3  # m/s, of a velocity that comes with no covariance


class Report:
    """What one source says of one object at one time."""

    __slots__ = (
        *("time", "id", "place", "z", "z_variance", "velocity", "climb"),
        *("label", "kind", "score", "size", "yaw", "ray"),
    )
    time: float
    id: SourceId | None
    place: Gaussian
    z: float
    z_variance: float
    velocity: Gaussian | None
    climb: float  # m/s, upwards
    label: str
    kind: ObjectClass
    score: float  # NaN where unknown, as are the size and the yaw
    size: list[float]
    yaw: float
    ray: tuple[float, float]  # the unit direction in which its place is least sure

    def misfit(self, expected: Gaussian) -> tuple[float, float, float]:
        """Squared deviations across the ray and then along it, and the covariance's determinant."""
        x, y, xx, xy, yy = self.place
        x, y = x - expected[0], y - expected[1]
        xx, xy, yy = xx + expected[2], xy + expected[3], yy + expected[4]
        determinant, (u, v) = xx * yy - xy * xy, self.ray
        across = (u * y - v * x) ** 2 / (v * v * xx - 2 * u * v * xy + u * u * yy)
        whole = (yy * x * x - 2 * xy * x * y + xx * y * y) / determinant
        return across, max(whole - across, 0.0), determinant

    def robust_place(self, expected: Gaussian) -> Gaussian:
        """Less sure where it is far off. A camera's range often is, while its bearing holds."""
        across, along, _ = self.misfit(expected)
        x, y, xx, xy, yy = self.place
        if along > _RANGE_OUTLIER:
            u, v = self.ray
            more = (along / _RANGE_OUTLIER - 1) * (u * u * xx + 2 * u * v * xy + v * v * yy)
            xx, xy, yy = xx + more * u * u, xy + more * u * v, yy + more * v * v
        factor = max(across / _OUTLIER, 1.0)
        return x, y, factor * xx, factor * xy, factor * yy


def read_reports(
    places: Places, time: float, settings: FusionSettings, classes: Classes
) -> list[Report]:
    """Rows with no position are left out. An id that stands twice names no track."""
    view, reports = places.field_of_view, []
    origin = None if view is None else view.pose[:3, 3].tolist()
    default = settings.place_error**2
    seen: set[SourceId | None] = set()
    repeated = {name for name in places.ids if name in seen or seen.add(name)}  # type: ignore[func-returns-value]
    for name, label, position, covariance, velocity, velocity_covariance, score, size, yaw in zip(
        places.ids,
        places.labels,
        places.positions.tolist(),
        places.covariances.reshape(-1, 9).tolist(),
        places.velocities.tolist(),
        places.velocity_covariances.reshape(-1, 9).tolist(),
        places.scores.tolist(),
        places.sizes.tolist(),
        places.yaws.tolist(),
        strict=True,
    ):
        if not math.hypot(*position) < _FARTHEST:
            continue
        report = Report()
        report.time, report.id = time, None if name in repeated else name
        report.place, report.z = _gaussian(position, covariance, default), position[2]
        report.z_variance = covariance[8] if 0 < covariance[8] < _LARGEST_VARIANCE else default
        report.velocity, report.climb = None, 0.0
        if math.hypot(*velocity) < _FARTHEST:
            report.velocity = _gaussian(velocity, velocity_covariance, _UNKNOWN_VELOCITY_ERROR**2)
            report.climb = velocity[2]
        report.label, report.kind = label, classes.of(label)
        report.score, report.yaw = score, yaw if math.isfinite(yaw) else math.nan
        report.size = size if min(size) > 0 and sum(size) < _FARTHEST else [math.nan] * 3
        x, y, xx, xy, yy = report.place
        angle = math.atan2(2 * xy, xx - yy) / 2
        if origin is not None:
            angle = math.atan2(y - origin[1], x - origin[0])
        u, v = report.ray = math.cos(angle), math.sin(angle)
        distance = 0.0 if origin is None else math.dist(position, origin)
        extra = min((settings.bearing_error * distance) ** 2, _LARGEST_VARIANCE)
        report.place = x, y, xx + extra * v * v, xy - extra * u * v, yy + extra * u * u
        reports.append(report)
    return reports


def _gaussian(mean: list[float], covariance: list[float], default: float) -> Gaussian:
    """Messages say that a covariance is unknown by zeros, or by -1."""
    xx, xy, yy = covariance[0], covariance[1], covariance[4]
    if not (xx > 0 and yy > 0 and math.isfinite(xy)):
        return mean[0], mean[1], default, 0.0, default
    xx = min(max(xx, _LEAST_VARIANCE), _LARGEST_VARIANCE)
    yy = min(max(yy, _LEAST_VARIANCE), _LARGEST_VARIANCE)
    limit = _MOST_CORRELATION * math.sqrt(xx * yy)
    return mean[0], mean[1], xx, min(max(xy, -limit), limit), yy
