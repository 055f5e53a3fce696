"""Who a track is: new ids, lost ones given back, and swapped ones exchanged."""

from __future__ import annotations

import math

from mot_tracker.core.association.swaps import SwapCheck
from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.classifier import Classifier
from mot_tracker.core.identity.decision import decide, unsettled
from mot_tracker.core.identity.gallery import Gallery
from mot_tracker.core.identity.odds import Candidate, IdentityOdds
from mot_tracker.core.scan import Scan
from mot_tracker.core.settings import LifetimeSettings
from mot_tracker.core.track import Track
from mot_tracker.core.world.estimator import Estimator

_REVIEW_INTERVAL = 0.25  # s between two looks at the tracks whose ids are not settled


class Identifier:
    def __init__(self, calibration: Calibration, world: Estimator) -> None:
        self.next_id = 1
        self.gallery = Gallery()
        self.swap_check = SwapCheck(Classifier("keep", {}), calibration)
        self._calibration, self._world = calibration, world
        self._reviewed_at = -math.inf

    def configure(self, settings: LifetimeSettings, weights: dict[str, float]) -> None:
        self.swap_check.keep = Classifier("keep", weights)
        self.gallery.seconds = settings.long_memory
        self._odds = IdentityOdds(Classifier("identity", weights), self._calibration, self.gallery)

    def check_swaps(self, scan: Scan) -> None:
        for call in self.swap_check.parted(scan.time):
            self.swap_check.decide(call, self.swap_check.features(call, scan.time))

    def identify(self, confirmed: list[Track], tracks: list[Track], scan: Scan) -> None:
        """Give each confirmed track a lost object's id or the next, unless it had better wait."""
        gallery, time, new = self.gallery, scan.time, confirmed
        gallery.watch(scan, math.sqrt(self._calibration.shake.unrest.value))
        if time - self._reviewed_at >= _REVIEW_INTERVAL:
            self._reviewed_at = time
            new = confirmed + unsettled(tracks, gallery.locked, time)
        if new:
            gallery.forget_old(time)
            births = decide(new, self.candidates(new, tracks, time), gallery, time)
            self._calibration.learn_from_births(births)
            self.number(births)

    def candidates(self, new: list[Track], tracks: list[Track], time: float) -> list[Candidate]:
        camera = self._world.camera
        return self._odds.candidates(new, tracks, time, camera is not None and camera.is_posed)

    def number(self, tracks: list[Track]) -> None:
        for track in tracks:
            track.id, self.next_id = self.next_id, self.next_id + 1

    def remember(self, deleted: list[Track], time: float) -> None:
        for track in deleted:
            self.gallery.remember(track, time)

    def follow_jump(self) -> None:
        """Move the deleted tracks' places, if the fixed frame has jumped in this update."""
        if (jump := self._world.jump) is not None:
            for track in self.gallery.own_deleted_tracks():
                if track.metres is not None:
                    track.metres.move_with(jump, 0.0)
