"""Background subtraction as a detector, for a fixed camera."""

from __future__ import annotations

from mot_tracker.declare import Settings
from mot_tracker.detectors.base import Detector, Found
from mot_tracker.detectors.settings import DetectorChoice
from mot_tracker.vision.foreground import Foreground, ForegroundSettings
from mot_tracker.vision.frame import Frame


class Subtractor(Detector):
    GIVES_LABELS = False

    def __init__(self, settings: Settings) -> None:
        self._foreground = Foreground(settings.group(ForegroundSettings))

    def detect(self, time: float, frame: Frame) -> Found:
        return Found(*self._foreground.detect(time, frame))

    def can_take(self, settings: Settings) -> bool:
        return settings.group(DetectorChoice).detector == "foreground"

    def configure(self, settings: Settings) -> None:
        self._foreground.settings = settings.group(ForegroundSettings)

    def forget(self) -> None:
        self._foreground = Foreground(self._foreground.settings)
