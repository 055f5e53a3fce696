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
        return self._find(gate, False)

    def touching(self, query: Box) -> list[Item]:
        return self._find(query, True)

    def _find(self, query: Box, by_edges: bool) -> list[Item]:
        margin = self._widest / 2 if by_edges else 0.0
        last, boxes = query.right + margin, self._boxes
        found: list[Item] = []
        distances: list[float] | None = [] if len(boxes) > _CROWD else None
        for place in range(self._first_from(query.left - margin), len(boxes)):
            box = boxes[place]
            if box.x >= last:
                break
            if (
                box.top < query.bottom
                and box.bottom > query.top
                and box.left < query.right
                and box.right > query.left
                and (by_edges or query.top < box.y < query.bottom)
            ):
                found.append(self._items[place])
                if distances is not None:
                    distances.append(abs(box.x - query.x) + abs(box.y - query.y))
        if distances is None or len(found) <= _MOST_NEIGHBOURS:
            return found
        nearest: list[int] = sorted(range(len(found)), key=distances.__getitem__)
        return [found[row] for row in nearest[:_MOST_NEIGHBOURS]]

    def _first_from(self, x: float) -> int:
        low, high = 0, len(self._boxes)
        while low < high:
            middle = (low + high) >> 1
            if self._boxes[middle].x <= x:
                low = middle + 1
            else:
                high = middle
        return low
