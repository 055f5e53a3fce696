"""How exact boxes and ranges are as measurements in metres, and how tall objects usually are."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.copying import Mutable
from mot_tracker.core.numbers import clamp

_FIRST_EDGE_ERROR: Final = 0.02  # of the box's side
_LEAST_EDGE_ERROR: Final = 0.01  # a detector that jitters less still errs
_FIRST_RANGE_ERROR: Final = 0.01  # of the range
_LEAST_RANGE_ERROR: Final = 0.002  # as much as a pose's
_MOST_ERROR: Final = 5.0  # times the first
_USUAL_DEVIATION: Final = 0.674  # the median size of a standard normal error
_LEARNING_RATE: Final = 0.04  # how far one measurement moves the size of an error
_LASTING_RATE: Final = 0.05  # how far it moves the factor on drift
_LEAST_LASTING: Final = 0.2  # the bounds of that factor
_MOST_LASTING: Final = 3.0
_FIRST_HEIGHT: Final = 1.5  # m, of an object of no known class until the stream says
_LOWEST: Final = 0.01  # m; bounds of that guess
_TALLEST: Final = 20.0


class Factor(Mutable):
    """A positive number that is nudged by factors within bounds, and fades to its first value."""

    def __init__(self, memory: Memory, first: float, least: float, most: float) -> None:
        self._excess = memory.count()
        self._first = first
        self._least = least
        self._most = most

    @property
    def value(self) -> float:
        return self._first + self._excess.value

    def nudge(self, factor: float) -> None:
        self._excess.value = clamp(self.value * factor, self._least, self._most) - self._first


class ErrorLevel(Mutable):
    """The size of an error, nudged until half of the innovations are larger than it predicts."""

    def __init__(self, memory: Memory, first: float, least: float) -> None:
        self._size = Factor(memory, first, least, _MOST_ERROR * first)
        self._lasting = Factor(memory, 1.0, _LEAST_LASTING, _MOST_LASTING)

    @property
    def value(self) -> float:
        return self._size.value

    @property
    def lasting(self) -> float:
        """A factor on the drift that goes with the error."""
        return self._lasting.value

    def learn(self, deviations: float, before: float) -> None:
        """An innovation that repeats the one `before` shows more drift than was allowed for."""
        self._size.nudge(1 + math.copysign(_LEARNING_RATE, abs(deviations) - _USUAL_DEVIATION))
        self._lasting.nudge(1 + _LASTING_RATE * clamp(deviations * before, -1.0, 1.0))


class MetricErrors(Mutable):
    def __init__(self, memory: Memory) -> None:
        self.width = ErrorLevel(memory, _FIRST_EDGE_ERROR, _LEAST_EDGE_ERROR)
        self.height = ErrorLevel(memory, _FIRST_EDGE_ERROR, _LEAST_EDGE_ERROR)
        self.range = ErrorLevel(memory, _FIRST_RANGE_ERROR, _LEAST_RANGE_ERROR)
        # Of a detector's own position, across the ray.
        self.bearing = ErrorLevel(memory, _FIRST_RANGE_ERROR, _LEAST_RANGE_ERROR)
        # The inverse height of an object of no known class.
        self.usual_scale = Factor(memory, 1 / _FIRST_HEIGHT, 1 / _TALLEST, 1 / _LOWEST)
