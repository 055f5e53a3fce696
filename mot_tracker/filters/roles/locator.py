"""Keeps each track's state in metres."""

from __future__ import annotations

from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.lifecycle import image_only
from mot_tracker.core.motion.ego_motion import take_ranges
from mot_tracker.core.scan import Scan
from mot_tracker.core.track import Track
from mot_tracker.core.world.classes import Classes
from mot_tracker.core.world.estimator import Estimator
from mot_tracker.core.world.settings import ClassSettings
from mot_tracker.filters.observation import Observation
from mot_tracker.vision.depth import measure_depths


class Locator:
    def __init__(self, calibration: Calibration) -> None:
        self.world = Estimator(Classes({}), calibration)

    def configure(self, settings: ClassSettings) -> None:
        self.world.classes = Classes(settings.by_label())

    def locate(self, tracks: list[Track], observation: Observation, scan: Scan | None) -> None:
        camera, depth, depths = self.world.camera, observation.depth, {}
        if camera is None:
            return
        if depth is not None:
            depths = measure_depths(depth, observation.size, tracks, camera, observation.time)
        seen = image_only.seen(tracks, scan is not None, observation.frame is not None)
        self.world.update(tracks, seen, scan, depths)
        take_ranges(tracks, camera)
