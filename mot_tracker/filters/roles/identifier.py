"""Who a track is: new ids, lost ones given back, and swapped ones exchanged."""

from __future__ import annotations

from mot_tracker.core.association.swaps import SwapCheck
from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.classifier import Classifier
from mot_tracker.core.lifecycle.reidentification import Gallery
from mot_tracker.core.lifecycle.stitching import Stitcher
from mot_tracker.core.scan import Scan
from mot_tracker.core.settings import LifetimeSettings
from mot_tracker.core.track import Track
from mot_tracker.core.world.estimator import Estimator
from mot_tracker.core.world.place_odds import weigh_stitches
from mot_tracker.core.world.places import Places


class Identifier:
    def __init__(self, calibration: Calibration, world: Estimator) -> None:
        self.next_id = 1
        self._calibration, self._world = calibration, world
        self.swap_check = SwapCheck(Classifier("keep", {}), calibration.shapes)
        self._gallery, self._places = Gallery(0.0), Places(0.0)

    def configure(self, settings: LifetimeSettings, weights: dict[str, float]) -> None:
        self.swap_check.keep = Classifier("keep", weights)
        self.stitcher = Stitcher(weights)
        self._gallery.seconds = self._places.seconds = settings.long_memory

    def check_swaps(self, scan: Scan) -> None:
        for call in self.swap_check.parted(scan.time):
            self.swap_check.decide(call, self.swap_check.features(call, scan.time))

    def identify(self, confirmed: list[Track], tracks: list[Track], scan: Scan | None) -> None:
        """Give each newly confirmed track a lost track's id, a deleted one's, or the next."""
        self._places.move_with(self._world.jump)
        if not confirmed or scan is None:
            return
        self._places.reidentify(confirmed, tracks, scan.time)
        self.stitch([track for track in confirmed if not track.id], tracks, scan)
        self._gallery.reidentify([t for t in confirmed if not t.id], tracks, scan.time)
        births = [track for track in confirmed if not track.id]
        self._calibration.learn_from_births(births)
        self.number(births)

    def stitch(self, new: list[Track], tracks: list[Track], scan: Scan) -> None:
        candidates = self.stitcher.candidates(new, tracks, scan)
        weigh_stitches(candidates, self._world, scan.time)
        self.stitcher.stitch(candidates)

    def number(self, tracks: list[Track]) -> None:
        for track in tracks:
            track.id, self.next_id = self.next_id, self.next_id + 1

    def remember(self, deleted: list[Track]) -> None:
        for track in deleted:
            self._gallery.remember(track)
            self._places.remember(track, self._world.camera)

    def remembered(self) -> list[Track]:
        return self._gallery.deleted_tracks()
