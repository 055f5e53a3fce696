"""Prediction: each track moves by its own motion, then with the camera, then by the flow."""

from __future__ import annotations

from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.lifecycle import image_only
from mot_tracker.core.motion import prediction
from mot_tracker.core.scan import QUICK_DETECTOR, Scan
from mot_tracker.core.settings import MotionSettings
from mot_tracker.core.track import Track
from mot_tracker.core.world.estimator import Estimator
from mot_tracker.filters.observation import Observation
from mot_tracker.filters.roles.camera_motion import CameraMotion
from mot_tracker.vision.following import Follower


class Predictor:
    def __init__(self, calibration: Calibration, world: Estimator) -> None:
        self._calibration, self._world = calibration, world
        self.follower = Follower()
        self.camera_motion = CameraMotion(calibration, self.follower)

    def configure(self, settings: MotionSettings) -> None:
        self._settings = settings
        self.camera_motion.switch(settings.camera)

    @property
    def is_camera_still(self) -> bool:
        return self._settings.camera and not self.follower.camera_moves

    def predict(self, tracks: list[Track], observation: Observation, scan: Scan | None) -> None:
        time, frame, gap = observation.time, observation.frame, observation.gap
        self._world.advance(observation.camera, time)
        prediction.begin_update(tracks)
        if frame is not None:
            longest_silence = self._calibration.scan_clock.longest_silence
            image_only.mark(tracks, time, scan is not None, longest_silence)
        prediction.predict(tracks, gap, self._settings, self._calibration.noise)
        self.camera_motion.compensate(tracks, observation, scan, self._world.camera)
        if frame is not None and self._needs_flow(tracks, scan):
            self.follower.follow(frame, tracks, time, gap, scan is not None)
        elif gap > 0:
            self.follower.forget_image()
        self.camera_motion.ego.mark_out_of_view(tracks)

    def forget_images(self) -> None:
        self.follower.forget_image()
        self.follower.forget_background()
        self.camera_motion.ego.forget_last_move()

    def _needs_flow(self, tracks: list[Track], scan: Scan | None) -> bool:
        """Behind a quick detector, the boxes of slow targets say all that the costly flow would."""
        if not self._settings.flow:
            return False
        if scan is None or scan.interval >= min(QUICK_DETECTOR, self._calibration.noise.pause):
            return True
        return image_only.any_given(tracks)
