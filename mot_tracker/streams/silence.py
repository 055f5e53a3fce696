"""Tells from the arrivals of their messages which topics have stopped."""

from __future__ import annotations

import itertools
import statistics
from collections import deque
from collections.abc import Iterable

_MISSED = 3  # usual gaps
_ARRIVALS_REMEMBERED = 6


class SilenceWatch:
    def __init__(self, names: Iterable[str]) -> None:
        self._arrivals: dict[str, deque[float]] = {
            name: deque(maxlen=_ARRIVALS_REMEMBERED) for name in names
        }

    def add(self, name: str, arrival: float) -> None:
        self._arrivals[name].append(arrival)

    def silent(self, now: float, timeout: float) -> list[str]:
        """Those that never spoke, or not for `timeout` and for three of their usual gaps."""
        return [
            name
            for name, arrivals in self._arrivals.items()
            if not arrivals or now - arrivals[-1] > max(timeout, _MISSED * _usual_gap(arrivals))
        ]


def _usual_gap(arrivals: deque[float]) -> float:
    gaps = [later - earlier for earlier, later in itertools.pairwise(arrivals)]
    return statistics.median_low(gaps or [0.0])
