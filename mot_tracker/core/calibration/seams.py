"""Seams: the lines at which a detector's tiles end, and cut an object into parts.

Two parts look like two objects side by side. But an object's edges move and jitter alike, while a
part's inner edge stays on the seam.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box, iou, union
from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.copying import Mutable
from mot_tracker.core.neighbours import BoxIndex
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.tolerances import IN_LINE, SAME_OBJECT, STEADY_HITS

_MOST_SEAMS: Final = 64  # bounds the cost
_FORGOTTEN: Final = 1 / math.e  # the weight of a seam on which nothing has been cut for long
_STEADIER: Final = 4.0  # the most by which one of an object's own edges moves less than another
_EXACT: Final = 0.01  # px; the range of an edge that the detector clips to its tile
_PROOF: Final = 8.0  # the log likelihood ratio from which steady edges are a seam
_RARE: Final = 0.1  # of the pairs in line; if fewer have been parts, a new one is not doubted
_LONGEST_GAP: Final = 2.5  # scan intervals, so that a series outlasts one miss
_LONGEST_DOUBT: Final = 2 * STEADY_HITS  # scans


def edge(box: Box, side: int) -> float:
    """The sides are left, top, right and bottom, so that `side % 2` is the axis."""
    return (
        box.left if side == 0 else box.top if side == 1 else box.right if side == 2 else box.bottom
    )


class Parts:
    """Two detections in line along `axis`, which may be one object."""

    def __init__(self, larger: Detection, smaller: Detection, axis: int) -> None:
        self.larger = larger
        self.smaller = smaller
        self.axis = axis
        self.whole = whole = union(larger.box, smaller.box)
        self.length = whole.height if axis else whole.width
        # The edges at which a part falls short of the whole: one if it lies in the other, else two.
        self.sides: list[int] = []
        self.inner: list[float] = []
        for side in (axis, axis + 2):
            first, second = edge(larger.box, side), edge(smaller.box, side)
            if abs(first - second) >= IN_LINE * self.length:
                self.sides.append(side)
                self.inner.append(max(first, second) if side == axis else min(first, second))


class _Series(Mutable):
    """Where the edges of one pair of parts have been."""

    def __init__(self, parts: Parts, time: float) -> None:
        self.sides = parts.sides
        self.whole = parts.whole
        self.time = time
        self.scans = 0
        self.is_proven = False
        self.least = list(parts.inner)
        self.most = list(parts.inner)
        self.starts: list[float] = []  # the distinct values of the whole's two ends
        self.ends: list[float] = []

    def goes_on_with(self, parts: Parts) -> bool:
        if parts.sides != self.sides or iou(parts.whole, self.whole) < SAME_OBJECT:
            return False
        reach = IN_LINE * parts.length
        return all(
            self.most[k] - reach < inner < self.least[k] + reach
            for k, inner in enumerate(parts.inner)
        )

    def add(self, parts: Parts, time: float) -> None:
        self.whole, self.time, self.scans = parts.whole, time, self.scans + 1
        for k, inner in enumerate(parts.inner):
            self.least[k], self.most[k] = min(self.least[k], inner), max(self.most[k], inner)
        _note(self.starts, edge(parts.whole, parts.axis))
        _note(self.ends, edge(parts.whole, parts.axis + 2))

    def is_at_a_seam(self) -> bool:
        """Whether the inner edges have moved much less than both outer ones, for long enough."""
        if min(len(self.starts), len(self.ends)) <= STEADY_HITS:
            return False  # of boxes in whole pixels, one edge may flip while another stays
        steadiness = min(self._outer_ranges()) / (_STEADIER * max(self._inner_range(), _EXACT))
        return (self.scans - 1) * len(self.sides) * math.log(steadiness) > _PROOF

    def may_be_at_a_seam(self) -> bool:
        if self.scans > _LONGEST_DOUBT:
            return False
        return self.scans == 1 or max(self._outer_ranges()) > _STEADIER * self._inner_range()

    def _outer_ranges(self) -> list[float]:
        return [values[-1] - values[0] for values in (self.starts, self.ends)]

    def _inner_range(self) -> float:
        return max([self.most[k] - least for k, least in enumerate(self.least)])


def _note(values: list[float], value: float) -> None:
    """They stay sorted. Beyond the first few, only the extremes are kept."""
    if value not in values:
        values.append(value)
        values.sort()
        if len(values) > STEADY_HITS + 1:
            values.pop(1)


class _Seam(Mutable):
    def __init__(self, memory: Memory) -> None:
        self.side = 0  # of the boxes that end on it
        self.place = 0.0
        self.reach = 0.0  # px within which they do
        self.weight = memory.count()

    def holds(self, side: int, place: float) -> bool:
        is_on_it = side == self.side and abs(place - self.place) < self.reach
        return is_on_it and self.weight.value > _FORGOTTEN


class Seams(Mutable):
    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._seams: list[_Seam] = []
        self._series: list[_Series] = []
        self._cut_share = memory.mean(0.5, 2.0)  # of the pairs in line, that a seam has cut

    def holds(self, side: int, place: float) -> bool:
        """Whether a box that has this edge ends on a seam."""
        return any(seam.holds(side, place) for seam in self._seams)

    def cut(self, parts: Parts) -> bool:
        return all(self.holds(side, parts.inner[k]) for k, side in enumerate(parts.sides))

    def learn(self, found: list[Parts], scan: Scan) -> list[Parts]:
        """Returns those of which the next few scans may show that a seam cuts them."""
        doubtful: list[Parts] = []
        if not found:
            return doubtful
        time, oldest = scan.time, scan.time - _LONGEST_GAP * scan.interval
        for series in self._series:
            if series.time <= oldest:
                self._cut_share.add(float(series.is_proven), 1.0)
        self._series = [series for series in self._series if series.time > oldest]
        index = BoxIndex(self._series, [series.whole for series in self._series])
        for parts in found:
            series = self._series_of(parts, index.centred_in(parts.whole), time)
            series.add(parts, time)
            if series.is_at_a_seam():
                series.is_proven = True
                for k, side in enumerate(series.sides):
                    self._add(side, series.least[k], series.most[k])
            elif series.may_be_at_a_seam() and self._cut_share.value > _RARE:
                doubtful.append(parts)
        return doubtful

    def forget(self) -> None:
        self._series = []
        for seam in self._seams:
            seam.weight.value = 0.0

    def _series_of(self, parts: Parts, nearby: list[_Series], time: float) -> _Series:
        for series in nearby:
            if series.time < time and series.goes_on_with(parts):
                return series
        self._series.append(_Series(parts, time))
        return self._series[-1]

    def _add(self, side: int, least: float, most: float) -> None:
        place, seams = (least + most) / 2, self._seams
        known = [seam for seam in seams if seam.holds(side, place)]
        if known:
            seam = known[0]
            seams.remove(seam)
        else:
            seam = seams.pop(0) if len(seams) == _MOST_SEAMS else _Seam(self._memory)
        seam.side, seam.place, seam.reach, seam.weight.value = side, place, 1 + most - least, 1.0
        seams.append(seam)
