"""Find the things near a place without looking at all of them."""

from __future__ import annotations

from typing import Final, Generic, TypeVar

from mot_tracker.core.box import Box
from mot_tracker.core.copying import Mutable

_CROWD: Final = 250  # boxes; among more, only the nearest count, which keeps the cost linear
_MOST_NEIGHBOURS: Final = 12

Item = TypeVar("Item")


class BoxIndex(Mutable, Generic[Item]):
    """Items with a box each, sorted by its centre's x. They are found in that order."""

    def __init__(self, items: list[Item], boxes: list[Box]) -> None:
        across = [box.x for box in boxes]
        order: list[int] = sorted(range(len(boxes)), key=across.__getitem__)
        self._items = [items[row] for row in order]
        self._boxes = [boxes[row] for row in order]
        self._widest = 0.0
        for box in boxes:
            if box.width > self._widest:
                self._widest = box.width

    def centred_in(self, gate: Box) -> list[Item]:
        found: list[int] = []
        for place in range(self._first_from(gate.left), len(self._boxes)):
            box = self._boxes[place]
            if box.x >= gate.right:
                break
            if gate.top < box.y < gate.bottom:
                found.append(place)
        return self._nearest(found, gate)

    def touching(self, query: Box) -> list[Item]:
        found: list[int] = []
        first, last = query.left - self._widest / 2, query.right + self._widest / 2
        for place in range(self._first_from(first), len(self._boxes)):
            box = self._boxes[place]
            if box.x >= last:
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

    def _nearest(self, places: list[int], to: Box) -> list[Item]:
        if len(places) > _MOST_NEIGHBOURS and len(self._boxes) > _CROWD:
            boxes = self._boxes
            ranked = sorted([(abs(boxes[p].x - to.x) + abs(boxes[p].y - to.y), p) for p in places])
            places = [place for _, place in ranked[:_MOST_NEIGHBOURS]]
        return [self._items[place] for place in places]
