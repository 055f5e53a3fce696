"""Keep every track's metric state up to date, with the camera's pose, its lag and the ground."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.calibration.lag import Bearing, Bearings
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import Affine, cross, dot, norm, plus, unit
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.track import Track
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.classes import Classes
from mot_tracker.core.world.jumps import follow_jump
from mot_tracker.core.world.measurement import FARTHEST, ObjectMeasurement
from mot_tracker.core.world.metric_state import MetricState
from mot_tracker.core.world.outline import Outline
from mot_tracker.core.world.trajectory import Trajectory
from mot_tracker.core.world.updater import Updater

_BEARING_ERROR: Final = 0.1  # box widths by which a bearing errs, swerving included
_ELEVATION_ERROR: Final = 0.03  # box heights by which an elevation errs, bobbing included
_TRAVELS: Final = 0.5  # m/s, from which the camera's steps show its course


class Estimator(Mutable):
    def __init__(self, classes: Classes, calibration: Calibration) -> None:
        self.camera: Camera | None = None  # this update's camera, at the image's true time
        self.ground = calibration.ground
        self.lag = calibration.lag
        self.jump: Affine | None = None  # set in an update in which the fixed frame jumps
        self.classes = classes
        self._updater = Updater(self.ground, calibration.metric_errors)
        self._view = calibration.view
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
        found.update(self.ground.learned())
        return found

    def update(
        self, tracks: list[Track], seen: list[Track], scan: Scan | None, depths: dict[Track, float]
    ) -> None:
        """Measure the tracks that were `seen`, each by its detection or else by its own box."""
        camera, last = self.camera, self._last
        if camera is None:
            return
        travel = 0.0 if last is None else camera.distance_to(last)
        if last is not None and last.is_posed != camera.is_posed:
            for track in tracks:
                track.metres = None
        self.jump = follow_jump(self._trajectory, tracks, seen, camera, self._time)
        may_have_jumped = self.jump is not None or self._trajectory.departure is not None
        if may_have_jumped or not travel < FARTHEST:
            travel = 0.0
        self.ground.follow(camera, travel, self._gap)
        if last is not None and travel > _TRAVELS * self._gap:
            self._updater.camera_course = plus(camera.position, last.position, -1.0)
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
        outline, state = Outline(box, camera, self.ground.upward), track.metres
        if not outline.is_sound:
            return
        if state is not None:
            self._note_bearing(state, outline, camera, detection)
        measured = ObjectMeasurement(
            self._time, outline, camera, depth, detection, scan, self._view
        )
        track.metres = self._updater.updated(state, self.classes.of(track.label), measured)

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
