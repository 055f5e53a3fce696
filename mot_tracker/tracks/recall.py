"""Know an object again by its looks, after it has left or was hidden for long."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from mot_tracker.tracks.labels import winner
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Array

_FEWEST_HITS = 5
_MOST_REMEMBERED = 64
_SAME = 2.0  # the most distance, over the one that the object usually had from itself
_DISTINCT = 2.0  # the least distance of everyone else, over that found
_FINEST = 0.05  # distances below this tell nothing apart
_FARTHEST = 0.3
_SAME_DOOR = 2.0  # lengths of the box


class _Memory(NamedTuple):
    id: int
    seen: float
    signature: Array
    variability: float
    box: Array
    label: str


class Recall:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._gone: deque[_Memory] = deque(maxlen=_MOST_REMEMBERED)

    def remember(self, roster: Roster, ended: Array) -> None:
        rows = (ended & (roster.ids > 0) & roster.has_signature).nonzero()[0]
        rows = rows[roster.hits[rows] >= _FEWEST_HITS][-_MOST_REMEMBERED:]
        self._gone.extend(_memory_of(roster, row) for row in rows)

    def recognise(self, roster: Roster, rows: Array, time: float) -> tuple[Array, Array]:
        """Give those of `rows` that are remembered their old ids.

        Returns the ones that are lost tracks instead, and the rows of those tracks.
        """
        while self._gone and time - self._gone[0].seen > self._seconds:
            self._gone.popleft()
        heirs, forebears = [], []
        is_known = (roster.ids > 0) & roster.has_signature
        is_known[rows] = False
        known = is_known.nonzero()[0]
        if len(known) + len(rows) > 4 * _MOST_REMEMBERED:  # in such a crowd nobody is distinct
            return rows[:0], rows[:0]
        everyone = [*(_memory_of(roster, row) for row in known), *self._gone]
        for row in rows[roster.has_signature[rows]]:
            others = [_memory_of(roster, other) for other in rows if other != row]
            index = self._only_match(_memory_of(roster, row), everyone + others)
            if index is None or index >= len(everyone):
                continue
            old = everyone[index]
            if old.seen >= roster.born[row] or time - old.seen > self._seconds:
                continue
            if index < len(known):
                heirs.append(row)
                forebears.append(known[index])
            else:
                roster.ids[row], roster.born[row] = old.id, -np.inf
                self._gone = deque((m for m in self._gone if m is not old), _MOST_REMEMBERED)
            everyone[index] = old._replace(seen=time)
        return np.array(heirs, int), np.array(forebears, int)

    def _only_match(self, new: _Memory, everyone: list[_Memory]) -> int | None:
        if not everyone:
            return None
        signatures = np.array([memory.signature for memory in everyone])
        distances = np.maximum(1 - signatures @ new.signature, _FINEST)
        best = int(distances.argmin())
        old, distance = everyone[best], distances[best]
        if distance > min(_SAME * (old.variability + _FINEST), _FARTHEST):
            return None
        if new.label and old.label and new.label != old.label:
            return None
        if len(everyone) == 1:
            # Nothing shows that looks differ here, as on a belt of like parts: the place must fit.
            offset = np.abs(new.box - old.box).reshape(2, 2).mean(0)
            length = np.hypot(*(old.box[2:] - old.box[:2]))
            return best if np.hypot(*offset) < _SAME_DOOR * length else None
        rivals = np.delete(np.minimum(distances, 1 - signatures @ old.signature), best)
        return best if rivals.min() > _DISTINCT * max(distance, old.variability) else None


def _memory_of(roster: Roster, row: int) -> _Memory:
    return _Memory(
        int(roster.ids[row]),
        float(roster.seen[row]),
        roster.signature[row].copy(),
        float(roster.variability[row]),
        roster.box[row].copy(),
        winner(roster.votes[row]),
    )
