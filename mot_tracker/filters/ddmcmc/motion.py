"""The Kalman filter of eq. 14 to 17, on one track's centre and size.

Variances are in units of the target's size squared. x and y share theirs, as do width and height.
Time only enters as a distance, so the same code runs backwards over a reversed track.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from mot_tracker.filters.ddmcmc.regions import Rectangle
from mot_tracker.filters.ddmcmc.settings import DdmcmcSettings

_FIRST_SPEED, _FIRST_GROWTH = 2.0, 0.3  # sizes/s: the spread before a second rectangle is seen
_GROWTH_LASTS = 0.5  # s
_GUESS_DOUBT = 6.0
_TAIL_LOSS = 50.0  # more of them per s^2 unseen: over a long gap, a far box is another object
_TAIL = 8.0  # degrees of freedom of a measured rectangle's t distribution
_TAIL_LOSS = 50.0  # more of them per s^2 unseen: after a long gap, a far box is another object
_LOST_AFTER, _LOST_FACTOR = (0.2, 1.0), 1.5  # s unseen, between which a link's cost rises; per s
_GUESS_DOUBT = 6.0  # in units of R


class Axis(NamedTuple):
    """A pair of values in pixels, their rates, and the covariance of one value and its rate."""

    value: complex
    rate: complex
    variance: float
    cross: float
    rate_variance: float


class State(NamedTuple):
    time: float
    centre: Axis
    size: Axis


class Motion:
    def __init__(self, settings: DdmcmcSettings) -> None:
        self._centre_q, self._size_q = (
            settings.centre_acceleration**2,
            settings.size_acceleration**2,
        )
        self._centre_r, self._size_r = settings.centre_noise**2, settings.size_noise**2

    def start(self, node: Rectangle, velocity: complex = 0j) -> State:
        return State(
            node.time,
            Axis(node.centre, velocity, self._centre_r * node.noise, 0.0, _FIRST_SPEED**2),
            Axis(node.size, 0j, self._size_r * node.noise, 0.0, _FIRST_GROWTH**2),
        )

    def predict(self, state: State, time: float) -> State:
        gap = abs(time - state.time)
        fade = math.exp(-gap / _GROWTH_LASTS)
        size = _advance(state.size, _GROWTH_LASTS * (1 - fade), fade, self._size_q)
        before = state.size.value
        if size.value.real < before.real / 2 or size.value.imag < before.imag / 2:
            size = size._replace(value=before, rate=0j)  # it would shrink to nothing
        return State(time, _advance(state.centre, gap, 1.0, self._centre_q), size)

    def observe(self, state: State, node: Rectangle) -> tuple[State, float]:
        """The state after `node`, and the node's term of S_mot: log |S| / |R| + e' S^-1 e."""
        _, centre, size = self.predict(state, node.time)
        centre_s = centre.variance + self._centre_r * node.noise
        size_s = size.variance + self._size_r * node.noise
        centre_e, size_e = node.centre - centre.value, node.size - size.value
        distance = abs(centre_e) ** 2 / centre_s + abs(size_e) ** 2 / size_s
        distance /= size.value.real * size.value.imag
        cost = 2 * math.log(centre_s * size_s / (self._centre_r * self._size_r))
        gap = abs(node.time - state.time)
        if node.guessed:
            cost += distance * node.noise
            # It came from the prediction, so it must not be allowed to confirm it.
            centre_s += _GUESS_DOUBT * self._centre_r
            size_s += _GUESS_DOUBT * self._size_r
        else:  # a detector errs grossly now and then
            tail = _TAIL + _TAIL_LOSS * gap * gap
            cost += (tail + 4) * math.log1p(distance / tail)
        if gap > _LOST_AFTER[0]:
            cost *= 1 + _LOST_FACTOR * (min(gap, _LOST_AFTER[1]) - _LOST_AFTER[0])
        centre, size = _correct(centre, centre_e, centre_s), _correct(size, size_e, size_s)
        return State(node.time, centre, size), cost

    def smooth(self, state: State, later: Sequence[Rectangle]) -> State:
        """`state`, corrected by the rectangles that follow it."""
        if not later:
            return state
        back = self.start(later[-1])
        for node in later[-2::-1]:
            back = self.observe(back, node)[0]
        back = self.predict(back, state.time)
        return State(state.time, _fuse(state.centre, back.centre), _fuse(state.size, back.size))


def _advance(axis: Axis, gap: float, fade: float, q: float) -> Axis:
    value, rate, variance, cross, rate_variance = axis
    return Axis(
        value + gap * rate,
        fade * rate,
        variance + gap * (2 * cross + gap * (rate_variance + q * gap / 3)),
        fade * (cross + gap * (rate_variance + q * gap / 2)),
        fade * fade * rate_variance + q * gap,
    )


def _correct(axis: Axis, error: complex, spread: float) -> Axis:
    value, rate, variance, cross, rate_variance = axis
    gain, rate_gain = variance / spread, cross / spread
    return Axis(
        value + gain * error,
        rate + rate_gain * error,
        variance * (1 - gain),
        cross * (1 - gain),
        rate_variance - rate_gain * cross,
    )


def _fuse(ahead: Axis, back: Axis) -> Axis:
    """The product of a forward and a backward estimate, whose rate has the opposite sign."""
    a, b = ahead.variance + back.variance, ahead.cross - back.cross
    c = ahead.rate_variance + back.rate_variance
    determinant = a * c - b * b
    error, rate_error = back.value - ahead.value, -back.rate - ahead.rate
    pull = (c * error - b * rate_error) / determinant
    rate_pull = (a * rate_error - b * error) / determinant
    p, x = ahead.variance, ahead.cross
    return ahead._replace(
        value=ahead.value + p * pull + x * rate_pull,
        rate=ahead.rate + x * pull + ahead.rate_variance * rate_pull,
        variance=p - (c * p * p - 2 * b * p * x + a * x * x) / determinant,
    )
