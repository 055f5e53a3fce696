"""Re-identification: know an object by its colours, after it has left or was hidden for long."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.colours import Colours
from mot_tracker.core.copying import Immutable, Mutable
from mot_tracker.core.labels import labels_differ
from mot_tracker.core.lifecycle.strangers import follows_behind
from mot_tracker.core.numbers import length
from mot_tracker.core.track import Track

_FEWEST_HITS: Final = 5  # for colours that are worth keeping
_GALLERY_SIZE: Final = 64
_CROWD: Final = 256  # tracks, among which nobody is distinct
_SAME: Final = 2.0  # the most distance, over the one that the object usually had from itself
_DISTINCT: Final = 2.0  # the least distance of everyone else, over that found
_FINEST: Final = 0.05  # distances below this tell nothing apart
_FARTHEST: Final = 0.3  # and above this, two are never the same
_SAME_DOOR: Final = 2.0  # diagonals of the box


class _Entry(Immutable):
    """Only those of deleted tracks are kept, and such tracks no longer change."""

    def __init__(self, track: Track, colours: Colours) -> None:
        self.track = track
        self.colours = colours


class Gallery(Mutable):
    """The deleted tracks of the last `seconds`."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._deleted: list[_Entry] = []

    def deleted_tracks(self) -> list[Track]:
        return [entry.track for entry in self._deleted]

    def remember(self, track: Track) -> None:
        if track.id and track.appearance.colours is not None and track.history.hits >= _FEWEST_HITS:
            self._deleted.append(_Entry(track, track.appearance.colours))
            if len(self._deleted) > _GALLERY_SIZE:
                self._deleted.pop(0)

    def reidentify(self, new: list[Track], tracks: list[Track], time: float) -> None:
        """Give those of the `new` tracks that are recognised their old ids."""
        asked, asking = _entries(new), set(new)
        if not asked:
            return
        while self._deleted and time - self._deleted[0].track.history.detected_at > self.seconds:
            self._deleted.pop(0)
        in_use = {track.id for track in tracks}  # some may have been known by their place
        self._deleted = [entry for entry in self._deleted if entry.track.id not in in_use]
        living = _entries([track for track in tracks if track.id and track not in asking])
        if len(living) + len(new) > _CROWD:
            return
        everyone, taken = living + self._deleted + asked, set(asked)
        for entry in asked:
            old = _only_match(entry, [other for other in everyone if other is not entry])
            if old is None or old in taken:
                continue
            last_seen = old.track.history.detected_at
            if last_seen < entry.track.history.born_at and time - last_seen <= self.seconds:
                taken.add(old)
                if old in living:
                    entry.track.take_over(old.track)
                else:
                    entry.track.id, entry.track.history.born_at = (
                        old.track.id,
                        old.track.history.born_at,
                    )
                    entry.track.first_seen = old.track.first_seen
                    self._deleted.remove(old)


def _entries(tracks: list[Track]) -> list[_Entry]:
    return [
        _Entry(track, track.appearance.colours)
        for track in tracks
        if track.appearance.colours is not None
    ]


def _only_match(new: _Entry, everyone: list[_Entry]) -> _Entry | None:
    """The one who looks the same, if nobody else comes near."""
    if not everyone:
        return None
    distances = [max(_distance(new, other), _FINEST) for other in everyone]
    distance = min(distances)
    old = everyone[distances.index(distance)]
    variability = old.colours.variability
    if distance > min(_SAME * (variability + _FINEST), _FARTHEST):
        return None
    if labels_differ(new.track.label, old.track.label):
        return None
    if not _may_have_come_back(new.track, old.track, everyone):
        return None
    least = _DISTINCT * max(distance, variability)
    for index, other in enumerate(everyone):
        if other is not old and min(distances[index], _distance(old, other)) <= least:
            return None
    return old


def _may_have_come_back(new: Track, old: Track, everyone: list[_Entry]) -> bool:
    """Far from where it left, it takes others to show that colours differ here. And where those
    came in too, it is the next in line, as on a belt of parts in a few colours.
    """
    last = old.history.detected_box
    if _is_near(new.history.first_box, last) and not follows_behind(new, old, last.x, last.y):
        return True
    if len(everyone) == 1:
        return False
    is_usual_entry = any(
        _is_near(new.history.first_box, other.track.history.first_box) for other in everyone
    )
    return old.drift.was_out_of_view or not is_usual_entry


def _is_near(first: Box, second: Box) -> bool:
    return length(first.x - second.x, first.y - second.y) < _SAME_DOOR * second.diagonal


def _distance(first: _Entry, second: _Entry) -> float:
    return 1 - first.colours.similarity(second.colours.signature)
