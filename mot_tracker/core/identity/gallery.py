"""The gallery: every object that has an id and is not being detected."""

from __future__ import annotations

from copy import deepcopy
from typing import Final

from mot_tracker.core.copying import Immutable, Mutable
from mot_tracker.core.scan import Scan
from mot_tracker.core.tolerances import STEADY_HITS
from mot_tracker.core.track import Track
from mot_tracker.core.track_parts import Sampling

_MOST_DELETED: Final = 128  # bounds the memory


class LostObject(Immutable):
    """A deleted track no longer changes, so the copies of a tracker share it."""

    def __init__(self, track: Track, time: float, watched: float) -> None:
        self.track = track
        self.time = time  # of the track's state
        self.watched = watched  # the gallery's, at that time


class Gallery(Mutable):
    def __init__(self) -> None:
        self.seconds = 0.0  # for which a deleted track is kept
        self.locked = 0  # the id that is kept for ever, or 0
        self.watched = 0.0  # s in which the detector has seen anything at all
        self.camera_speed = 0.0  # px/s in the image, just before the view was last blocked
        self._is_blocked = False
        self._deleted: list[LostObject] = []

    def watch(self, scan: Scan, camera_speed: float) -> None:
        if scan.detections:
            self.watched += scan.interval
        elif not self._is_blocked:
            self.camera_speed = camera_speed
        self._is_blocked = not scan.detections

    def remember(self, track: Track, time: float) -> None:
        """Only an appearance or a place in metres can tell that a deleted track is back."""
        is_telling = track.appearance.has_views or track.metres is not None
        if track.id and (
            track.id == self.locked or (is_telling and track.history.hits >= STEADY_HITS)
        ):
            track.sampling, track.status.is_shown = Sampling(), False
            track.match.clear()
            self._deleted.append(LostObject(track, time, self.watched))
            if len(self._deleted) > _MOST_DELETED:
                self._deleted.pop(1 if self._deleted[0].track.id == self.locked else 0)

    def forget_old(self, time: float) -> None:
        if self._deleted:
            self._deleted = [
                lost
                for lost in self._deleted
                if time - lost.track.history.detected_at <= self.seconds
                or lost.track.id == self.locked
            ]

    def lost_objects(self, tracks: list[Track], time: float) -> list[LostObject]:
        """The deleted tracks, and the living ones that no detection has shown at this time."""
        living = [track for track in tracks if track.id and track.history.resolved_at < time]
        return [LostObject(track, time, self.watched) for track in living] + self._deleted

    def give_back(self, lost: LostObject, track: Track) -> None:
        """The track is on that object."""
        if lost in self._deleted:
            self._deleted.remove(lost)
            track.inherit(lost.track)
        else:
            track.take_over(lost.track)

    def deleted_tracks(self) -> list[Track]:
        """They must not be changed."""
        return [lost.track for lost in self._deleted]

    def own_deleted_tracks(self) -> list[Track]:
        """The same, as copies that no other tracker shares."""
        self._deleted = [
            LostObject(deepcopy(lost.track), lost.time, lost.watched) for lost in self._deleted
        ]
        return self.deleted_tracks()
