"""One object: the tracks that belong to it, its motion, and the evidence that it exists."""

from __future__ import annotations

import math

from mot_tracker.core.labels import Votes, vote, winner
from mot_tracker.core.world.classes import ObjectClass
from mot_tracker.fusion.lists import SourceId
from mot_tracker.fusion.motion import Motion
from mot_tracker.fusion.plane import Gaussian, product, widened
from mot_tracker.fusion.reports import Report
from mot_tracker.fusion.source import Source

_WALKING_SPEED, _DRIVING_SPEED = 1.0, 8.0  # m/s: the spread of a new object's velocity
_WALKING_POWER, _DRIVING_POWER = 0.3, 4.0  # m^2/s^3: the acceleration noise
_CORRELATION_TIME = 0.2  # s, within which a track's reports count as one
_OUTLIER = 4.0  # squared deviations, beyond which a report counts for less
_USUAL_SIZE = 0.5  # m, of an object whose size nothing tells
_SHAPE_TIME = 1.0  # s over which height above the ground and size are averaged


class FusedObject:
    def __init__(self, source: Source, report: Report) -> None:
        self.id = 0  # until it is first listed
        self.born_at = self.seen_at = report.time
        self.reports: dict[str, Report] = {}  # by source, while its newest list has the object
        self.source_ids: dict[str, SourceId] = {}  # kept after a source loses the object
        self.hits = 0
        self.label, self.kind = report.label, report.kind
        self._label_votes: Votes = {}
        self.z, self.z_variance = report.z, report.z_variance
        self.size, self.score, self.yaw = report.size, report.score, report.yaw
        self.heading = math.nan
        self.misses: dict[str, float] = {}  # by source: the log odds of its failing to report it
        self.log_odds = math.nan  # that it exists
        self.was_corroborated = False
        self.is_listed = False
        self.radius = self.height = self.power = 0.0
        self._take_kind()
        speed = _by_driving(self._driving(), _WALKING_SPEED, _DRIVING_SPEED)
        velocity = report.velocity or (0.0, 0.0, speed * speed, 0.0, speed * speed)
        self.motion = Motion(report.time, report.place, velocity)
        self._note(source, report)

    def place_at(self, time: float) -> Gaussian:
        return self.motion.place_at(time, self.power)

    def take(self, source: Source, report: Report) -> None:
        """A track's errors last, so its reports weigh less the faster they come."""
        factor = 1.0
        if report.id is not None and source.name in self.reports:
            factor = max(_CORRELATION_TIME / source.gap, 1.0)
        measured = report.robust_place(self.place_at(report.time))
        self.motion.correct(report.time, widened(measured, 0.0, factor), self.power)
        self._note(source, report)

    def absorb(self, other: FusedObject) -> None:
        """Take over the tracks of a second object that proved to be the same."""
        if other.reports:
            time = other.motion.time
            self.motion.correct(time, other.place_at(time), self.power)
        self.reports = other.reports | self.reports
        self.source_ids = other.source_ids | self.source_ids
        for name, report in self.reports.items():
            self.misses.pop(name, None)
            if report.id is not None:
                self.source_ids[name] = report.id
        self.seen_at, self.hits = max(self.seen_at, other.seen_at), self.hits + other.hits
        self.log_odds = max(self.log_odds, other.log_odds)

    def estimate(self, time: float) -> tuple[Gaussian, Gaussian]:
        """Its place and velocity.

        A track's newest report holds all that its earlier ones told, so only the newest of each
        are combined. The filter is used where nothing else has the history: for detections, for
        a track with no velocity, and while no source sees the object.
        """
        u, v, uu, uv, vv = self.motion.velocity
        wander = self.power * abs(time - self.motion.time)
        own = u, v, uu + wander, uv, vv + wander
        reports = self.reports.values()
        told = [
            widened(report.velocity, self.power * abs(time - report.time))
            for report in reports
            if report.velocity is not None
        ]
        velocity = product(told) if told else own
        if not reports or any(report.id is None for report in reports):
            return self.place_at(time), product([*told, own])
        places = []
        for report in reports:
            place = report.place
            if len(reports) > 1:
                place = report.robust_place(self.place_at(report.time))
            places.append(self._carried(place, time - report.time, velocity))
        return product(places), velocity

    def _carried(self, place: Gaussian, gap: float, velocity: Gaussian) -> Gaussian:
        """The report's place at another time."""
        x, y, xx, xy, yy = place
        u, v, uu, uv, vv = velocity
        noise, squared = self.power * abs(gap) ** 3 / 3, gap * gap
        xx, xy, yy = xx + squared * uu + noise, xy + squared * uv, yy + squared * vv + noise
        return x + gap * u, y + gap * v, xx, xy, yy

    def _note(self, source: Source, report: Report) -> None:
        self.reports[source.name] = report
        self.misses.pop(source.name, None)
        if report.id is not None:
            self.source_ids[source.name] = report.id
        self.seen_at, self.hits = max(self.seen_at, report.time), self.hits + 1
        if report.label != self.label or len(self._label_votes) > 1 or self.hits < 8:
            self._label_votes = vote(self._label_votes, report.label, 1.0)
            if winner(self._label_votes) == report.label != self.label:
                self.label, self.kind = report.label, report.kind

    def summarise(self) -> None:
        """Take its height above the ground, its size, score and yaw from its newest reports."""
        weights = z = size_weights = length = width = height = 0.0
        surest, scores = 0.0, []
        for report in self.reports.values():
            weights, z = weights + 1 / report.z_variance, z + report.z / report.z_variance
            weight = 1 / (report.place[2] + report.place[4])
            if report.size[0] > 0:
                size_weights, length = size_weights + weight, length + weight * report.size[0]
                width, height = width + weight * report.size[1], height + weight * report.size[2]
            if weight > surest and not math.isnan(report.yaw):
                surest, self.yaw = weight, report.yaw
            if not math.isnan(report.score):
                scores.append(report.score)
        if weights:
            self.z, self.z_variance = z / weights, 1 / weights
            self.score = max(scores, default=math.nan)
        if size_weights:
            self.size = [length / size_weights, width / size_weights, height / size_weights]
        self._take_kind()

    def _take_kind(self) -> None:
        kind: ObjectClass = self.kind
        length, width, height = self.size
        if not length > 0:
            length, width, height = kind.length, kind.width, kind.height
        self.radius, self.height = (length + width) / 4 or _USUAL_SIZE / 2, height or _USUAL_SIZE
        self.power = _by_driving(self._driving(), _WALKING_POWER, _DRIVING_POWER)

    def _driving(self) -> float:
        """How likely it moves as a vehicle does. Of an unknown class, what is long does."""
        if self.kind.height > 0 or not self.size[0] > 0:
            return self.kind.driving
        return min(max((max(self.size[:2]) - 0.7) / 2.5, 0.05), 0.9)


def _by_driving(driving: float, walking_value: float, driving_value: float) -> float:
    return walking_value + driving * (driving_value - walking_value)
