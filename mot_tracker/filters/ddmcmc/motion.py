"""The Kalman filter of eq. 14 to 17, on one track's centre and size.

Variances are in units of the target's size squared. x and y share theirs, as do width and height.
Time only enters as a distance, so the same code runs backwards over a reversed track.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mot_tracker.filters.ddmcmc.context import Levels
from mot_tracker.filters.ddmcmc.regions import Rectangle
from mot_tracker.filters.ddmcmc.settings import DdmcmcSettings
from mot_tracker.values import Array

_FIRST_SPEED, _FIRST_GROWTH = 2.0, 0.3  # sizes/s: the spread before a second rectangle is seen
_GROWTH_LASTS = 0.5  # s
_TAIL = 8.0  # degrees of freedom of a measured rectangle's t distribution
_TAIL_LOSS = 50.0  # more of them per s^2 unseen: after a long gap, a far box is another object
_LOST_AFTER, _LOST_FACTOR = (0.2, 1.0), 1.5  # s unseen, between which a link's cost rises; per s
_GUESS_DOUBT = 6.0  # in units of R
_DRAWN_ERROR = 0.03  # sizes: what a drawn rectangle adds to the error when it is smoothed
_SHARED_ERROR = 0.15  # sizes: of the default filter's box for a track that shares a region


class PlaneState(NamedTuple):
    """A pair of values in pixels, their rates, and the covariance of one value and its rate."""

    value: complex
    rate: complex
    variance: float
    cross: float
    rate_variance: float


class NodeState(NamedTuple):
    node: Rectangle  # the last that it has seen
    centre: PlaneState
    size: PlaneState


class Motion:
    """Q and R are those of a node's context, or else the settings'."""

    def __init__(self, settings: DdmcmcSettings) -> None:
        errors = settings.centre_noise**2, settings.size_noise**2
        drifts = settings.centre_acceleration**2, settings.size_acceleration**2
        self._given = Levels(*errors, *drifts)
        self._variances = np.repeat([errors, (0, 0), drifts], 2, axis=1)

    def levels(self, node: Rectangle) -> Levels:
        return node.context.levels or self._given

    def variances(self, node: Rectangle) -> Array:
        """Error, wander and acceleration (3, 4) of the node's cxwh, in pixels."""
        variances, area = node.context.variances, node.size.real * node.size.imag
        if variances is None:
            variances = self._variances * area
        if node.guessed or node.within:
            variances = variances.copy()
            variances[0] = variances[0] * node.noise + _DRAWN_ERROR**2 * area
        return variances

    def start(self, node: Rectangle, velocity: complex = 0j) -> NodeState:
        centre_r, size_r = self._errors(node)
        return NodeState(
            node,
            PlaneState(node.centre, velocity, centre_r * node.noise, 0.0, _FIRST_SPEED**2),
            PlaneState(node.size, 0j, size_r * node.noise, 0.0, _FIRST_GROWTH**2),
        )

    def predict(self, state: NodeState, time: float, shift: complex = 0j) -> NodeState:
        """`shift` is how far the camera has moved the target meanwhile."""
        node, centre, before = state
        gap, levels = abs(time - node.time), self.levels(node)
        fade = math.exp(-gap / _GROWTH_LASTS)
        size = _advance(
            *(before, _GROWTH_LASTS * (1 - fade), fade),
            *(levels.size_acceleration, levels.size_wander * gap, 0j),
        )
        if size.value.real < before.value.real / 2 or size.value.imag < before.value.imag / 2:
            size = size._replace(value=before.value, rate=0j)  # it would shrink to nothing
        wander = levels.centre_wander * gap
        return NodeState(
            node, _advance(centre, gap, 1.0, levels.centre_acceleration, wander, shift), size
        )

    def observe(self, state: NodeState, node: Rectangle) -> tuple[NodeState, float]:
        """The state after `node`, and the node's term of S_mot: log |S| / |R| + e' S^-1 e."""
        last, centre, size = self.predict(
            state, node.time, state.node.context.shift_to(node.context)
        )
        levels, (centre_r, size_r) = self.levels(last), self._errors(node)
        centre_s = centre.variance + centre_r * node.noise
        size_s = size.variance + size_r * node.noise
        centre_e, size_e = node.centre - centre.value, node.size - size.value
        distance = _square(centre_e, levels.centre_stretch) / centre_s
        distance += _square(size_e, levels.size_stretch) / size_s
        distance /= size.value.real * size.value.imag
        cost = 2 * math.log(centre_s * size_s / (centre_r * size_r))
        gap = abs(node.time - last.time)
        if node.guessed:
            cost += distance * node.noise
            # It came from the prediction, so it must not be allowed to confirm it.
            centre_s += _GUESS_DOUBT * centre_r
            size_s += _GUESS_DOUBT * size_r
        else:  # a detector errs grossly now and then
            tail = _TAIL + _TAIL_LOSS * gap * gap
            cost += (tail + 4) * math.log1p(distance / tail)
        if gap > _LOST_AFTER[0]:
            cost *= 1 + _LOST_FACTOR * (min(gap, _LOST_AFTER[1]) - _LOST_AFTER[0])
        centre, size = _correct(centre, centre_e, centre_s), _correct(size, size_e, size_s)
        return NodeState(node, centre, size), cost

    def _errors(self, node: Rectangle) -> tuple[float, float]:
        levels, vague = self.levels(node), _SHARED_ERROR**2 if node.within else 0.0
        return levels.centre_error + vague, levels.size_error + vague


def _square(error: complex, stretch: float) -> float:
    return error.real * error.real / stretch + error.imag * error.imag * stretch


def _advance(
    axis: PlaneState, gap: float, fade: float, q: float, wander: float, shift: complex
) -> PlaneState:
    value, rate, variance, cross, rate_variance = axis
    return PlaneState(
        value + gap * rate + shift,
        fade * rate,
        variance + wander + gap * (2 * cross + gap * (rate_variance + q * gap / 3)),
        fade * (cross + gap * (rate_variance + q * gap / 2)),
        fade * fade * rate_variance + q * gap,
    )


def _correct(axis: PlaneState, error: complex, spread: float) -> PlaneState:
    value, rate, variance, cross, rate_variance = axis
    gain, rate_gain = variance / spread, cross / spread
    return PlaneState(
        value + gain * error,
        rate + rate_gain * error,
        variance * (1 - gain),
        cross * (1 - gain),
        rate_variance - rate_gain * cross,
    )
