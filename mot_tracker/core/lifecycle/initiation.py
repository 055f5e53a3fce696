"""Start a tentative track on each detection that nothing explains."""

from __future__ import annotations

from mot_tracker.core.calibration.class_relations import SAME_BOX
from mot_tracker.core.calibration.initial_velocity import (
    InitialVelocity,
    neighbours_velocity,
    with_known_velocity,
)
from mot_tracker.core.calibration.motion_noise import MotionNoise
from mot_tracker.core.copying import Mutable
from mot_tracker.core.lifecycle.duplicates import redundancy
from mot_tracker.core.motion.dynamics import error_inflation
from mot_tracker.core.motion.kalman import Axis, State
from mot_tracker.core.numbers import square
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.track import Track


class Initiator(Mutable):
    def __init__(self, noise: MotionNoise, velocity: InitialVelocity) -> None:
        self._noise = noise
        self._velocity = velocity
        self._serial = 0

    def initiate(self, tracks: list[Track], scan: Scan, birth_score: float) -> list[Track]:
        """The new tracks, on detections that score above `birth_score`."""
        starters = [detection for detection in scan.unused() if detection.score > birth_score]
        born: list[Track] = []
        if not starters:
            return born
        used = {detection for detection in scan.detections if detection.is_used}
        neighbours, conformity = with_known_velocity(tracks), self._velocity.conformity()
        for detection in starters:
            if redundancy(detection, scan, used)[0] < SAME_BOX:
                box = detection.box
                x, y = neighbours_velocity(box, neighbours)
                vx, vy = conformity * x * box.scale_x, conformity * y * box.scale_y
                born.append(self.new_track(detection, vx, vy, scan.time))
                born[-1].dynamics.guessed_velocity = (x, y)
        return born

    def new_track(self, detection: Detection, vx: float, vy: float, time: float) -> Track:
        box, noise = detection.box, self._noise
        dynamics = noise.new_dynamics(box, vx, vy, detection.score, time)
        error = dynamics.measurement(box, error_inflation(detection.score))
        unknown_x, unknown_y = self._velocity.variances()
        unknown_x, unknown_y = unknown_x * square(box.scale_x), unknown_y * square(box.scale_y)
        state = State(
            Axis(box.x, box.width, vx, error.x_noise, error.width_noise, unknown_x, 0.0),
            Axis(box.y, box.height, vy, error.y_noise, error.height_noise, unknown_y, 0.0),
        )
        track = Track(self._serial, detection, time, state, dynamics)
        self._serial += 1
        return track
