"""Turns an observation into the scan that the core decides on."""

from __future__ import annotations

from mot_tracker.core.scan import Scan
from mot_tracker.core.settings import AssociationSettings, LifetimeSettings
from mot_tracker.core.statistics.scan_clock import ScanClock
from mot_tracker.core.statistics.scores import ScoreScale
from mot_tracker.core.statistics.view import View
from mot_tracker.filters.observation import Observation
from mot_tracker.vision.chroma import read_chroma
from mot_tracker.vision.following import read_colours
from mot_tracker.vision.light import Light


class ScanReader:
    def __init__(
        self,
        association: AssociationSettings,
        limits: LifetimeSettings,
        view: View,
        clock: ScanClock,
    ) -> None:
        is_usual = association.min_score == AssociationSettings.min_score
        may_stretch = is_usual and not limits.confirms_by_rule
        self.scores = ScoreScale(association.min_score, limits.birth_score, may_stretch)
        self.light = Light()
        self._view, self._clock = view, clock

    def read(self, observation: Observation) -> Scan | None:
        """None if the detector did not run. The image's light is evened out in either case."""
        time, frame, detections = observation.time, observation.frame, observation.detections
        if frame is not None:
            self.light.even_out(frame, observation.gap)
        size, view = observation.size, self._view
        if size and size != view.size and (frame is not None or not view.size):
            view.set_size(*size)
        if detections is None:
            return None
        view.learn(detections, time, observation.camera)
        detections = self.scores.select(detections, time)
        view.mark_truncated(detections)
        if frame is not None:
            read_colours(frame, detections)
            read_chroma(detections)
        return Scan(detections, time, self._clock.since_last_scan(time))
