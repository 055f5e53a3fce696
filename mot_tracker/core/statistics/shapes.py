"""Which parts of a box stay steady in this stream.

Dancers keep their bottom edge, fish their length, and parts on a belt their shape.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.copying import Mutable

# A shape is a list: the logs of width, height and diagonal, then left, top, right and bottom.
LOG_DIAGONAL: Final = 2
FIRST_EDGE: Final = 3
PARTS: Final = 7

_TRACK_MEMORY: Final = 1.0  # s
_STREAM_MEMORY: Final = 5.0  # s
_MOST_SHARE: Final = 0.2  # of one scan, in the stream's statistics
_FINEST: Final = 0.01  # sizes; smaller changes are all the same
_FIRST_SIZE_SPREAD: Final = 0.1  # as for walkers, in sizes
_FIRST_EDGE_SPREAD: Final = 0.3
_PREFERENCE: Final = 3.0  # a part that varies half as much gets 2^3 times the weight
_SPREAD_TO_DEVIATION: Final = 2.0  # from the geometric mean of a Gaussian's absolute values


def shape_of(box: Box) -> list[float]:
    width, height, diagonal = math.log(box.width), math.log(box.height), math.log(box.diagonal)
    return [width, height, diagonal, box.left, box.top, box.right, box.bottom]


def unit_of(part: int, width: float, height: float) -> float:
    """What counts as one size for a part of a shape."""
    return 1.0 if part < FIRST_EDGE else width if (part - FIRST_EDGE) % 2 == 0 else height


class ShapeStatistics(Mutable):
    def __init__(self) -> None:
        self._log_spreads = [
            math.log(_FIRST_SIZE_SPREAD if part < FIRST_EDGE else _FIRST_EDGE_SPREAD)
            for part in range(PARTS)
        ]
        self._sums = [0.0] * PARTS
        self._count = 0
        # Weights that favour the steadiest. Each group sums to 1.
        self.size_weights = (1 / 3, 1 / 3, 1 / 3)
        self.edge_weights = (0.25, 0.25, 0.25, 0.25)

    def observe(self, usual: list[float], box: Box, age: float, interval: float) -> None:
        """Move a track's `usual` shape towards its box, and note how far that was."""
        share = min(interval / min(age + interval, _TRACK_MEMORY), 1.0)
        for part, value in enumerate(shape_of(box)):
            change = value - usual[part]
            usual[part] += share * change
            self._sums[part] += math.log(
                abs(change) / unit_of(part, box.width, box.height) + _FINEST
            )
        self._count += 1

    def finish_scan(self, interval: float) -> None:
        if not self._count:
            return
        share, spreads = min(interval / _STREAM_MEMORY, _MOST_SHARE), self._log_spreads
        for part in range(PARTS):
            spreads[part] += share * (self._sums[part] / self._count - spreads[part])
        self._sums, self._count = [0.0] * PARTS, 0
        width, height, diagonal, left, top, right, bottom = [
            math.exp(-_PREFERENCE * spread) for spread in spreads
        ]
        sizes, edges = width + height + diagonal, left + top + right + bottom
        self.size_weights = (width / sizes, height / sizes, diagonal / sizes)
        self.edge_weights = (left / edges, top / edges, right / edges, bottom / edges)

    def variance(self, part: int, width: float, height: float) -> float:
        """Of one part of a box's shape, about its usual value."""
        spread = math.exp(self._log_spreads[part]) * unit_of(part, width, height)
        return _SPREAD_TO_DEVIATION * _SPREAD_TO_DEVIATION * spread * spread
