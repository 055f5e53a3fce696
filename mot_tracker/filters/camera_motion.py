"""Ego-motion compensation, from the best source there is: the pose, the images, or the tracks."""

from __future__ import annotations

import math

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.association.shared_motion import SharedMotion
from mot_tracker.core.motion.ego_motion import EgoMotion
from mot_tracker.core.scan import Scan
from mot_tracker.core.statistics.view import View
from mot_tracker.core.track import Track
from mot_tracker.core.world.camera import Camera
from mot_tracker.filters.observation import Observation
from mot_tracker.vision.following import Follower


class CameraMotion:
    def __init__(self, view: View, follower: Follower, is_on: bool) -> None:
        self.ego = EgoMotion(view)
        self.source = "tracks" if is_on else "nothing"
        self.cut_at = -math.inf  # when the background was last lost from one image to the next
        self._shared_motion, self._follower = SharedMotion(), follower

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
            jitter = self.ego.jitter_x.variance(), self.ego.jitter_y.variance()
            return self._shared_motion.compensate(tracks, pairs, scan, jitter)
        return False
