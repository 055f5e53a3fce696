"""Find the boxes near a place without looking at all of them."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.copying import Immutable

_CROWD: Final = 250  # boxes; among more, only the nearest count, which keeps the cost linear
_MOST_NEIGHBOURS: Final = 12


class BoxIndex(Immutable):
    """Boxes sorted by their centre's x. Answers are sorted positions in the list as given."""

    def __init__(self, boxes: list[Box]) -> None:
        across = [box.x for box in boxes]
        self._rows: list[int] = sorted(range(len(boxes)), key=across.__getitem__)
        self._boxes = [boxes[row] for row in self._rows]
        self._widest = 0.0
        for box in boxes:
            self._widest = max(self._widest, box.width)

    def centred_in(self, gate: Box) -> list[int]:
        found: list[int] = []
        for place in range(self._first_from(gate.left), len(self._boxes)):
            box = self._boxes[place]
            if box.x >= gate.right:
                break
            if gate.top < box.y < gate.bottom:
                found.append(place)
        return self._nearest(found, gate)

    def touching(self, query: Box) -> list[int]:
        found: list[int] = []
        margin = self._widest / 2
        for place in range(self._first_from(query.left - margin), len(self._boxes)):
            box = self._boxes[place]
            if box.x >= query.right + margin:
                break
            if (
                box.top < query.bottom
                and box.bottom > query.top
                and box.left < query.right
                and box.right > query.left
            ):
                found.append(place)
        return self._nearest(found, query)

    def _first_from(self, x: float) -> int:
        low, high = 0, len(self._boxes)
        while low < high:
            middle = (low + high) >> 1
            if self._boxes[middle].x <= x:
                low = middle + 1
            else:
                high = middle
        return low

    def _nearest(self, places: list[int], to: Box) -> list[int]:
        if len(places) > _MOST_NEIGHBOURS and len(self._boxes) > _CROWD:
            boxes = self._boxes
            ranked = sorted([(abs(boxes[p].x - to.x) + abs(boxes[p].y - to.y), p) for p in places])
            places = [place for _, place in ranked[:_MOST_NEIGHBOURS]]
        rows = [self._rows[place] for place in places]
        if len(rows) > 1:
            rows.sort()
        return rows
