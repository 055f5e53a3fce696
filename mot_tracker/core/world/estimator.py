"""Keep every track's metric state up to date."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.calibration.lag import Bearing, Bearings
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import Affine, Vector, cross, dot, norm, plus, scaled, unit
from mot_tracker.core.numbers import clamp, square
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.track import Track
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.classes import Classes, ObjectClass
from mot_tracker.core.world.footprint import CENTRE, SURFACE, Sighting
from mot_tracker.core.world.metric_state import MetricState
from mot_tracker.core.world.models import Freedom
from mot_tracker.core.world.occlusion import covered_edges, cut_edges
from mot_tracker.core.world.outline import Outline
from mot_tracker.core.world.scale import ScalePrior
from mot_tracker.core.world.sensors import Sensors
from mot_tracker.core.world.trajectory import Trajectory
from mot_tracker.core.world.whole_object import level

_NEAREST: Final = 1e-3  # m; bounds of a range
_FARTHEST: Final = 1e6
_DOUBT: Final = 0.3  # s of boxes or ranges that do not fit, after which the state starts anew
_LONGEST_SLIP: Final = 2.0  # s for which a range may be of something else, as far as time tells
_LONGEST_HIDDEN: Final = 5.0  # s; an edge that stays inside for longer is where the object ends
_LONGEST_BENT: Final = 30.0  # s; the same for the top of what stays in its place
_ON_FLOOR: Final = 0.03  # vertical motion over horizontal, of what keeps to a floor,
_ON_ROAD: Final = 0.15  # to a road,
_ALOFT: Final = 0.6  # or to neither
_ROAD_DOUBT: Final = 0.9  # more deviations for a speed, where travel turns errors of range into it
_FOLLOWED_DOUBT: Final = 2.0  # the factor on the errors of a box that no detector gave
_JUMP_BENEFIT: Final = 2.0  # squared deviations by which a jump may fit worse and be believed
_MOST_MISFIT: Final = 100.0  # squared deviations that one track can count for
_JUMP_ERROR: Final = 0.05  # heights: the deviation of a box, for that
_JUMP_BLUR: Final = 0.1  # heights^2; a jump is known only roughly
_BEARING_ERROR: Final = 0.1  # of the box's width, with the object's own swerving
_ELEVATION_ERROR: Final = 0.03  # of its height, with the bobbing of a walk
_TRAVELS: Final = 0.5  # m/s, from which the camera's steps show its way


class _ObjectMeasurement:
    """What one update shows of one object. `point` is in the optical frame, and may be NaN."""

    def __init__(
        self,
        outline: Outline,
        point: Vector,
        camera: Camera,
        detection: Detection | None,
        scan: Scan | None,
    ) -> None:
        self.outline = outline
        self.point = point
        self.camera = camera
        self.has_range = _NEAREST < point[2] < _FARTHEST
        self.is_detectors_range = detection is not None and point[2] == detection.distance
        self.has_centre = self.has_range and _is_in_box(point, camera, outline.box)
        self.cut = cut_edges(detection)
        self.covered = covered_edges(None if self.has_centre else detection, scan)
        self.doubt = _FOLLOWED_DOUBT if detection is None else 1.0


class Estimator(Mutable):
    def __init__(self, classes: Classes, calibration: Calibration) -> None:
        self.camera: Camera | None = None  # of this update, at the image's true time
        self.ground = calibration.ground
        self.prior = ScalePrior(self.ground, calibration.metric_errors)
        self.lag = calibration.lag
        self.jump: Affine | None = None  # of the fixed frame, in this update
        self.classes = classes
        self._sensors = Sensors(calibration.metric_errors)
        self._trajectory = Trajectory()
        self._last: Camera | None = None
        self._time = 0.0
        self._gap = 0.0
        self._way: Vector = (0.0, 0.0, 0.0)  # of the camera's last travel

    def advance(self, camera: Camera | None, time: float) -> None:
        """Begin an update."""
        self.jump = None
        if camera is not None:
            self._gap, self._time = time - self._time, time
            self._trajectory.add(time, camera.pose)
            if self.lag.seconds != 0:
                camera = camera.at(self._trajectory.pose_at(time - self.lag.seconds))
        self.camera = camera

    def learned(self) -> dict[str, float]:
        if self._last is None:
            return {}
        found = {"camera.lag": self.lag.seconds} if self._last.is_posed else {}
        found.update(self.ground.learned())
        return found

    def update(
        self, tracks: list[Track], seen: list[Track], scan: Scan | None, depths: dict[Track, float]
    ) -> None:
        """Of the tracks that were `seen`, those with no detection are measured by their box."""
        camera, last = self.camera, self._last
        if camera is None:
            return
        travel = 0.0 if last is None else camera.distance_to(last)
        if last is not None and last.is_posed != camera.is_posed:
            for track in tracks:
                track.metres = None
        if self._follow_jump(tracks, camera) or not travel < _FARTHEST:
            travel = 0.0
        self.ground.follow(camera, travel, self._gap)
        if last is not None and travel > _TRAVELS * self._gap:
            self._way = plus(camera.position, last.position, -1.0)
        self._last = camera
        for track in seen:
            detection = track.match.own_detection
            if track.metres is None or track.metres.time < self._time:
                self._measure(track, detection, scan, camera, depths.get(track, math.nan))
        if self.lag.is_learned:
            self.lag.update()

    def _measure(
        self,
        track: Track,
        detection: Detection | None,
        scan: Scan | None,
        camera: Camera,
        depth: float,
    ) -> None:
        box = track.state.box if detection is None else detection.box
        outline, kind = Outline(box, camera, self.ground.upward), self.classes.of(track.label)
        if not outline.is_sound:
            return
        point: Vector = (math.nan, math.nan, depth)
        if detection is not None and not _NEAREST < depth < _FARTHEST:
            point = (detection.aside[0], detection.aside[1], detection.distance)
        view = _ObjectMeasurement(outline, point, camera, detection, scan)
        state = before = track.metres
        if state is not None:
            self._note_bearing(state, outline, camera, detection)
            self._predict(state, kind, view)
            if not (self._correct(state, kind, view) and self._finish(state, kind, view)):
                state = None
        track.metres = self._started(kind, view, before) if state is None else state

    def _started(
        self, kind: ObjectClass, view: _ObjectMeasurement, before: MetricState | None
    ) -> MetricState | None:
        outline, camera = view.outline, view.camera
        offset = scaled(outline.ray, outline.distance())
        freedom = self._freedom(
            kind, view, 0.0 if before is None else before.stature.has_left_ground
        )
        state = MetricState(offset, outline.half_width(), camera.position, self._time, freedom)
        if before is not None:
            state.inherit(before)
        self._sensors.take_first_box(state, outline, view.cut)
        state.summarise()
        if view.has_range:
            self._take_first_range(state, view)
            state.change_unit(1.0)
        return state if self._finish(state, kind, view) else None

    def _predict(self, state: MetricState, kind: ObjectClass, view: _ObjectMeasurement) -> None:
        origin = view.camera.position
        now = unit(plus(state.position(self._time), origin, -1.0))
        turn_rate = norm(cross(unit(state.offset), now)) / (self._time - state.time)
        drift = self._sensors.drift(state, turn_rate, view.has_range, view.has_centre)
        state.predict(
            self._time, origin, self._freedom(kind, view, state.stature.has_left_ground), drift
        )

    def _correct(self, state: MetricState, kind: ObjectClass, view: _ObjectMeasurement) -> bool:
        """Whether the state still holds."""
        sensors, time = self._sensors, self._time
        if not _is_sound(state, view):
            return False
        if view.has_range and not state.ranged_scale:
            return False  # beside a first range, the metres so far were a guess
        if view.has_range and sensors.take_range(state, view.camera, view.point[2]):
            if view.has_centre:
                sensors.take_centre(state, view.camera, view.point)
            state.summarise()
        elif view.has_range:
            state.disputed_for += state.gap
            if state.disputed_for > _patience(state, kind, view):
                return False
        if not _is_sound(state, view):
            return False
        has_centre = view.has_centre and state.ranged_at == time
        if sensors.take_box(state, view.outline, view.cut, view.covered, view.doubt, has_centre):
            state.fitted_at = time
        if state.ranged_at < time:
            state.summarise()
        is_revealed = state.was_born_cut and not state.is_height_hidden and not state.ranged_scale
        longest = _LONGEST_BENT if state.posture < 1 and state.stands else _LONGEST_HIDDEN
        is_stale = time - state.fitted_at > _DOUBT or max(state.hidden_for) > longest
        return not is_revealed and not is_stale

    def _take_first_range(self, state: MetricState, view: _ObjectMeasurement) -> None:
        scale = max(dot(state.offset, view.camera.pose.z), _NEAREST) / view.point[2]
        state.set_prior(scale, square(scale))
        state.summarise()
        state.is_scaled = self._sensors.take_range(state, view.camera, view.point[2])
        if view.has_centre:
            self._sensors.take_centre(state, view.camera, view.point)

    def _finish(self, state: MetricState, kind: ObjectClass, view: _ObjectMeasurement) -> bool:
        has_range = state.ranged_at == self._time
        if not has_range:
            self.prior.apply(state, kind, view.outline.overhead)
            state.summarise()
        if not (_is_sound(state, view) and 1 / _FARTHEST < state.scale < _FARTHEST):
            return False
        is_in_prior = self.ground.has_plane and not state.ranged_scale
        error = 0.0 if is_in_prior else self._sensors.lasting_error(state, has_range)
        state.error = scaled(view.outline.ray, error)
        state.span = view.outline.spans[1] * norm(state.offset)
        state.angle = view.outline.spans[view.outline.tall]
        state.significance = 1 + _ROAD_DOUBT * self.ground.road
        state.updates += 1
        self.prior.learn(state)
        if has_range:
            state.source = CENTRE if view.is_detectors_range else SURFACE
        self._update_footprint(state, kind, view)
        return True

    def _update_footprint(
        self, state: MetricState, kind: ObjectClass, view: _ObjectMeasurement
    ) -> None:
        up, pose, outline = self.ground.upward, view.camera.pose, view.outline
        if not state.stands:
            mean = state.estimate.mean
            velocity = (mean[3], mean[4], mean[5])
            x, y, z = unit(cross(velocity, up))
            variance = state.estimate.variance_along([0.0, 0.0, 0.0, x, y, z, 0.0, 0.0])
            state.footprint.follow_course(velocity, variance, up, state.gap)
        ahead = level(pose.z, up, scaled(pose.y, -1.0))
        away, way = level(outline.ray, up, ahead), level(self._way, up, ahead)
        seen = Sighting(up, away, way, 2 * state.half_width, state.offset, outline.overhead > 0.5)
        if self.ground.has_plane:  # what is far below a road's plane slopes away with it
            seen.above = clamp(self.ground.height * state.scale - 1, 0.0, seen.above)
        state.footprint.take_box(kind, seen, state.gap, state.source)

    def _freedom(self, kind: ObjectClass, view: _ObjectMeasurement, climbs: float) -> Freedom:
        """`climbs` is the probability that it is on a ramp or on stairs."""
        ground = self.ground
        is_on_ground = kind.is_grounded or (ground.has_plane and not view.has_range)
        vertical = _ON_FLOOR + ground.road * (_ON_ROAD - _ON_FLOOR) if is_on_ground else _ALOFT
        vertical += climbs * (_ALOFT - vertical)
        feet = (1 - view.outline.overhead) / 2 if is_on_ground and ground.is_level else 0.0
        return Freedom(ground.upward, vertical if ground.is_level else 1.0, kind.driving, feet)

    def _note_bearing(
        self, state: MetricState, outline: Outline, camera: Camera, detection: Detection | None
    ) -> None:
        """Tell the lag how the bearing has changed, but for parallax and the lag now assumed."""
        if not self.lag.is_learned:
            return
        up, side, gap = self.ground.upward, outline.side, self._time - state.time
        lag, last = self.lag, state.bearings
        rates = self._trajectory.turn_rate(self._time - lag.seconds)
        pan, nod = dot(rates, up), dot(rates, side)
        if detection is None or detection.is_truncated:
            state.bearings = None
        elif last is None:
            state.bearings = Bearings(
                outline.ray, Bearing(pan, lag.seconds), Bearing(nod, lag.seconds)
            )
        else:
            then = plus(state.origin, last.ray, norm(state.offset) / state.scale)
            turn = cross(unit(plus(then, camera.position, -1.0)), outline.ray)
            across, along = outline.spans[1 - outline.tall], outline.spans[outline.tall]
            lag.note(last.pan, dot(turn, up), pan, gap, _BEARING_ERROR * across)
            lag.note(last.nod, dot(turn, side), nod, gap, _ELEVATION_ERROR * along)
            last.ray = outline.ray

    def _follow_jump(self, tracks: list[Track], camera: Camera) -> bool:
        """Move every state with the fixed frame, unless the boxes show that the camera moved."""
        jump = self._trajectory.jump
        if jump is None:
            return False
        with_jump, without = 0.0, 0.0
        for track in tracks:
            state, detection = track.metres, track.match.own_detection
            if state is not None and detection is not None:
                position = state.position(self._time)
                with_jump += _misfit(jump.apply(position), state, detection, camera)
                without += _misfit(position, state, detection, camera)
        if not with_jump < without + _JUMP_BENEFIT:
            self._trajectory.jump = None
            return False
        self._trajectory.accept_jump(jump)
        self.jump = jump
        for track in tracks:
            if track.metres is not None:
                track.metres.move_with(jump, _JUMP_BLUR)
        return True


def _patience(state: MetricState, kind: ObjectClass, view: _ObjectMeasurement) -> float:
    """The seconds of ranges that do not fit, after which it is the earlier ones that were wrong.

    The box has not changed, so one of the two sizes is false. Each counts by the time for which it
    was measured, and by how usual it is in the class.
    """
    odds = 1.0
    if kind.height > 0:
        depth = max(dot(state.offset, view.camera.pose.z), _NEAREST)
        old, new = 1 / state.scale, view.point[2] / depth
        odds = _oddness(new, kind) / _oddness(old, kind)
    return max(odds * min(state.ranged_for, _LONGEST_SLIP), _DOUBT)


def _oddness(height: float, kind: ObjectClass) -> float:
    """The inverse of Cauchy's density, up to a factor."""
    return 1 + square(math.log(height / kind.height) / (2 * kind.spread))


def _is_sound(state: MetricState, view: _ObjectMeasurement) -> bool:
    estimate = state.estimate
    return (
        math.isfinite(sum(estimate.mean, 0.0) + sum(estimate.covariance, 0.0))
        and dot(state.offset, view.outline.ray) > _NEAREST
        and norm(state.offset) < _FARTHEST
    )


def _is_in_box(point: Vector, camera: Camera, box: Box) -> bool:
    """Some detectors fill in only the z of their position."""
    if not 0 < abs(point[0]) + abs(point[1]) < _FARTHEST:
        return False
    x, y = camera.lens.pixel(point[0] / point[2], point[1] / point[2])
    return abs(x - box.x) < 2 * box.width and abs(y - box.y) < 2 * box.height


def _misfit(position: Vector, state: MetricState, detection: Detection, camera: Camera) -> float:
    """The squared deviations by which a box is off the place, across the ray and along it."""
    offset, box = scaled(plus(position, camera.position, -1.0), state.scale), detection.box
    ray = camera.ray(box.x, box.y)
    across = norm(cross(offset, ray))
    along = 0.0
    if not detection.is_truncated and state.span > 0:
        span = norm(cross(camera.ray(box.x, box.top), camera.ray(box.x, box.bottom)))
        along = span * dot(offset, ray) / state.span - 1
    misfit = (square(across) + square(along)) / square(_JUMP_ERROR)
    return misfit if misfit < _MOST_MISFIT else _MOST_MISFIT
