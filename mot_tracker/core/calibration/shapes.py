"""Which parts of a box stay steady in this stream.

Dancers keep their bottom edge, fish their length, and parts on a belt their shape.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.copying import Mutable
from mot_tracker.core.scan import Scan
from mot_tracker.core.shape import FIRST_EDGE, PARTS, shape_of, unit_of
from mot_tracker.core.track import Track

_TRACK_MEMORY: Final = 1.0  # s over which a track's usual shape is averaged
_PRIOR_SECONDS: Final = 1.0
_FINEST: Final = 0.01  # sizes; smaller changes are all the same
_FIRST_SIZE_SPREAD: Final = 0.1  # as for walkers, in sizes
_FIRST_EDGE_SPREAD: Final = 0.3
_PREFERENCE: Final = 3.0  # a part that varies half as much gets 2^3 times the weight
_SPREAD_TO_DEVIATION: Final = 2.0  # from the geometric mean of a Gaussian's absolute values


class ShapeStatistics(Mutable):
    def __init__(self, memory: Memory) -> None:
        first = [_FIRST_SIZE_SPREAD] * FIRST_EDGE + [_FIRST_EDGE_SPREAD] * (PARTS - FIRST_EDGE)
        self._log_spreads = [memory.mean(math.log(spread), _PRIOR_SECONDS) for spread in first]
        # Weights that favour the steadiest. Each group sums to 1.
        self.size_weights = (1 / 3, 1 / 3, 1 / 3)
        self.edge_weights = (0.25, 0.25, 0.25, 0.25)

    def learn(self, tracks: list[Track], scan: Scan) -> None:
        """Move each track's usual shape towards its box, and note how far that was."""
        measured = [track for track in tracks if track.match.measurement is not None]
        if scan.interval > 0:
            weight = min(scan.interval, _TRACK_MEMORY) / max(len(measured), 1)
            for track in measured:
                self._observe(track, scan, weight)
        width, height, diagonal, left, top, right, bottom = [
            math.exp(-_PREFERENCE * spread.value) for spread in self._log_spreads
        ]
        sizes, edges = width + height + diagonal, left + top + right + bottom
        self.size_weights = (width / sizes, height / sizes, diagonal / sizes)
        self.edge_weights = (left / edges, top / edges, right / edges, bottom / edges)

    def variance(self, part: int, width: float, height: float) -> float:
        """Of one part of a box's shape, about its usual value."""
        spread = math.exp(self._log_spreads[part].value) * unit_of(part, width, height)
        return _SPREAD_TO_DEVIATION * _SPREAD_TO_DEVIATION * spread * spread

    def _observe(self, track: Track, scan: Scan, weight: float) -> None:
        usual, box, age = track.appearance.shape, track.state.box, scan.time - track.history.born_at
        share = min(scan.interval / min(age + scan.interval, _TRACK_MEMORY), 1.0)
        for part, value in enumerate(shape_of(box)):
            change = value - usual[part]
            usual[part] += share * change
            spread = abs(change) / unit_of(part, box.width, box.height) + _FINEST
            self._log_spreads[part].add(math.log(spread), weight)
