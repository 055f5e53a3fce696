"""What the tracker's steps cost, and so how many of them there is time for."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator

_BUSY_SHARE = 0.6  # of real time, for following images
_ALWAYS_AFFORDABLE = 0.05  # s
_OUTPUT_STEPS = 1.6  # that are taken for each image that is answered at once, replays included
_COST_RATE = 0.1  # per step, at which the cost of earlier ones is forgotten


class Pacer:
    """Without a `clock`, as for a bag, nothing waits and every step is affordable."""

    def __init__(self, clock: Callable[[], float] | None) -> None:
        self._clock = clock
        self._mean_cost = self._peak_cost = 0.0  # s; the peak fades
        self.reset()

    def reset(self) -> None:
        self._saved_at: float | None = None
        self._budget = _ALWAYS_AFFORDABLE  # s that may be spent on images between detections

    @contextlib.contextmanager
    def timing_a_step(self) -> Iterator[None]:
        began = self._clock() if self._clock else 0.0
        yield
        cost = self.waited(began)
        self._mean_cost += _COST_RATE * (cost - self._mean_cost)
        self._peak_cost = max(cost, (1 - _COST_RATE) * self._peak_cost)

    def waited(self, since: float) -> float:
        return self._clock() - since if self._clock else 0.0

    def may_overrun(self, since: float, period: float) -> bool:
        """Whether one more step may hold up an image that is due `period` s after `since`."""
        return self.waited(since) + self._peak_cost > _BUSY_SHARE * period

    def steps_at_once(self) -> int:
        """How many steps take too little time to hold anything up for long."""
        return self._steps_within(_ALWAYS_AFFORDABLE)

    def save_up(
        self, now: float, answer_period: float, max_backlog: float, is_behind: bool
    ) -> None:
        """Save the spare time since the last call. `answer_period` is 0 if no image is answered."""
        elapsed = 0.0 if self._saved_at is None else max(now - self._saved_at, 0.0)
        self._saved_at, share = now, _BUSY_SHARE
        if answer_period:
            share = max(share - _OUTPUT_STEPS * self._mean_cost / answer_period, 0.0)
        if not is_behind:
            most = max(max_backlog / 2, _ALWAYS_AFFORDABLE)
            self._budget = min(self._budget + share * elapsed, most)

    def spend(self, wanted: int) -> int:
        """As many of the `wanted` steps as the saved time pays for."""
        count = min(wanted, self._steps_within(self._budget))
        self._budget = max(self._budget - count * self._mean_cost, 0.0)
        return count

    def _steps_within(self, seconds: float) -> int:
        return int(seconds / max(self._mean_cost, 1e-6))
