"""The tracks, the calibration, and one object for each role of the update loop."""

from __future__ import annotations

from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.rescaling import rescale
from mot_tracker.core.settings import (
    AssociationSettings,
    LifetimeSettings,
    MotionSettings,
    TunedSettings,
)
from mot_tracker.core.track import Track
from mot_tracker.core.world.settings import ClassSettings, LagSettings
from mot_tracker.declare import Settings
from mot_tracker.filters.roles.associator import Associator
from mot_tracker.filters.roles.identifier import Identifier
from mot_tracker.filters.roles.lifecycle import Lifecycle
from mot_tracker.filters.roles.locator import Locator
from mot_tracker.filters.roles.predictor import Predictor
from mot_tracker.filters.roles.scan_reader import ScanReader

ROLE_GROUPS: tuple[type, ...] = (
    MotionSettings,
    AssociationSettings,
    LifetimeSettings,
    TunedSettings,
    ClassSettings,
    LagSettings,
)


class Roles:
    """All that outlasts a change of filter. Only a reset replaces it."""

    def __init__(self, settings: Settings) -> None:
        self.time = 0.0  # of the last update
        self.tracks: list[Track] = []
        self.calibration = calibration = Calibration(settings.group(MotionSettings))
        self.scan_reader = ScanReader(calibration)
        self.locator = Locator(calibration)
        self.predictor = Predictor(calibration, self.locator.world)
        self.associator = Associator(calibration, self.locator.world, self.predictor.camera_motion)
        self.lifecycle = Lifecycle(calibration)
        self.identifier = Identifier(calibration, self.locator.world)
        self.configure(settings)

    def configure(self, settings: Settings) -> None:
        motion, association = settings.group(MotionSettings), settings.group(AssociationSettings)
        limits, weights = settings.group(LifetimeSettings), settings.group(TunedSettings).by_name()
        self.calibration.configure(motion, settings.group(LagSettings).lag)
        self.scan_reader.configure(association)
        self.locator.configure(settings.group(ClassSettings))
        self.predictor.configure(motion)
        self.associator.configure(association, weights)
        self.lifecycle.configure(limits, weights)
        self.identifier.configure(limits, weights)

    def known_tracks(self) -> list[Track]:
        """The living ones, and deleted ones whose ids may be given back. All may be changed."""
        return self.tracks + self.identifier.gallery.own_deleted_tracks()

    def rescale(self, across: float, down: float) -> None:
        """The image's sides have grown by these factors."""
        for track in self.known_tracks():
            rescale(track, across, down)
        self.calibration.forget_image_layout()
        self.predictor.forget_images()
        self.identifier.swap_check.open.clear()
