"""Ego-motion compensation, from the best source there is: the pose, the images, or the tracks."""

from __future__ import annotations

import math

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.association.shared_motion import SharedMotion
from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.motion.ego_motion import EgoMotion
from mot_tracker.core.scan import Scan
from mot_tracker.core.track import Track
from mot_tracker.core.world.camera import Camera
from mot_tracker.filters.observation import Observation
from mot_tracker.vision.following import Follower


class CameraMotion:
    def __init__(self, calibration: Calibration, follower: Follower) -> None:
        self.ego = EgoMotion(calibration.view, calibration.shake)
        self.source = "nothing"
        self.cut_at = -math.inf  # when the background was last lost from one image to the next
        self._shake, self._follower = calibration.shake, follower
        self._shared_motion = SharedMotion(calibration.shake)

    def switch(self, is_on: bool) -> None:
        if is_on == (self.source == "nothing"):
            self.source = "tracks" if is_on else "nothing"
            self.ego.forget_last_move()
            self._follower.forget_background()
            self._follower.camera_moves = False

    def compensate(
        self,
        tracks: list[Track],
        observation: Observation,
        scan: Scan | None,
        camera: Camera | None,
    ) -> None:
        """Move the predictions with the camera. `camera` is at the image's true time."""
        if self.source == "nothing":
            return
        ego, gap, frame = self.ego, observation.gap, observation.frame
        warp, source = ego.warp_from_pose(camera, gap), "pose"
        if warp is None and frame is not None:
            warp, source = self._follower.background_warp(frame, tracks, gap), "images"
        else:
            self._follower.forget_background()
        if warp is None and frame is not None and self.source == "images":
            self.cut_at = observation.time
        self.source = "tracks" if warp is None else source
        ego.compensate(tracks, ego.choose(warp, tracks, scan, observation.time, gap), gap)

    def follow_shared_innovation(self, tracks: list[Track], pairs: list[Pair], scan: Scan) -> bool:
        """Whether that moved the predictions, so that they must be matched again."""
        if self.source == "tracks":
            return self._shared_motion.compensate(tracks, pairs, scan, None)
        if self.source == "pose":
            jitter = self._shake.jitter_x.variance(), self._shake.jitter_y.variance()
            return self._shared_motion.compensate(tracks, pairs, scan, jitter)
        return False
