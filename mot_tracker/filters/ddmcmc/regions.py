"""One frame's regions, and the rectangles that can cover them.

Points and sizes are complex numbers (x + iy, width + i height): the chain works on one rectangle
at a time, where they are many times faster than small arrays. The part of a box that another
covers is a set of grid cells held as the bits of an integer, so that unions are exact and cheap.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mot_tracker.arrays.boxes import area, to_cxwh
from mot_tracker.filters.ddmcmc import appearance, pieces
from mot_tracker.filters.ddmcmc.appearance import CELL_CENTRES, GRID
from mot_tracker.filters.ddmcmc.context import RegionContext
from mot_tracker.values import Array, Detections
from mot_tracker.vision.frame import Frame

Box = tuple[float, float, float, float]

_CELLS = GRID * GRID
_ALL_CELLS = (1 << _CELLS) - 1
_FIRST_ROWS = [sum(1 << (GRID * row) for row in range(rows)) for rows in range(GRID + 1)]
_ACROSS, _DOWN = np.tile(CELL_CENTRES, GRID), np.repeat(CELL_CENTRES, GRID)
_SHARE = 0.5  # of the reward for a region, to each of the tracks that share it
_SPILL = 3.0  # F of a rectangle on no region; it grows as a square, so thin cuts are nearly free
_MEASURED = 0.8  # overlap with the bounds of a whole's pieces that makes a rectangle no guess
_GUESSED_NOISE = 2.5  # a rectangle that the chain drew says less than one that was measured


class Shared:
    """Never changed once made, so a copy of the tracker can share it."""

    __slots__ = ()

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return self


@dataclass(eq=False, slots=True)
class Rectangle(Shared):
    """A node of the cover: a region's own bounds, or a rectangle that a spatial move drew on it."""

    tick: int  # the number of its frame
    time: float
    clock: float  # see Regions
    region: int
    centre: complex
    size: complex
    box: Box
    score: float
    label: str
    look: Array | None
    noise: float  # its observation variance, in units of R
    length: float  # what it adds to a track's length: its share on regions, by their confidence
    covers: tuple[tuple[int, int], ...]  # (region, cells)
    context: RegionContext
    spill: float = 0.0  # what it adds to F by lying on no region
    drawn: bool = False
    guessed: bool = False  # drawn, and not simply round the pieces of one whole
    within: Box | None = None  # the region that the default filter has it share with other tracks

    @property
    def is_redrawn(self) -> bool:
        """Whether a move drew it."""
        return self.drawn and self.within is None


def box_of(centre: complex, size: complex) -> Box:
    low, high = centre - size / 2, centre + size / 2
    return low.real, low.imag, high.real, high.imag


def centre_and_size(box: Box) -> tuple[complex, complex]:
    low, high = complex(*box[:2]), complex(*box[2:])
    return (low + high) / 2, high - low


def scale_of(size: complex) -> float:
    """The target's size as one length."""
    return math.sqrt(size.real * size.imag)


def shared_area(a: Box, b: Box) -> float:
    width = (a[2] if a[2] < b[2] else b[2]) - (a[0] if a[0] > b[0] else b[0])
    if width <= 0:
        return 0.0
    height = (a[3] if a[3] < b[3] else b[3]) - (a[1] if a[1] > b[1] else b[1])
    return width * height if height > 0 else 0.0


def area_of(box: Box) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


def overlap_ratio(a: Box, b: Box) -> float:
    shared = shared_area(a, b)
    return shared and shared / (area_of(a) + area_of(b) - shared)


def cells_under(box: Box, lid: Box) -> int:
    """The cells of `box` whose centres `lid` covers."""
    across, down = GRID / (box[2] - box[0]), GRID / (box[3] - box[1])
    left, right = max(round((lid[0] - box[0]) * across), 0), round((lid[2] - box[0]) * across)
    top, bottom = max(round((lid[1] - box[1]) * down), 0), round((lid[3] - box[1]) * down)
    right, bottom = min(right, GRID), min(bottom, GRID)
    if right <= left or bottom <= top:
        return 0
    return ((1 << right) - (1 << left)) * (_FIRST_ROWS[bottom] - _FIRST_ROWS[top])


class Regions(Shared):
    """The regions of one frame: foreground pixels within boxes, or whole boxes with no mask.

    `clock` is the time for which targets could have been missed: it stands still while there is
    neither a detection nor an image.
    """

    def __init__(
        self,
        tick: int,
        time: float,
        clock: float,
        found: Detections,
        frame: Frame | None = None,
        mask: Array | None = None,
        contexts: Sequence[RegionContext] | None = None,
    ) -> None:
        self.tick, self.time, self.clock = tick, time, clock
        self.cxwh = to_cxwh(found.xyxy)
        self.adjacent = pieces.adjacent(self.cxwh)
        whole = np.arange(len(found))
        self.foreground = [_ALL_CELLS] * len(found)
        self.colours: Array | None = None
        looks: Any = [None] * len(found)
        if frame is not None and len(found):
            self.colours = self._read_cells(frame, mask)
            looks = appearance.looks(self.colours, _ACROSS, _DOWN)
            whole = pieces.wholes(found.xyxy, self.adjacent, self.colours, looks, mask is not None)
        areas = area(found.xyxy)
        self.whole: list[int] = whole.tolist()
        # Each whole weighs the same whatever its size, and its pieces share that by area.
        confidence = found.scores**2 * areas / np.bincount(whole, areas)[whole]
        contexts = contexts or [RegionContext()] * len(found)
        confidence *= [context.worth for context in contexts]
        self.pan = contexts[0].pan if contexts else 0j
        self.confidence: list[float] = confidence.tolist()
        rows = zip(self.cxwh.tolist(), found.xyxy.tolist(), found.scores.tolist(), strict=True)
        self.rectangles = [
            Rectangle(
                *(tick, time, clock, index, complex(x, y), complex(width, height), tuple(box)),
                *(score, found.labels[index], looks[index], 1.0, self.confidence[index]),
                covers=((index, _ALL_CELLS),),
                context=contexts[index],
            )
            for index, ((x, y, width, height), box, score) in enumerate(rows)
        ]
        self._by_x = sorted(self.rectangles, key=lambda rectangle: rectangle.centre.real)
        self._xs = [rectangle.centre.real for rectangle in self._by_x]

    def __len__(self) -> int:
        return len(self.rectangles)

    def around(self, centre: complex, radius: float) -> list[Rectangle]:
        """The regions whose centres lie within `radius`."""
        first = bisect.bisect_left(self._xs, centre.real - radius)
        last = bisect.bisect_right(self._xs, centre.real + radius)
        return [r for r in self._by_x[first:last] if abs(r.centre - centre) <= radius]

    def uncovered(self, region: int, cells: int) -> float:
        """What a region adds to F (eq. 12) when `cells` of it are covered."""
        whole = self.foreground[region]
        return self.confidence[region] * (whole & ~cells).bit_count() / whole.bit_count()

    def covered(self, region: int, cells: int) -> float:
        return self.confidence[region] - self.uncovered(region, cells)

    def draw(self, region: int, centre: complex, size: complex) -> Rectangle:
        """A new rectangle on `region`, which may also cover the regions next to it."""
        home, box = self.rectangles[region], box_of(centre, size)
        covers, supported = [], 0
        for index in self.adjacent[region]:
            other = self.rectangles[index].box
            if shared_area(box, other):
                supported |= cells_under(box, other)
                cells = cells_under(other, box)
                if index != region:  # where boxes overlap the detector saw two things, not one
                    cells &= ~cells_under(other, home.box)
                covers.append((index, cells))
        look = None
        if self.colours is not None and covers:
            points, colours = self.cells([index for index, _ in covers])
            across, down = (points.real - box[0]) / size.real, (points.imag - box[1]) / size.imag
            look = appearance.looks(colours[None], across, down)[0]
        support = supported.bit_count() / _CELLS
        parts = [index for index, _ in covers if self.whole[index] == self.whole[region]]
        length = support * sum(self.covered(i, cells) for i, cells in covers if i in parts)
        guessed = len(parts) < 2 or overlap_ratio(box, self.bounds(parts)) < _MEASURED
        noise = _GUESSED_NOISE if guessed else 1.0
        return Rectangle(
            *(self.tick, self.time, self.clock, region, centre, size, box, home.score, home.label),
            *(look, noise, length, tuple(covers), home.context),
            *(_SPILL * (1 - support) ** 2, True, guessed),
        )

    def share(
        self, region: int, boxes: Sequence[Array], contexts: Sequence[RegionContext]
    ) -> list[Rectangle]:
        """Rectangles (cxwh) of several tracks in one region, each covering an equal part of it."""
        home, nodes = self.rectangles[region], []
        cuts = [1 << (_CELLS * index // len(boxes)) for index in range(len(boxes) + 1)]
        for index, (cxwh, context) in enumerate(zip(boxes, contexts, strict=True)):
            centre, size = complex(*cxwh[:2]), complex(*cxwh[2:])
            nodes.append(
                Rectangle(
                    *(self.tick, self.time, self.clock, region, centre, size, box_of(centre, size)),
                    *(home.score, "", None, 1.0, home.length * _SHARE),
                    covers=((region, cuts[index + 1] - cuts[index]),),
                    context=context,
                    drawn=True,
                    within=home.box,
                )
            )
        return nodes

    def pieces_with(self, region: int) -> list[int]:
        """The region, and those next to it that seem to be cut from the same whole."""
        return [i for i in self.adjacent[region] if self.whole[i] == self.whole[region]]

    def bounds(self, regions: list[int]) -> Box:
        lefts, tops, rights, bottoms = zip(*(self.rectangles[i].box for i in regions), strict=True)
        return min(lefts), min(tops), max(rights), max(bottoms)

    def cells(self, regions: list[int]) -> tuple[Array, Array]:
        """The centres (complex) and colour bins of all the cells of some regions."""
        boxes = self.cxwh[regions]
        x = boxes[:, :1] + boxes[:, 2:3] * (_ACROSS - 0.5)
        y = boxes[:, 1:2] + boxes[:, 3:] * (_DOWN - 0.5)
        colours = np.zeros(x.shape, np.uint8) if self.colours is None else self.colours[regions]
        return (x + 1j * y).ravel(), colours.ravel()

    def _read_cells(self, frame: Frame, mask: Array | None) -> Array:
        colours = appearance.colour_bins(frame.sample(self.cxwh, GRID, GRID)).reshape(-1, _CELLS)
        if mask is not None:
            shrink = np.tile(np.divide(mask.shape[::-1], frame.size), 2)
            inside = Frame(mask).sample(self.cxwh * shrink, GRID, GRID)[..., 0] > 127
            inside = inside.reshape(-1, _CELLS)
            inside[~inside.any(1)] = True  # a shape so thin that the grid misses it
            colours[~inside] = appearance.BACKGROUND
            packed = np.packbits(inside, axis=1, bitorder="little")
            self.foreground = [int.from_bytes(row.tobytes(), "little") for row in packed]
        return colours
