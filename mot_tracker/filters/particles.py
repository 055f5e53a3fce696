"""Particle sets. A state is centre x and y, width, height, and velocity x and y.

While any target's body turns, its angle comes last.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from mot_tracker.arrays.boxes import CENTRE, SIZE, VELOCITY
from mot_tracker.core.box import SMALLEST_SIDE
from mot_tracker.core.motion.kalman import Axis, State
from mot_tracker.core.motion.transition import sampling_step
from mot_tracker.values import Array

ANGLE = 6  # its column
_POOL_ROWS = 2**17
_SPEED_CHANGE = 0.1  # in a turn, relative
_MODE_WIDTH = 0.3  # in box sides
_MODE_CANDIDATES = 8  # particles, from the best of which the search for the mode starts

# A step's matrix has six rows for the old state, six for standard noise, and one for the offset.
# These are the row and the column of each coefficient along x; those along y are one further.
_X, _WIDTH, _VX, _NOISE, _OFFSET = 0, 2, 4, 6, 12
_ALONG_X = [
    *((_X, _X), (_VX, _X), (_X, _VX), (_VX, _VX), (_WIDTH, _WIDTH)),
    *((_NOISE + _X, _X), (_NOISE + _X, _VX), (_NOISE + _VX, _VX), (_NOISE + _WIDTH, _WIDTH)),
    *((_OFFSET, _X), (_OFFSET, _VX), (_OFFSET, _WIDTH)),
]
_ALONG_Y = [(min(row + 1, _OFFSET), column + 1) for row, column in _ALONG_X]
_ROWS, _COLUMNS = np.array(_ALONG_X + _ALONG_Y).T


@dataclass
class Particles:
    """One track's."""

    states: Array  # (N, 6), or 7 with an angle
    weights: Array  # (N,), which sum to 1
    group: int = -1  # tracks with one number from 0 up share joint particles, and so their weights
    agility: Array | None = None  # (2,): see `manoeuvres`


def to_weights(log_weights: Array) -> Array:
    """Weights that sum to 1 along the last axis."""
    weights: Array = np.exp(log_weights - log_weights.max(-1, keepdims=True))
    weights /= weights.sum(-1, keepdims=True)
    return weights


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


def prepare_noise() -> None:
    """Fill the pools now, since that would hold up the first image."""
    for width in (2, ANGLE):
        _noise_pool(width)


def noise(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Standard normal noise (T, N, S) in opposite pairs, so that it adds no drift to a mean.

    It is a random slice of a fixed pool where that is large enough, at a tenth of the cost.
    """
    targets, count, width = shape
    even = count + count % 2
    if targets * even <= _POOL_ROWS // 2:
        start = 2 * int(rng.integers((_POOL_ROWS - targets * even) // 2))
        drawn = _noise_pool(width)[start : start + targets * even]
    else:
        half = rng.standard_normal((targets * even // 2, 1, width))
        drawn = np.concatenate([half, -half], axis=1)
    return drawn.reshape(targets, even, width)[:, :count]


def step_matrices(coefficients: list[list[float]]) -> Array:
    """The matrices (T, 13, 6) of the steps that `core.motion.transition` describes."""
    matrices = np.zeros((len(coefficients), _OFFSET + 1, 6))
    if coefficients:
        matrices[:, _ROWS, _COLUMNS] = coefficients
    return matrices


def draw(gaussians: list[State], count: int, rng: np.random.Generator) -> Array:
    steps = step_matrices([sampling_step(gaussian) for gaussian in gaussians])
    return move(np.zeros((len(gaussians), count, 6)), steps, rng)


def move(states: Array, steps: Array, rng: np.random.Generator) -> Array:
    """Sample a linear Gaussian step for each of the states (T, N, 6)."""
    moved = states[..., :ANGLE] @ steps[:, :_NOISE]
    moved += noise(moved.shape, rng) @ steps[:, _NOISE:_OFFSET]
    moved += steps[:, _OFFSET:]
    if states.shape[2] > ANGLE:
        moved = np.concatenate([moved, states[..., ANGLE:]], 2)
    return positive_sizes(moved)


def turn(states: Array, gap: float, chance: Array, rng: np.random.Generator) -> Array:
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
    states[rows, columns, CENTRE] += (old - new) * gap * rng.random((len(rows), 1))
    states[rows, columns, VELOCITY] = new
    return states


def positive_sizes(states: Array) -> Array:
    if states.size and min(states[..., 2].min(), states[..., 3].min()) < SMALLEST_SIDE:
        states[..., SIZE] = np.maximum(np.abs(states[..., SIZE]), SMALLEST_SIDE)
    return states


def summarise(states: Array, weights: Array, is_multimodal: Array) -> list[State]:
    """Each set's mean, or its dominant mode if it may have several, and the spread about that."""
    weights = weights[:, None]
    means = weights @ states
    if is_multimodal.any():
        means[is_multimodal, 0] = dominant_mode(states[is_multimodal], weights[is_multimodal, 0])
    offsets: Array = states - means
    moments = (offsets.transpose(0, 2, 1) * weights) @ offsets
    return [
        State(_axis(mean, moment, 0), _axis(mean, moment, 1))
        for mean, moment in zip(means[:, 0].tolist(), moments.tolist(), strict=True)
    ]


def mean_angle(own: Particles, estimate: State, before: float) -> float:
    """The body's axis among the particles near the estimate, by the least turn from `before`."""
    box = estimate.box
    squares = np.square((own.states[:, CENTRE] - (box.x, box.y)) / (_MODE_WIDTH * box.side)).sum(1)
    doubled = (own.weights / (1 + squares) ** 2) @ np.exp(2j * (own.states[:, ANGLE] - before))
    return before + float(np.angle(doubled)) / 2


def _axis(mean: list[float], moments: list[list[float]], axis: int) -> Axis:
    centre, size, velocity = _X + axis, _WIDTH + axis, _VX + axis
    variances = moments[centre][centre], moments[size][size], moments[velocity][velocity]
    return Axis(mean[centre], mean[size], mean[velocity], *variances, moments[centre][velocity])


def dominant_mode(states: Array, weights: Array) -> Array:
    """The mean state (T, 6) around the densest place of each set, never one between two modes."""
    width = _MODE_WIDTH * (weights[:, None] @ states)[:, 0, SIZE]
    x, y = (
        ((states[..., axis] - states[:, :1, axis]) / width[:, axis, None]).astype(np.float32)
        for axis in (0, 1)
    )
    rows, candidates = np.arange(len(states))[:, None], quantiles(weights, _MODE_CANDIDATES)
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
