"""Whether look-alikes that meet tend to cross or to bounce in this stream."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.association.contacts import LOOK_ALIKE, Contact
from mot_tracker.core.box import overlap
from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.copying import Immutable, Mutable
from mot_tracker.core.numbers import length
from mot_tracker.core.tolerances import AFTERMATH
from mot_tracker.core.track import Track

_FIRST_SHARE: Final = 0.5
_PRIOR_MEETINGS: Final = 1.0
_KEPT: Final = 0.5  # the share by which the relative velocity of two that cross may seem to change
_STEEPNESS: Final = 3.0  # even a weak repulsion turns a crossing into a bounce, so it falls fast
_LEAST_SPEED: Final = 0.5  # sizes/s of approach; slower ones have no course to keep
_MOST_MEETINGS: Final = 64  # at a time; this bounds the cost


class _Meeting(Immutable):
    def __init__(self, vx: float, vy: float, time: float) -> None:
        self.vx = vx  # of the first track less the second, when they met
        self.vy = vy
        self.time = time  # when they last overlapped


class Bounces(Mutable):
    def __init__(self, memory: Memory) -> None:
        self.share = memory.mean(_FIRST_SHARE, _PRIOR_MEETINGS)  # of meetings that change a course
        self._meetings: dict[tuple[Track, Track], _Meeting] = {}

    @property
    def readiness(self) -> float:
        """The factor on turns and repulsion in a meeting: 1 at first, and less where all cross."""
        return math.pow(min(self.share.value / _FIRST_SHARE, 1.0), _STEEPNESS)

    def learn(self, contacts: list[Contact], time: float) -> None:
        for contact in contacts:
            first, second = contact.first, contact.second
            if contact.likeness > LOOK_ALIKE and overlap(first.state.box, second.state.box) > 0:
                self._note(first, second, time)
        for (first, second), meeting in list(self._meetings.items()):
            if time - meeting.time > AFTERMATH:
                del self._meetings[first, second]
                self._count(first, second, meeting)

    def _note(self, first: Track, second: Track, time: float) -> None:
        met = self._meetings.get((first, second))
        if met is not None:
            self._meetings[first, second] = _Meeting(met.vx, met.vy, time)
        elif len(self._meetings) < _MOST_MEETINGS:
            vx, vy = _relative_velocity(first, second)
            self._meetings[first, second] = _Meeting(vx, vy, time)

    def _count(self, first: Track, second: Track, met: _Meeting) -> None:
        is_followed = not (first.history.misses or second.history.misses)
        if is_followed and length(met.vx, met.vy) > _LEAST_SPEED * first.state.box.side:
            vx, vy = _relative_velocity(first, second)
            has_crossed = length(vx - met.vx, vy - met.vy) < _KEPT * length(met.vx, met.vy)
            self.share.add(0.0 if has_crossed else 1.0, 1.0)


def _relative_velocity(first: Track, second: Track) -> tuple[float, float]:
    one, other = first.state, second.state
    return one.x.velocity - other.x.velocity, one.y.velocity - other.y.velocity
