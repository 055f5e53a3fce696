"""One object: the tracks that belong to it, its motion, and the evidence that it exists."""

from __future__ import annotations

import math

from mot_tracker.core.labels import Votes, vote, winner
from mot_tracker.fusion.motion import Motion
from mot_tracker.fusion.plane import Gaussian, carried, product, widened
from mot_tracker.fusion.reports import AGE_ROUNDING, USUAL_SIZE, Report
from mot_tracker.fusion.standing import Standing

_WALKING_SPEED, _DRIVING_SPEED = 1.0, 8.0  # m/s: the spread of a new object's velocity
_WALKING_POWER, _DRIVING_POWER = 0.3, 4.0  # m^2/s^3: the acceleration noise
_CORRELATION_TIME = 0.2  # s, within which a track's reports count as one
_BIAS_TIME = 4.0  # s, the same beside detections, whose errors average out while a track's stay
_DETECTION_MEMORY = 2.0  # s
_VELOCITY_BIAS = 1.0  # m/s, that a track's velocity may be off beyond its covariance
_VELOCITY_TIME = 1.0  # s for which that error lasts
_YOUNG_TRACK = 2.0  # s
_HORIZON = 5.0  # s beyond which its course tells nothing
_WANDER = 1.0  # m^2/s, from then on
_EARLY_HITS = 8  # that all vote on its label
_SMALL, _LARGE = 0.7, 3.2  # m: the lengths of what walks and drives, if the class is unknown


class FusedObject:
    def __init__(self, reports: list[Report]) -> None:
        first = reports[0]
        self.id = 0  # until it is first listed
        self.born_at = self.seen_at = first.time
        self.reports: dict[str, Report] = {}  # by source, while its newest list has the object
        self.tracks: dict[str, Report] = {}  # by source, the last report with an id, however old
        self.hits = 0
        self._detected_at = -math.inf  # by a source that gives no ids
        self.label, self.kind = first.label, first.kind
        self._label_votes: Votes = {}
        self.z, self.z_variance = first.z, first.z_variance
        self.size, self.score, self.yaw = first.size, first.score, first.yaw
        self.heading = math.nan
        self.misses: dict[str, float] = {}  # by source: the log odds of its failing to report it
        self.log_odds = self.best_log_odds = 0.0  # that it exists
        self.is_weighed = self.was_corroborated = self.is_listed = False
        self.radius = self.width = self.height = self.power = 0.0
        self._take_kind()
        self.motion, self.standing = self._first_motion(reports), Standing()
        self.place, self.velocity = self.motion.place, self.motion.velocity  # as last summarised
        for report in reports:
            self._note(report)

    def place_at(self, time: float) -> Gaussian:
        """As its filter predicts it."""
        beyond = time - self.motion.time - _HORIZON
        if beyond <= 0:
            return self.motion.place_at(time, self.power)
        return widened(self.motion.place_at(time - beyond, self.power), _WANDER * beyond)

    def take(self, reports: list[Report]) -> None:
        """A track's errors last, so its reports weigh less the faster they come."""
        if reports[0].time - self.motion.time > _HORIZON:
            self.motion = self._first_motion(reports)
        else:
            lasting = _BIAS_TIME if self._is_detected(reports[0].time) else _CORRELATION_TIME
            for report in reports:
                place = widened(report.weighed, 0, self._repeats(report, lasting))
                self.motion.correct(report.time, place, self.power)
                self._take_velocity(report)
        for report in reports:
            self._note(report)

    def absorb(self, other: FusedObject) -> None:
        """Take over the tracks of a second object that proved to be the same."""
        if self.reports:
            time = other.motion.time
            self.motion.correct(time, other.place_at(time), self.power)
        else:
            self.motion, self.standing = other.motion, other.standing
        self.reports |= other.reports
        self.tracks = other.tracks | self.tracks
        for name, report in self.reports.items():
            self.misses.pop(name, None)
            if report.id is not None:
                self.tracks[name] = report
        self.seen_at, self.hits = max(self.seen_at, other.seen_at), self.hits + other.hits
        self._detected_at = max(self._detected_at, other._detected_at)
        self.log_odds = max(self.log_odds, other.log_odds)

    def summarise(self, time: float) -> None:
        """Set its shape, `place` and `velocity`.

        A track's newest report holds all that its earlier ones told, so only the newest of each
        are combined. The filter is used where nothing else has the history: for detections, for
        tracks that are new or have no velocity, and while no source sees the object.
        """
        reports = self.reports.values()
        own = widened(
            self.motion.velocity, self.power * min(abs(time - self.motion.time), _HORIZON)
        )
        if not reports:
            place = self.standing.place_at(time)
            is_moving = place is None and time - self.motion.time <= _HORIZON
            predicted = self.place_at(time)
            self.place = (*place[:2], *predicted[2:]) if place else predicted
            self.velocity = own if is_moving else (0.0, 0.0, *own[2:])
            return
        self._take_shape()
        if self._is_detected(time) or any(report.id is None for report in reports):
            self.place, self.velocity, self.standing = self.place_at(time), own, Standing()
            return
        if self._has_only_newer_tracks(time):
            self.place, self.velocity = self.place_at(time), own
            self.standing.update(time, self.place, own)
            return
        told = [widened(r.velocity, self.power * abs(time - r.time)) for r in reports if r.velocity]
        self.velocity = velocity = product(told) if told else own
        newest = max(report.time for report in reports)
        places = [
            carried(
                r.weighed if len(reports) > 1 else r.place, velocity, newest - r.time, self.power
            )
            for r in reports
        ]
        self.standing.update(newest, place := product(places), velocity)
        self.place = carried(self.standing.place or place, velocity, time - newest, self.power)

    def _repeats(self, report: Report, lasting: float) -> float:
        """How many of its track's reports share one error that lasts for so many seconds."""
        last = self.reports.get(report.source)
        if last is None or report.id is None:
            return 1.0
        return max(lasting / (report.time - last.time), 1.0)

    def _take_velocity(self, report: Report) -> None:
        """A track's velocity comes from its places, which the filter has had already.

        Only a vehicle's counts, and weakly: its range is too vague to show a speed.
        """
        if report.velocity is None:
            return
        if report.id is None:
            self.motion.correct_velocity(report.velocity)
        elif self.power > _DRIVING_POWER / 2:
            vague = widened(report.velocity, _VELOCITY_BIAS**2)
            self.motion.correct_velocity(widened(vague, 0, self._repeats(report, _VELOCITY_TIME)))

    def _has_only_newer_tracks(self, time: float) -> bool:
        """Whether all its tracks are young, and began after it did, as in the next camera."""
        oldest = min(time - self.born_at - AGE_ROUNDING, _YOUNG_TRACK)
        return all(report.age < oldest for report in self.reports.values())

    def _is_detected(self, time: float) -> bool:
        """A detector that misses it for a moment still knows its place better than a camera."""
        return time - self._detected_at < _DETECTION_MEMORY

    def _first_motion(self, reports: list[Report]) -> Motion:
        first, speed = reports[0], self._by_driving(_WALKING_SPEED, _DRIVING_SPEED)
        velocity = first.velocity or (0.0, 0.0, speed * speed, 0.0, speed * speed)
        return Motion(first.time, product([report.place for report in reports]), velocity)

    def _note(self, report: Report) -> None:
        self.reports[report.source] = report
        if report.id is None:
            self._detected_at = max(self._detected_at, report.time)
        else:
            self.tracks[report.source] = report
        self.seen_at, self.hits = max(self.seen_at, report.time), self.hits + 1
        if report.label != self.label or len(self._label_votes) > 1 or self.hits < _EARLY_HITS:
            self._label_votes = vote(self._label_votes, report.label, 1.0)
            if winner(self._label_votes) == report.label != self.label:
                self.label, self.kind = report.label, report.kind

    def _take_shape(self) -> None:
        """Its height above the ground, its size, score and yaw, from its newest reports."""
        weights = z = size_weights = length = width = height = surest = 0.0
        scores = []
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
        self.z, self.z_variance, self.score = (
            z / weights,
            1 / weights,
            max(scores, default=math.nan),
        )
        if size_weights:
            self.size = [length / size_weights, width / size_weights, height / size_weights]
        self._take_kind()

    def _take_kind(self) -> None:
        length, width, height = self.size
        if not length > 0:
            length, width, height = self.kind.length, self.kind.width, self.kind.height
        self.radius, self.height = (length + width) / 4 or USUAL_SIZE / 2, height or USUAL_SIZE
        self.width = min(length, width)  # 0 where unknown
        self.power = self._by_driving(_WALKING_POWER, _DRIVING_POWER)

    def _by_driving(self, if_walking: float, if_driving: float) -> float:
        """A value between the two, by how likely it moves as a vehicle does."""
        driving = self.kind.driving
        if not self.kind.height and self.size[0] > 0:
            driving = min(max((max(self.size[:2]) - _SMALL) / (_LARGE - _SMALL), 0.05), 0.9)
        return if_walking + driving * (if_driving - if_walking)
