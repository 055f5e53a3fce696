"""Turns an observation into the scan that the core decides on."""

from __future__ import annotations

from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.scan import Scan
from mot_tracker.core.settings import AssociationSettings
from mot_tracker.filters.observation import Observation
from mot_tracker.vision.chroma import read_chroma
from mot_tracker.vision.following import read_colours
from mot_tracker.vision.light import Light


class ScanReader:
    def __init__(self, calibration: Calibration) -> None:
        self._calibration = calibration
        self._light = Light(calibration.light_gains)

    def configure(self, settings: AssociationSettings) -> None:
        self._settings = settings

    def read(self, observation: Observation) -> Scan | None:
        """None if the detector did not run. The image's light is evened out in either case."""
        time, frame, detections = observation.time, observation.frame, observation.detections
        calibration, settings = self._calibration, self._settings
        if frame is not None:
            self._light.even_out(frame, observation.gap)
        size, view = observation.size, calibration.view
        if size and size != view.size and (frame is not None or not view.size):
            view.set_size(*size)
        if detections is None:
            return None
        view.learn(detections, observation.camera)
        calibration.score_scale.rescale(detections, settings.stretch_scores)
        detections = [found for found in detections if found.score >= settings.min_score]
        view.mark_truncated(detections)
        if frame is not None:
            read_colours(frame, detections)
            read_chroma(detections)
        return Scan(detections, time, calibration.scan_clock.since_last_scan(time))
