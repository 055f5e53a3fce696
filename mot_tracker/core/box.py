"""An upright box in pixels."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.copying import Immutable
from mot_tracker.core.native import mypyc_attr

SMALLEST_SIDE: Final = 1e-3  # px; keeps ratios and logs of sides finite


@mypyc_attr(acyclic=True)
class Box(Immutable):
    def __init__(self, left: float, top: float, right: float, bottom: float) -> None:
        width, height = right - left, bottom - top
        self.left = left
        self.top = top
        self.right = right
        self.bottom = bottom
        self.x = (left + right) / 2
        self.y = (top + bottom) / 2
        self.width = width if width > SMALLEST_SIDE else SMALLEST_SIDE
        self.height = height if height > SMALLEST_SIDE else SMALLEST_SIDE
        self.area = self.width * self.height
        self.side = math.sqrt(self.area)  # of a square as large

    @property
    def diagonal(self) -> float:
        return math.sqrt(self.width * self.width + self.height * self.height)

    @property
    def scale_x(self) -> float:
        """The length that counts as one size along x: mostly its width, but thin is not slow."""
        return math.sqrt(self.width * self.side)

    @property
    def scale_y(self) -> float:
        return math.sqrt(self.height * self.side)


def around(x: float, y: float, reach_x: float, reach_y: float) -> Box:
    return Box(x - reach_x, y - reach_y, x + reach_x, y + reach_y)


def overlap(a: Box, b: Box) -> float:
    """The area that two boxes share."""
    width = (a.right if a.right < b.right else b.right) - (a.left if a.left > b.left else b.left)
    if width <= 0:
        return 0.0
    height = (a.bottom if a.bottom < b.bottom else b.bottom) - (a.top if a.top > b.top else b.top)
    return width * height if height > 0 else 0.0


def iou(a: Box, b: Box) -> float:
    shared = overlap(a, b)
    return shared / (a.area + b.area - shared)


def union(a: Box, b: Box) -> Box:
    return Box(
        min(a.left, b.left), min(a.top, b.top), max(a.right, b.right), max(a.bottom, b.bottom)
    )


def area_within(box: Box, regions: list[Box]) -> float:
    """The area of `box` that any of the regions covers. They may overlap each other."""
    touched = [region for region in regions if overlap(box, region) > 0]
    if not touched:
        return 0.0
    first, others = touched[0], touched[1:]
    left, right = max(box.left, first.left), min(box.right, first.right)
    top, bottom = max(box.top, first.top), min(box.bottom, first.bottom)
    total = overlap(box, first)
    for rest in (
        Box(box.left, box.top, left, box.bottom),
        Box(right, box.top, box.right, box.bottom),
        Box(left, box.top, right, top),
        Box(left, bottom, right, box.bottom),
    ):
        total += area_within(rest, others)
    return total
