"""Track management: initiation, confirmation, deletion, and which tracks are shown."""

from __future__ import annotations

import math

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.lifecycle.coasting import Coasting
from mot_tracker.core.lifecycle.confirmation import Confirmation
from mot_tracker.core.lifecycle.deletion import Deleter, remove_deleted
from mot_tracker.core.lifecycle.duplicates import resolve_duplicates
from mot_tracker.core.lifecycle.existence import Existence, confident_at_first
from mot_tracker.core.lifecycle.initiation import Initiator
from mot_tracker.core.scan import CREDIBLE_SCORE, Detection, Scan
from mot_tracker.core.settings import LifetimeSettings
from mot_tracker.core.track import Track
from mot_tracker.filters.roles.given import hand_out


class Lifecycle:
    def __init__(self, calibration: Calibration) -> None:
        self._calibration = calibration
        self._initiator = Initiator(calibration.noise, calibration.initial_velocity)
        self._existence = Existence(calibration.reliability)

    def configure(self, settings: LifetimeSettings, weights: dict[str, float]) -> None:
        rates, view = self._calibration.rates, self._calibration.view
        self._birth_score = settings.birth_score
        self.confirmation = Confirmation(settings, weights, rates)
        self.coasting = Coasting(settings.coast, weights, rates, view)
        self._deleter = Deleter(settings, rates, view)

    def initiate(self, tracks: list[Track], scan: Scan) -> list[Track]:
        """New tentative tracks. In the first scan, a credible box always starts one."""
        least = self._birth_score
        if self._calibration.scan_clock.scans == 1:
            least = math.nextafter(min(least, CREDIBLE_SCORE), -1)
        return self._initiator.initiate(tracks, scan, least)

    def initiate_given(
        self, tracks: list[Track], boxes: list[Detection], time: float
    ) -> list[Track]:
        """New tracks on those of a user's boxes that repeat no track on show."""
        born = [self._initiator.new_track(box, 0.0, 0.0, time) for box in hand_out(boxes, tracks)]
        for track in born:
            track.history.is_given = track.status.is_shown = True
        return born

    def confirm(self, tracks: list[Track], pairs: list[Pair], scan: Scan) -> list[Track]:
        """The tentative tracks that get an id now. In the first scan the confident ones do."""
        if self._calibration.scan_clock.scans == 1:
            return confident_at_first([track for track in tracks if not track.id], scan)
        self._existence.update(tracks, scan)
        return self.confirmation.confirm(self.confirmation.candidates(tracks, pairs, scan), scan)

    def delete_after_outage(self, tracks: list[Track], gap: float) -> list[Track]:
        """Remove all tracks if none can have outlived the gap, and return them."""
        if not self._deleter.is_outage(gap):
            return []
        for track in tracks:
            track.status.is_deleted = True
        return remove_deleted(tracks)

    def delete_tentative(self, tracks: list[Track]) -> None:
        """Remove the tentative tracks, and free the boxes that they took.

        Those of an earlier scene would start the objects of the next on a wrong course.
        """
        for track in tracks:
            if not track.id:
                track.status.is_deleted = True
                if (own := track.match.own_detection) is not None:
                    own.is_used = False
        remove_deleted(tracks)

    def delete(self, tracks: list[Track], time: float) -> list[Track]:
        """Remove the tracks that have ended, and return them."""
        self._deleter.mark(tracks, time)
        return remove_deleted(tracks)

    def show(self, tracks: list[Track], scan: Scan | None, time: float) -> None:
        if scan is not None:
            self.coasting.judge(tracks, self.coasting.candidates(tracks, time))
        self.coasting.show(tracks, time)

    def resolve_duplicates(self, tracks: list[Track], scan: Scan, locked: int) -> None:
        resolve_duplicates(tracks, scan, self._calibration.class_relations, locked)
        remove_deleted(tracks)
