"""Keep every track's metric state up to date."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import Affine, Vector, cross, dot, norm, plus, scaled, unit
from mot_tracker.core.numbers import square
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.track import Track
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.classes import Classes, ObjectClass
from mot_tracker.core.world.ground import Ground
from mot_tracker.core.world.lag import Bearing, Lag
from mot_tracker.core.world.metric_state import MetricState
from mot_tracker.core.world.occlusion import covered_edges, cut_edges
from mot_tracker.core.world.outline import Outline
from mot_tracker.core.world.scale import ScalePrior
from mot_tracker.core.world.sensors import Sensors
from mot_tracker.core.world.trajectory import Trajectory

_NEAREST: Final = 1e-3  # m; bounds of a range
_FARTHEST: Final = 1e6
_DOUBT: Final = 0.3  # s of boxes or ranges that do not fit, after which the state starts anew
_LONGEST_HIDDEN: Final = 5.0  # s; an edge that stays inside for longer is where the object ends
_ON_GROUND: Final = 0.08  # vertical motion over horizontal, for what keeps to the ground
_ALOFT: Final = 0.6
_FOLLOWED_DOUBT: Final = 2.0  # the factor on the errors of a box that no detector gave
_JUMP_BENEFIT: Final = 2.0  # squared deviations by which a jump may fit worse and be believed
_MOST_MISFIT: Final = 100.0  # squared deviations that one track can count for
_JUMP_ERROR: Final = 0.05  # heights: the deviation of a box, for that
_JUMP_BLUR: Final = 0.1  # heights^2; a jump is known only roughly
_BEARING_ERROR: Final = 0.1  # of the box's width, with the object's own swerving


class Estimator(Mutable):
    def __init__(self, classes: Classes, lag: float, is_adaptive: bool) -> None:
        self.camera: Camera | None = None  # of this update, at the image's true time
        self.ground = Ground()
        self.prior = ScalePrior(self.ground)
        self.lag = Lag(lag, is_adaptive and lag == 0)
        self.jump: Affine | None = None  # of the fixed frame, in this update
        self._classes = classes
        self._sensors = Sensors()
        self._trajectory = Trajectory()
        self._last: Camera | None = None
        self._time = 0.0
        self._gap = 0.0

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
        if self.ground.height > 0:
            found["slope of the ground ahead"] = self.ground.tilt
        return found

    def update(
        self, tracks: list[Track], scan: Scan | None, has_image: bool, depths: dict[Track, float]
    ) -> None:
        """Without a scan, the tracks' own boxes serve, if an image has moved them."""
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
        self._last = camera
        for track in tracks:
            detection = track.own_detection
            is_followed = track.detection is not None if scan else has_image and not track.misses
            is_followed = is_followed or track.is_image_only
            if is_followed and (track.metres is None or track.metres.time < self._time):
                self._measure(track, detection, scan, camera, depths.get(track, math.nan), travel)
        if self.lag.is_learned:
            self.lag.update(self._gap)

    def _measure(
        self,
        track: Track,
        detection: Detection | None,
        scan: Scan | None,
        camera: Camera,
        depth: float,
        travel: float,
    ) -> None:
        box = track.state.box if detection is None else detection.box
        outline, kind = Outline(box, camera, self.ground.up), self._classes.of(track.label)
        if not outline.is_sound:
            return
        point: Vector = (math.nan, math.nan, depth)
        if detection is not None and not _NEAREST < depth < _FARTHEST:
            point = (detection.aside[0], detection.aside[1], detection.distance)
        state = track.metres
        if state is not None:
            self._note_bearing(state, outline, camera, detection)
            self._predict(state, kind, camera)
            if not self._correct(state, outline, kind, detection, scan, camera, point, travel):
                state = None
        if state is None:
            offset = scaled(outline.ray, outline.distance())
            state = MetricState(
                offset, outline.half_width(), camera.position, self._time, kind.driving
            )
            state.set_off(self.ground.up, self._vertical(state, kind))
            if not self._correct(state, outline, kind, detection, scan, camera, point, 0.0):
                state = None
        track.metres = state

    def _predict(self, state: MetricState, kind: ObjectClass, camera: Camera) -> None:
        gap, before = self._time - state.time, unit(state.offset)
        now = unit(plus(state.position(self._time), camera.position, -1.0))
        turn_rate = norm(cross(before, now)) / gap
        drift = self._sensors.drift(state, turn_rate, self._vertical(state, kind))
        state.predict(self._time, camera.position, self.ground.up, kind.driving, drift)

    def _correct(
        self,
        state: MetricState,
        outline: Outline,
        kind: ObjectClass,
        detection: Detection | None,
        scan: Scan | None,
        camera: Camera,
        point: Vector,
        travel: float,
    ) -> bool:
        """Whether the state still holds."""
        sensors, time, depth = self._sensors, self._time, point[2]
        if not _NEAREST < norm(state.offset) < _FARTHEST:
            return False
        has_range = _NEAREST < depth < _FARTHEST
        has_bearing = has_range and _is_in_box(point, camera, outline.box)
        cut, covered = cut_edges(detection), covered_edges(detection, scan)
        doubt = _FOLLOWED_DOUBT if detection is None else 1.0
        if sensors.take_box(state, outline, cut, covered, doubt, not has_bearing):
            state.fitted_at = time
        state.summarise()
        if state.was_born_cut and not state.is_height_hidden and not state.ranged_scale:
            return False
        if has_range and not state.ranged_scale:
            state.ranged_scale = max(dot(state.offset, camera.pose.z), _NEAREST) / depth
        if not has_range or state.ranged_at < 0:
            self.prior.apply(state, kind, outline.overhead, not state.is_height_hidden, travel)
            state.summarise()
        if has_range and sensors.take_range(state, camera, depth):
            if has_bearing:
                sensors.take_bearing(state, camera, point)
            state.summarise()
            state.ranged_at, state.ranged_scale = time, state.scale
        elif has_range and time - state.ranged_at > _DOUBT and state.updates:
            return False
        error = sensors.range_error(depth) if has_range else sensors.edge_error(state)
        state.error = scaled(outline.ray, error)
        state.updates += 1
        state.span = outline.spans[1] * norm(state.offset)
        if not (
            time - state.fitted_at <= _DOUBT
            and max(state.hidden_for) <= _LONGEST_HIDDEN
            and math.isfinite(sum(state.estimate.mean, 0.0) + sum(state.estimate.covariance, 0.0))
            and 1 / _FARTHEST < state.scale < _FARTHEST
            and dot(state.offset, outline.ray) > 0
        ):
            return False
        self.prior.learn(state)
        return True

    def _vertical(self, state: MetricState, kind: ObjectClass) -> float:
        ground = self.ground
        if not ground.is_level:
            return 1.0
        is_on_ground = kind.is_grounded or (ground.height > 0 and not state.ranged_scale)
        return _ON_GROUND if is_on_ground else _ALOFT

    def _note_bearing(
        self, state: MetricState, outline: Outline, camera: Camera, detection: Detection | None
    ) -> None:
        """Tell the lag how the bearing has changed, but for parallax and the lag now assumed."""
        if not self.lag.is_learned:
            return
        up, gap = self.ground.up, self._time - state.time
        rate = dot(self._trajectory.turn_rate(self._time - self.lag.seconds), up)
        bearing = state.bearing
        if detection is None or detection.is_truncated:
            state.bearing = None
        elif bearing is None:
            state.bearing = Bearing(outline.ray, rate, self.lag.seconds)
        else:
            then = plus(state.origin, bearing.ray, norm(state.offset) / state.scale)
            turn = dot(cross(unit(plus(then, camera.position, -1.0)), outline.ray), up)
            error = _BEARING_ERROR * outline.spans[1 - outline.tall]
            self.lag.note(bearing, outline.ray, turn, rate, gap, error)

    def _follow_jump(self, tracks: list[Track], camera: Camera) -> bool:
        """Move every state with the fixed frame, unless the boxes show that the camera moved."""
        jump = self._trajectory.jump
        if jump is None:
            return False
        with_jump, without = 0.0, 0.0
        for track in tracks:
            state, detection = track.metres, track.own_detection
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
