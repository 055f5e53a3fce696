"""Gathers the sources' lists of about one stamp, so that a Fusion answers once for all of them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from mot_tracker.fusion.lists import Places
from mot_tracker.fusion.settings import FusionSettings

_SAME_STAMP = 1e-6  # s


class Round(NamedTuple):
    """The arguments of one `Fusion.update`."""

    stamp: float
    lists: dict[str, Places]
    is_new: bool  # otherwise it holds only late lists, and its stamp has had its answer


@dataclass(frozen=True)
class _LastList:
    stamp: float = math.nan
    arrival: float = math.nan
    gap: float = math.nan  # s since the stamp before
    was_timely: bool = False  # within `fusion.max_delay` of the other sources


class Rounds:
    """A round waits only for sources that are due, and for `fusion.wait` at most.

    So a source that is always late, or has stopped, delays nothing. Arrivals are on any one clock.
    """

    def __init__(self, settings: FusionSettings) -> None:
        self.settings = settings
        self._last: dict[str, _LastList] = {}
        self._stamp = -math.inf  # of the open round, or else of the last one
        self._lists: dict[str, Places] = {}  # of the open round
        self._awaited: set[str] | None = None  # None while the sources are not known yet
        self._deadline = math.inf
        self._closed: list[Round] = []

    @property
    def is_waiting(self) -> bool:
        return bool(self._lists or self._closed)

    def add(self, name: str, places: Places, arrival: float) -> None:
        if name in self._lists or arrival > self._deadline:
            self._close()
        last, step = self._last.get(name, _LastList()), places.stamp - self._stamp
        is_near = abs(step) <= self.settings.max_delay
        sets_the_time = not is_near and not self._has_timely_source(name, arrival)
        if sets_the_time:
            self._close()
        if sets_the_time or (is_near and step > _SAME_STAMP):
            if not self._lists:
                self._awaited = self._due(name, places.stamp) if self._last else None
                self._deadline = arrival + self.settings.wait
            self._stamp, self._lists[name] = places.stamp, places
        elif self._lists:
            self._lists[name] = places
        else:
            self._closed.append(Round(self._stamp, {name: places}, False))
        gap = places.stamp - last.stamp
        self._last[name] = _LastList(places.stamp, arrival, gap, is_near or sets_the_time)

    def release(self, now: float) -> list[Round]:
        is_complete = self._awaited is not None and self._awaited <= self._lists.keys()
        if is_complete or now >= self._deadline:
            self._close()
        closed, self._closed = self._closed, []
        return closed

    def _close(self) -> None:
        if self._lists:
            self._closed.append(Round(self._stamp, self._lists, True))
        self._lists, self._deadline = {}, math.inf

    def _due(self, opener: str, stamp: float) -> set[str]:
        """The sources whose next list should have about this stamp, and come within the wait."""
        own, due = self._last.get(opener), set()
        for name, last in self._last.items():
            if own is not None and name != opener:
                gap = last.gap if last.gap > 0 else stamp - last.stamp
                ahead = last.stamp + gap - stamp
                lag = (last.arrival - last.stamp) - (own.arrival - own.stamp)
                if abs(ahead) < gap / 2 and ahead + lag < self.settings.wait:
                    due.add(name)
        return due

    def _has_timely_source(self, other_than: str, now: float) -> bool:
        """While one has the time, another with a wrong clock must not take it away."""
        return any(
            last.was_timely and now - last.arrival < self.settings.timeout
            for name, last in self._last.items()
            if name != other_than
        )
