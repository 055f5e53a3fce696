"""Find the things near a place without looking at all of them."""

from __future__ import annotations

import math
from typing import Any, Final, Generic, TypeVar

from mot_tracker.core.box import Box
from mot_tracker.core.copying import Mutable

_CROWD: Final = 250  # boxes; among more, only the nearest count, which keeps the cost linear
_MOST_NEIGHBOURS: Final = 12

Item = TypeVar("Item")


class BoxIndex(Mutable, Generic[Item]):
    """Items with a box each. They are found from left to right; a crowd is cut into strips."""

    def __init__(self, items: list[Item], boxes: list[Box]) -> None:
        self._strips: list[_Strip] = []
        if len(boxes) <= _CROWD:
            self._strips.append(_Strip(items, boxes))
            return
        downwards = _ascending([box.y for box in boxes])
        for first in range(0, len(boxes), _CROWD):
            rows = downwards[first : first + _CROWD]
            self._strips.append(_Strip([items[row] for row in rows], [boxes[row] for row in rows]))

    def centred_in(self, gate: Box) -> list[Item]:
        return self._find(gate, False)

    def touching(self, query: Box) -> list[Item]:
        return self._find(query, True)

    def _find(self, query: Box, by_edges: bool) -> list[Item]:
        found: list[Item] = []
        if len(self._strips) == 1:
            self._strips[0].collect(query, by_edges, found, None)
            return found
        distances: list[float] = []
        for strip in self._strips:
            if strip.top < query.bottom and strip.bottom > query.top:
                strip.collect(query, by_edges, found, distances)
        if len(found) <= _MOST_NEIGHBOURS:
            return found
        return [found[row] for row in _ascending(distances)[:_MOST_NEIGHBOURS]]


class _Strip(Mutable):
    """Items sorted by their centres' x."""

    def __init__(self, items: list[Any], boxes: list[Box]) -> None:
        rows = _ascending([box.x for box in boxes])
        self._items = [items[row] for row in rows]
        self._boxes = [boxes[row] for row in rows]
        widest, top, bottom = 0.0, math.inf, -math.inf
        for box in self._boxes:
            widest = box.width if box.width > widest else widest
            top = box.top if box.top < top else top
            bottom = box.bottom if box.bottom > bottom else bottom
        self._widest = widest
        self.top = top
        self.bottom = bottom

    def collect(
        self, query: Box, by_edges: bool, found: list[Any], distances: list[float] | None
    ) -> None:
        left, top, right, bottom = query.left, query.top, query.right, query.bottom
        margin = self._widest / 2 if by_edges else 0.0
        last, boxes = right + margin, self._boxes
        for place in range(self._first_from(left - margin), len(boxes)):
            box = boxes[place]
            if box.x >= last:
                break
            if (
                box.top < bottom
                and box.bottom > top
                and box.left < right
                and box.right > left
                and (by_edges or top < box.y < bottom)
            ):
                found.append(self._items[place])
                if distances is not None:
                    distances.append(abs(box.x - query.x) + abs(box.y - query.y))

    def _first_from(self, x: float) -> int:
        low, high = 0, len(self._boxes)
        while low < high:
            middle = (low + high) >> 1
            if self._boxes[middle].x <= x:
                low = middle + 1
            else:
                high = middle
        return low


def _ascending(values: list[float]) -> list[int]:
    """Their positions, from the least value's on."""
    if len(values) < 2:  # the usual case in a small scene, where `sorted` is much of the cost
        return [0] * len(values)
    return sorted(range(len(values)), key=values.__getitem__)
