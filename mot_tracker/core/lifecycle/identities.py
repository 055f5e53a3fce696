"""Which id a confirmed track gets: a lost track's, a deleted one's, or the next.

An object that comes out of hiding shows only in part at first. So a track that got the next id is
considered again while it is young.
"""

from __future__ import annotations

from typing import Final

from mot_tracker.core.copying import Mutable
from mot_tracker.core.statistics.rates import Rates
from mot_tracker.core.track import Track

_YOUNG: Final = 1.2  # s
_RECHECK_EVERY: Final = 0.25  # s; each check is another chance to err, so it waits for news


class Identities(Mutable):
    def __init__(self, rates: Rates) -> None:
        self._rates = rates
        self._checked_at = 0.0

    def due_for_recheck(self, tracks: list[Track], time: float) -> list[Track]:
        if time - self._checked_at < _RECHECK_EVERY:
            return []
        self._checked_at = time
        return [
            track
            for track in tracks
            if track.id and track.own_detection is not None and time - track.born_at < _YOUNG
        ]

    def number(self, former_ids: dict[Track, int], next_id: int) -> int:
        """Number the tracks that have found no old id, and return the id that is next then."""
        births, is_first = 0, next_id == 1
        for track, former in former_ids.items():
            if not track.id:
                track.id = next_id
                next_id += 1
                births += 0 if is_first else 1  # those were there before the stream began
            elif former and track.id != former:
                births -= 1
        self._rates.count_births(births)
        return next_id
