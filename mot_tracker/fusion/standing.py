"""The place of an object that stands, from all the directions in which it has been seen."""

from __future__ import annotations

import math

from mot_tracker.fusion.plane import Gaussian, product, separation, widened

_SPEED = 0.3  # m/s, below which an object stands
_GATE = 12.0  # squared deviations, beyond which it has moved
_MEMORY = 3.0  # s
_ELONGATED = 4.0  # the ratio of variances from which a place has a vague direction
_CREEP = 0.003  # m^2/s


class Standing:
    """Covariance intersection over time: the weights sum to 1, so nothing counts twice.

    A camera's bearing is far better than its range, so a robot that drives past finds both.
    """

    def __init__(self) -> None:
        self.place: Gaussian | None = None  # None while it moves
        self.duration = 0.0  # s for which it was seen to stand
        self._time = -math.inf

    def update(self, time: float, place: Gaussian, velocity: Gaussian) -> None:
        if time <= self._time:
            return
        old, gap, (u, v) = self.place_at(time), time - self._time, velocity[:2]
        self._time = time
        if math.hypot(u, v) >= _SPEED:
            self.place, self.duration = None, 0.0
        elif old is None or gap > _MEMORY or separation(old, place)[0] > _GATE:
            self.place, self.duration = place, 0.0
        else:
            self.duration += gap
            if _is_round(place):  # several rays fix it already, and memory would only lag
                self.place = place
                return
            share = gap / (gap + min(self.duration, _MEMORY))
            old = old[0] + gap * u, old[1] + gap * v, *old[2:]  # it may be walking slowly
            self.place = product([widened(old, 0, 1 / (1 - share)), widened(place, 0, 1 / share)])

    def place_at(self, time: float) -> Gaussian | None:
        return self.place and widened(self.place, _CREEP * abs(time - self._time))


def _is_round(place: Gaussian) -> bool:
    xx, xy, yy = place[2:]
    return (xx + yy) ** 2 * _ELONGATED < (1 + _ELONGATED) ** 2 * (xx * yy - xy * xy)
