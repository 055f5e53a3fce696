"""The usual interval of a stream, and whether its stamps come in bursts."""

from __future__ import annotations

import itertools
import statistics
from collections import deque

# No usual camera is this fast, so frames whose stamps are closer were stamped on arrival.
BUNCHED = 0.004  # s

_WINDOW = 128  # steps
_RECENT = 9  # steps, or bursts
_LARGEST_BURST = 24  # frames; more that are bunched come from a fast camera
_SHORT = 1 / 3  # of the mean step
_LONGEST_SHORT = 0.025  # s
_TELLING_CHANGES = (0.15, 0.7)  # 1 - IoU; above a detector's noise, and still overlapping
_ALIKE = 1.5  # as a ratio


class Cadence:
    """Learns from the steps between a stream's stamps. Call `update` before reading from it.

    A burst is a long step and the short ones after it. Its frames were taken evenly over that time.
    """

    def __init__(self) -> None:
        self.interval = 0.0  # s between frames; 0 until it is known
        self.is_bursty = False
        self.burst_size = 1  # frames, in the largest of late
        self._steps: deque[tuple[float, float | None]] = deque(maxlen=_WINDOW)

    def __len__(self) -> int:
        return len(self._steps)

    def add(self, step: float, change: float | None = None) -> None:
        """`change` is how much the picture changed over the step, from 0 to 1, if measured."""
        self._steps.append((step, change))

    def needs_change(self, step: float) -> bool:
        """Whether the change over this step could show a burst that the steps alone do not."""
        recent = [step, *(earlier for earlier, _ in itertools.islice(reversed(self._steps), 3))]
        return step >= BUNCHED and any(BUNCHED <= one <= _LONGEST_SHORT for one in recent)

    def update(self) -> None:
        steps = [step for step, _ in self._steps]
        if len(steps) < _LARGEST_BURST and max(steps, default=0.0) < BUNCHED:
            return  # this may be the first burst
        limit = self._longest_short_step(steps)
        self.is_bursty = sum(step <= limit for step in steps[-_RECENT:]) >= 2
        starts = [index for index, step in enumerate(steps) if step > limit]
        # In bursts, the last one may still grow.
        ends = starts[1:] if self.is_bursty else [*starts[1:], len(steps)]
        bursts = [steps[start:end] for start, end in zip(starts, ends, strict=False)][-_RECENT:]
        if not bursts and starts and len(steps) < _WINDOW:  # the stream began in a burst
            bursts = [steps[: starts[0] + 1]]
        if bursts:
            self.interval = statistics.median_low(sum(burst) / len(burst) for burst in bursts)
            self.burst_size = max(map(len, bursts))

    def _longest_short_step(self, steps: list[float]) -> float:
        """A step that is not bunched is in a burst only if things move as far as in a long one."""
        runs = itertools.groupby(steps, lambda step: 0 < step < BUNCHED)
        if any(is_bunched and len(list(run)) >= _LARGEST_BURST for is_bunched, run in runs):
            return 0.0
        usual = sorted(steps)[:-1] if len(steps) > _LARGEST_BURST else steps  # less one pause
        limit = min(_SHORT * statistics.fmean(usual), _LONGEST_SHORT)
        measured = [(step, change) for step, change in self._steps if change is not None]
        short = [change for step, change in measured if step <= limit]
        long = [change for step, change in measured if step > limit]
        if short and long:
            changes = statistics.median(short), statistics.median(long)
            least, most = _TELLING_CHANGES
            if least < min(changes) and max(changes) < min(most, _ALIKE * min(changes)):
                return limit
        return min(limit, BUNCHED)
