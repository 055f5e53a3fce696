"""Finds two objects that are one."""

from __future__ import annotations

import math
from collections.abc import Iterator

from mot_tracker.fusion.existence import persistence
from mot_tracker.fusion.fused_object import FusedObject
from mot_tracker.fusion.neighbours import neighbours
from mot_tracker.fusion.odds import BIRTH, likeness_odds, place_density
from mot_tracker.fusion.plane import separation

_DUPLICATE_GATE, _SUCCESSOR_GATE = 6.0, 12.0  # squared deviations
_SOLID = 0.75  # of its width, which no other body enters
_YOUNG = 2.0  # s, for which an object may prove to be another
_PATIENCE = 1.0  # s for which two older ones must be at one place

Pair = tuple[FusedObject, FusedObject]


class Duplicates:
    """Pairs at one place that no source reports as two."""

    def __init__(self) -> None:
        self._since: dict[Pair, float] = {}

    def find(self, objects: list[FusedObject], time: float) -> list[Pair]:
        """The closest first."""
        seen = [one for one in objects if one.reports]
        places, found = [one.place for one in seen], []
        for row, column in neighbours(places, places, _DUPLICATE_GATE):
            first, second = seen[row], seen[column]
            if row < column and first.reports.keys().isdisjoint(second.reports):
                squared = separation(first.place, second.place)[0] - 2 * likeness_odds(
                    first, second
                )
                if squared < _DUPLICATE_GATE:
                    found.append((squared, row, column))
        pairs = [(seen[row], seen[column]) for _, row, column in sorted(found)]
        self._since = {pair: self._since.get(pair, time) for pair in pairs}
        return [
            pair
            for pair, since in self._since.items()
            if time - since >= _PATIENCE
            or (time - max(one.born_at for one in pair) < _YOUNG and not _were_two(*pair))
        ]


def _were_two(first: FusedObject, second: FusedObject) -> bool:
    """Whether a source has had a track on each at once."""
    both_since = max(first.born_at, second.born_at)
    return any(
        min(first.tracks[name].time, second.tracks[name].time) >= both_since
        for name in first.tracks.keys() & second.tracks.keys()
    )


def collisions(objects: list[FusedObject]) -> Iterator[Pair]:
    """Pairs of one class that are surely inside each other, and on which the sources disagree.

    Bodies are solid, so one of the two lives on a source's double, or on its share of the other.
    """
    solid = [one for one in objects if one.reports and one.width > 0]
    bodies = [(*one.place[:2], one.width**2, 0.0, one.width**2) for one in solid]
    for row, column in neighbours(bodies, bodies, _SOLID**2):
        first, second = solid[row], solid[column]
        if (
            row < column
            and first.label == second.label
            and first.reports.keys() != second.reports.keys()
            and abs(first.z - second.z) < min(first.height, second.height) / 2
        ):
            mean_square = math.dist(first.place[:2], second.place[:2]) ** 2
            mean_square += sum(one.place[2] + one.place[4] for one in (first, second))
            if mean_square < (_SOLID * (first.width + second.width) / 2) ** 2:
                yield first, second


def successions(objects: list[FusedObject], time: float) -> Iterator[Pair]:
    """Each lost object with a young one that is likelier to be it than new, the likeliest first."""
    lost = [one for one in objects if one.id and not one.reports]
    young = [o for o in objects if o.reports and o.log_odds > 0 and time - o.born_at < _YOUNG]
    before, now = ([one.place_at(time) for one in some] for some in (lost, young))
    found = []
    for row, column in neighbours(before, now, _SUCCESSOR_GATE):
        if young[column].born_at > lost[row].born_at:
            squared, determinant = separation(before[row], now[column])
            odds = place_density(squared, 0.0, determinant) + likeness_odds(
                lost[row], young[column]
            )
            found.append((BIRTH - odds - math.log(persistence(lost[row], time)), row, column))
    return ((lost[row], young[column]) for against, row, column in sorted(found) if against < 0)
