"""Particle sets: states (T, N, 6) as in `gaussian`, with log weights (T, N)."""

from __future__ import annotations

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from mot_tracker.motion.gaussian import (
    BOX,
    CENTRE,
    MEASURED_BY,
    SIZE,
    SMALLEST_SIDE,
    VELOCITY,
    Belief,
    Measurement,
    Transition,
)
from mot_tracker.values import Array

_IDENTITY, _XY, _STATE = np.eye(6), np.arange(2), np.arange(6)
_FLOW_GAINS = np.eye(12)[[0, 7, 4, 11]]  # their places among the effects of x and y on a state
_STAYS, _DISPLACES, _ADVANCES = np.diag([0, 0, 1, 1, 1, 1.0]), np.eye(6, 2), np.eye(6, 2, -4)
_POOL_ROWS = 2**17
_SPEED_CHANGE = 0.1  # in a turn, relative
_MODE_WIDTH = 0.3  # in box sides


def normalise(log_weights: Array) -> Array:
    """Log weights whose exponentials sum to 1 along the last axis."""
    shifted = log_weights - log_weights.max(-1, keepdims=True)
    return np.asarray(shifted - np.log(np.exp(shifted).sum(-1, keepdims=True)))


def systematic(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Sorted indices (T, count) for the rows of `weights` (T, N), by systematic resampling."""
    targets, size = weights.shape
    reached = weights.cumsum(1, float)
    reached = np.floor(reached / reached[:, -1:] * count + rng.random((targets, 1))).astype(np.intp)
    copies = np.minimum(reached, count)
    copies[:, 1:] -= copies[:, :-1].copy()
    return np.arange(size)[None].repeat(targets, 0).repeat(copies.ravel()).reshape(targets, count)


def gather(states: Array, indices: Array) -> Array:
    """The states (T, N, S) that `indices` (T, K) pick in each row."""
    targets, size, width = states.shape
    return states.reshape(-1, width).take(indices + size * np.arange(targets)[:, None], axis=0)


def shuffled(values: Array, rng: np.random.Generator) -> Array:
    """Each row of `values` (T, K) in its own order: one fixed shuffle, from a random start."""
    rows, length = values.shape
    order = _rotations(length)[rng.choice(length, rows, replace=rows > length)]
    return values.take(order + length * np.arange(rows)[:, None])


@lru_cache(maxsize=4)
def _rotations(length: int) -> Array:
    order = np.random.default_rng(length).permutation(length)
    return np.lib.stride_tricks.sliding_window_view(np.tile(order, 2), length)


def quantiles(weights: Array, count: int) -> Array:
    """The indices (T, count) at evenly spaced quantiles of `weights` (T, N): a fixed sample."""
    levels = (np.arange(count)[:, None] + 0.5) / count
    below = (np.cumsum(weights, axis=1)[:, None] < levels).sum(2)
    return np.asarray(np.minimum(below, weights.shape[1] - 1))


@cache
def _noise_pool(width: int) -> Array:
    half = np.random.default_rng(width).standard_normal((_POOL_ROWS // 2, 1, width))
    return np.concatenate([half, -half], axis=1).reshape(_POOL_ROWS, width)


def _noise(shape: tuple[int, int, int], rng: np.random.Generator) -> Array:
    """Standard normal noise (T, N, S) in opposite pairs, so that it adds no drift to a mean.

    It is a random slice of a fixed pool where that is large enough, at a tenth of the cost.
    """
    targets, count, width = shape
    even = count + count % 2
    if targets * even <= _POOL_ROWS // 2:
        start = 2 * int(rng.integers((_POOL_ROWS - targets * even) // 2))
        noise = _noise_pool(width)[start : start + targets * even]
    else:
        half = rng.standard_normal((targets * even // 2, 1, width))
        noise = np.concatenate([half, -half], axis=1)
    return noise.reshape(targets, even, width)[:, :count]


def draw(belief: Belief, count: int, rng: np.random.Generator) -> Array:
    """Particles from Gaussians."""
    noise = _noise((len(belief.mean), count, 6), rng)
    slope = belief.cross / np.maximum(belief.variance[:, CENTRE], 1e-300)  # of velocity on centre
    variance = belief.variance.copy()
    variance[:, VELOCITY] -= slope * belief.cross
    offsets = np.sqrt(np.maximum(variance, 0))[:, None] * noise
    offsets[..., VELOCITY] += slope[:, None] * offsets[..., CENTRE]
    return positive_sizes(belief.mean[:, None] + offsets)


def move(
    states: Array, step: Transition, rng: np.random.Generator, found: Measurement | None = None
) -> Array:
    """Sample the dynamics, then shift each particle by the Kalman gains on flow and on `found`."""
    linear = _moving(step)
    return _apply(states, linear if found is None else linear.then(_pulling(found)), rng)


def pull(states: Array, found: Measurement, rng: np.random.Generator) -> Array:
    """Move each particle to its track's detection by the Kalman gain: an ensemble Kalman update."""
    return _apply(states, _pulling(found), rng)


class _Linear(NamedTuple):
    """For each track, state' = state @ carry + standard noise @ shake + offset."""

    carry: Array  # (T, 6, 6)
    shake: Array  # (T, noises, 6)
    offset: Array  # (T, 1, 6)

    def then(self, second: _Linear) -> _Linear:
        shake = np.concatenate([self.shake @ second.carry, second.shake], axis=1)
        return _Linear(self.carry @ second.carry, shake, self.offset @ second.carry + second.offset)


def _apply(states: Array, linear: _Linear, rng: np.random.Generator) -> Array:
    targets, count, _ = states.shape
    moved = states @ linear.carry
    moved += _noise((targets, count, linear.shake.shape[1]), rng) @ linear.shake
    moved += linear.offset
    return positive_sizes(moved)


def _moving(step: Transition) -> _Linear:
    gain = step.flow_gain.dot(_FLOW_GAINS).reshape(-1, 2, 6)
    # What a change in each part of the state becomes within the step, once compared with the flow.
    effect = _STAYS + (_DISPLACES + step.gap[..., None] * _ADVANCES) @ (_IDENTITY[CENTRE] - gain)
    factors = np.concatenate([np.ones(step.decay.shape), step.swell, step.decay], 1)
    carry = factors[..., None] * effect
    carry[:, CENTRE] = _IDENTITY[CENTRE]
    spread = np.sqrt(np.concatenate([step.noise, step.flow_noise], 1))
    shake = spread[..., None] * np.concatenate([effect, gain], 1)
    return _Linear(carry, shake, step.flow[:, None] @ gain + step.drift[:, None])


def _pulling(found: Measurement) -> _Linear:
    gain = np.zeros((len(found.gain), 6, 6))
    gain[:, MEASURED_BY, _STATE] = found.gain
    shake = np.sqrt(found.noise)[..., None] * gain[:, BOX]
    return _Linear(_IDENTITY - gain, shake, found.box[:, None] @ gain[:, BOX])


def turn(states: Array, gap: Array, chance: Array, rng: np.random.Generator) -> Array:
    """Give each particle, with its track's `chance`, a new heading at some moment of the gap."""
    turning = chance.nonzero()[0]
    if not len(turning):
        return states
    rows, columns = np.nonzero(rng.random((len(turning), states.shape[1])) < chance[turning, None])
    rows = turning[rows]
    old = states[rows, columns, VELOCITY]
    heading = rng.uniform(0, 2 * np.pi, len(rows))
    speed = np.hypot(*old.T) * np.exp(_SPEED_CHANGE * rng.standard_normal(len(rows)))
    new = speed[:, None] * np.stack([np.cos(heading), np.sin(heading)], 1)
    states = states.copy()
    states[rows, columns, CENTRE] += (old - new) * gap[rows] * rng.random((len(rows), 1))
    states[rows, columns, VELOCITY] = new
    return states


def positive_sizes(states: Array) -> Array:
    if states.size and min(states[..., 2].min(), states[..., 3].min()) < SMALLEST_SIDE:
        states[..., SIZE] = np.maximum(np.abs(states[..., SIZE]), SMALLEST_SIDE)
    return states


def summarise(states: Array, weights: Array, divided: Array) -> Belief:
    """Each set's mean, or where `divided` (T,) its dominant mode, and the spread about that."""
    weights = weights[:, None]
    mean = weights @ states
    if divided.any():
        mean[divided, 0] = dominant_mode(states[divided], weights[divided, 0])
    offsets: Array = states - mean
    moments = (offsets.transpose(0, 2, 1) * weights) @ offsets
    return Belief(mean[:, 0], moments[:, _STATE, _STATE], moments[:, _XY, _XY + 4])


def dominant_mode(states: Array, weights: Array) -> Array:
    """The mean state (T, 6) around the densest place of each set, never one between two modes."""
    width = _MODE_WIDTH * (weights[:, None] @ states)[:, 0, SIZE]
    x, y = (
        ((states[..., axis] - states[:, :1, axis]) / width[:, axis, None]).astype(np.float32)
        for axis in (0, 1)
    )
    rows, candidates = np.arange(len(states))[:, None], quantiles(weights, 8)
    squares = (x[:, None] - x[rows, candidates, None]) ** 2
    squares += (y[:, None] - y[rows, candidates, None]) ** 2
    nearby = weights.astype(np.float32)[:, None] / (1 + squares) ** 2
    share = nearby[rows[:, 0], nearby.sum(2).argmax(1)] + 1e-30
    # Mean shift with a flat-topped kernel, which leaves the mean of a single mode as it is.
    for _ in range(2):
        share /= share.sum(1, keepdims=True)
        squares = (x - (share * x).sum(1, keepdims=True)) ** 2
        squares += (y - (share * y).sum(1, keepdims=True)) ** 2
        share = weights / (1 + np.square(np.square(squares, dtype=float))) + 1e-300
    return np.asarray((share[:, None] @ states)[:, 0] / share.sum(1, keepdims=True))
