"""A source's list as an object for each row, with what is unknown filled in."""

from __future__ import annotations

import math
from collections import Counter

from mot_tracker.core.world.classes import Classes, ObjectClass
from mot_tracker.fusion.lists import Places, SourceId
from mot_tracker.fusion.plane import Gaussian, stretched, widened
from mot_tracker.fusion.settings import FusionSettings

USUAL_SIZE = 0.5  # m, of an object whose size nothing tells
AGE_ROUNDING = 1e-3  # s, by which a report's age may be off
_CENTRE_ERROR = 0.04  # of length plus width: sources differ on where a large object's centre is
_FARTHEST = 1e8  # m, or m/s; beyond it, sums of covariances lose their digits
_LEAST_VARIANCE = 1e-6  # m^2, or (m/s)^2
_LARGEST_VARIANCE = 1e6
_OUTLIER, _RANGE_OUTLIER = 4.0, 1.0  # squared deviations, beyond which a report counts for less
_MOST_DOUBT = 100.0
_MOST_CORRELATION = 0.9999
_UNKNOWN_VELOCITY_ERROR = 0.3  # m/s, of a velocity that comes with no covariance


class Report:
    """What one source says of one object at one time."""

    __slots__ = (
        *("source", "time", "id", "place", "weighed", "z", "z_variance", "velocity", "climb"),
        *("label", "kind", "score", "size", "height", "yaw", "ray", "distance", "age"),
        "measured_at",
    )
    source: str
    time: float
    id: SourceId | None
    age: float  # s since its track began; 0 or NaN where unknown
    measured_at: float  # earlier than its time, if its track coasts
    place: Gaussian
    weighed: Gaussian  # the same, but less sure if it disagrees with the others
    z: float
    z_variance: float
    velocity: Gaussian | None
    climb: float  # m/s, upwards
    label: str
    kind: ObjectClass
    score: float  # NaN where unknown, as are the size and the yaw
    size: list[float]
    height: float  # never unknown
    yaw: float
    ray: tuple[float, float]  # the unit direction from its sensor
    distance: float  # from its sensor; 0 where that is unknown, and then the ray means nothing

    def misfit(self, expected: Gaussian) -> tuple[float, float, float]:
        """Squared deviations across the ray and then along it, and the covariance's determinant."""
        x, y, xx, xy, yy = self.place
        x, y = x - expected[0], y - expected[1]
        xx, xy, yy = xx + expected[2], xy + expected[3], yy + expected[4]
        determinant, (u, v) = xx * yy - xy * xy, self.ray
        across = (u * y - v * x) ** 2 / (v * v * xx - 2 * u * v * xy + u * u * yy)
        whole = (yy * x * x - 2 * xy * x * y + xx * y * y) / determinant
        if not self.distance:
            return whole, 0.0, determinant
        return across, max(whole - across, 0.0), determinant

    def weigh(self, expected: Gaussian) -> None:
        """Set `weighed`. A camera's range is often far off, while its bearing holds."""
        across, along, _ = self.misfit(expected)
        place = self.place
        if along > _RANGE_OUTLIER:
            place = stretched(place, self.ray, min(along / _RANGE_OUTLIER, _MOST_DOUBT))
        self.weighed = widened(place, 0, across / _OUTLIER) if across > _OUTLIER else place


def read_reports(
    places: Places,
    source: str,
    time: float,
    range_bias: float,
    settings: FusionSettings,
    classes: Classes,
) -> list[Report]:
    """Rows with no position are left out. An id that stands twice names no track."""
    view, reports = places.field_of_view, []
    origin = None if view is None else view.pose[:2, 3].tolist()
    default = settings.place_error**2
    counts = Counter(places.ids)
    for name, age, label, position, covariance, velocity, velocity_spread, score, size, yaw in zip(
        places.ids,
        places.ages.tolist(),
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
        report.source, report.time, report.id = source, time, name if counts[name] == 1 else None
        report.age, report.measured_at = age, time
        report.place, report.z = _gaussian(position, covariance, default), position[2]
        report.z_variance = covariance[8] if 0 < covariance[8] < _LARGEST_VARIANCE else default
        report.velocity, report.climb = None, 0.0
        if math.hypot(*velocity) < _FARTHEST:
            report.velocity = _gaussian(velocity, velocity_spread, _UNKNOWN_VELOCITY_ERROR**2)
            report.climb = velocity[2]
        report.label, report.kind = label, classes.of(label)
        report.score = score if math.isfinite(score) else math.nan
        report.yaw = yaw if math.isfinite(yaw) else math.nan
        report.size = _usable_size(size, report.kind)
        report.height, report.ray, report.distance = USUAL_SIZE, (1.0, 0.0), 0.0
        if report.size[0] > 0:
            report.height = report.size[2]
            spread = min((_CENTRE_ERROR * (size[0] + size[1])) ** 2, _LARGEST_VARIANCE)
            report.place = widened(report.place, spread)
        if origin is not None:
            _allow_for_calibration(report, origin, range_bias, settings.bearing_error)
        report.weighed = report.place
        reports.append(report)
    return reports


def _usable_size(size: list[float], kind: ObjectClass) -> list[float]:
    """A scanner in one plane gives no height."""
    length, width, height = size
    if not (length > 0 and width > 0 and length + width < _FARTHEST):
        return [math.nan] * 3
    return [length, width, height if 1e-3 < height < _FARTHEST else kind.height or USUAL_SIZE]


def _allow_for_calibration(
    report: Report, origin: list[float], range_bias: float, bearing_error: float
) -> None:
    x, y, xx, xy, yy = report.place
    distance = math.hypot(x - origin[0], y - origin[1])
    if distance > 1e-3:
        u, v = report.ray = (x - origin[0]) / distance, (y - origin[1]) / distance
        more, back = min((bearing_error * distance) ** 2, _LARGEST_VARIANCE), range_bias * distance
        xx, xy, yy = xx + more * v * v, xy - more * u * v, yy + more * u * u
        report.place, report.distance = (x - back * u, y - back * v, xx, xy, yy), distance


def _gaussian(mean: list[float], covariance: list[float], default: float) -> Gaussian:
    """Messages say that a covariance is unknown by zeros, or by -1."""
    xx, xy, yy = covariance[0], covariance[1], covariance[4]
    if not (xx > 0 and yy > 0 and math.isfinite(xy)):
        return mean[0], mean[1], default, 0.0, default
    xx = min(max(xx, _LEAST_VARIANCE), _LARGEST_VARIANCE)
    yy = min(max(yy, _LEAST_VARIANCE), _LARGEST_VARIANCE)
    limit = _MOST_CORRELATION * math.sqrt(xx * yy)
    return mean[0], mean[1], xx, min(max(xy, -limit), limit), yy
