"""Particle sets: states (T, N, 6) as in `motion`, with log weights (T, N)."""

from __future__ import annotations

import numpy as np

from mot_tracker.models.motion import (
    BOX,
    CENTRE,
    SIZE,
    SMALLEST_SIDE,
    VELOCITY,
    Belief,
    Measurement,
    Transition,
)
from mot_tracker.values import Array

_SPEED_CHANGE = 0.1  # in a turn, relative
_MODE_WIDTH = 0.15  # in box sides


def normalise(log_weights: Array) -> Array:
    """Log weights whose exponentials sum to 1 along the last axis."""
    shifted = log_weights - log_weights.max(-1, keepdims=True)
    return np.asarray(shifted - np.log(np.exp(shifted).sum(-1, keepdims=True)))


def systematic(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` sorted indices (T, count) for each row of `weights` (T, N), by systematic resampling."""
    targets, size = weights.shape
    reached = np.cumsum(weights, axis=1, dtype=float)
    reached = np.floor(reached / reached[:, -1:] * count + rng.random((targets, 1))).astype(np.intp)
    copies = np.diff(np.minimum(reached, count), prepend=0)
    return np.tile(np.arange(size), targets).repeat(copies.ravel()).reshape(targets, count)


def gather(states: Array, indices: Array) -> Array:
    """The states (T, N, S) that `indices` (T, K) pick in each row."""
    targets, size, width = states.shape
    return states.reshape(-1, width).take(indices + size * np.arange(targets)[:, None], axis=0)


_POOL = np.random.default_rng(0).standard_normal(2**18)
_POOL.flags.writeable = False


def balanced_noise(shape: tuple[int, int, int], rng: np.random.Generator) -> Array:
    """Standard normal noise (T, N, S) in opposite pairs, so that it adds no drift to a mean."""
    targets, count, width = shape
    half = (targets, (count + 1) // 2, width)
    size = half[0] * half[1] * width
    if size < len(_POOL) // 4:
        # A slice of a fixed pool is ten times cheaper than fresh draws.
        start = rng.integers(len(_POOL) - size)
        noise = _POOL[start : start + size].reshape(half)
    else:
        noise = rng.standard_normal(half)
    return np.stack([noise, -noise], axis=2).reshape(targets, 2 * half[1], width)[:, :count]


def draw(belief: Belief, count: int, rng: np.random.Generator) -> Array:
    """Particles from Gaussians whose centre and velocity are not correlated yet."""
    noise = balanced_noise((len(belief.mean), count, 6), rng)
    return positive_sizes(belief.mean[:, None] + np.sqrt(belief.variance)[:, None] * noise)


def move(states: Array, step: Transition, rng: np.random.Generator) -> Array:
    """Sample the dynamics, then shift each particle as the Kalman gain on the optical flow says."""
    count = len(states)
    axes = np.arange(2)
    # state' = state @ carry + (noise, flow noise) @ shake + offset: one product for each target.
    carry, shake = np.zeros((count, 6, 8)), np.zeros((count, 8, 8))
    spread = np.sqrt(step.noise)
    carry[:, range(4), range(4)] = 1
    carry[:, axes + 4, axes + 4] = step.decay
    carry[:, axes + 4, axes] = carry[:, axes + 4, axes + 6] = step.decay * step.gap
    shake[:, range(6), range(6)] = spread
    shake[:, axes + 4, axes] = shake[:, axes + 4, axes + 6] = spread[:, VELOCITY] * step.gap
    shake[:, axes, axes + 6] = spread[:, CENTRE]
    shake[:, axes + 6, axes + 6] = np.sqrt(step.flow_noise)
    # Columns 6 and 7 hold the particle's own displacement, which the flow is compared with.
    guide = np.zeros((count, 8, 6))
    guide[:, range(6), range(6)] = 1
    guide[:, axes + 6, axes] = -step.flow_gain[:, :2]
    guide[:, axes + 6, axes + 4] = -step.flow_gain[:, 2:]
    moved = states @ (carry @ guide)
    moved += balanced_noise((count, states.shape[1], 8), rng) @ (shake @ guide)
    moved -= step.flow[:, None] @ guide[:, 6:]
    return positive_sizes(moved)


def pull(states: Array, found: Measurement, rng: np.random.Generator) -> Array:
    """Move each particle to its track's detection by the Kalman gain (an ensemble Kalman update)."""
    count = len(states)
    gain = np.zeros((count, 4, 6))
    gain[:, [0, 1, 2, 3, 0, 1], range(6)] = found.gain
    keep = np.tile(np.eye(6), (count, 1, 1))
    keep[:, BOX] -= gain
    noise = balanced_noise((count, states.shape[1], 4), rng)
    pulled = states @ keep + noise @ (np.sqrt(found.noise)[..., None] * gain)
    pulled += found.box[:, None] @ gain
    return positive_sizes(pulled)


def turn(states: Array, gap: Array, chance: Array, rng: np.random.Generator) -> Array:
    """Give each particle, with its track's `chance`, a new heading at some moment of the gap."""
    turning = np.flatnonzero(chance > 0)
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
    """Each set's mean and spread; where `divided` (T,), its dominant mode and the spread about it."""
    weights = weights[:, None]
    mean = weights @ states
    if divided.any():
        mean[divided, 0] = dominant_mode(states[divided], weights[divided, 0])
    offsets = states - mean
    moments = (offsets.transpose(0, 2, 1) * weights) @ offsets
    return Belief(mean[:, 0], moments[:, range(6), range(6)], moments[:, [0, 1], [4, 5]])


def dominant_mode(states: Array, weights: Array) -> Array:
    """The mean state (T, 6) around the densest place of each set, never one between two modes."""
    size = weights[:, None] @ states[..., SIZE]
    places = (states[..., CENTRE] - states[:, :1, CENTRE]) / (_MODE_WIDTH * size)
    x, y = places[..., 0], places[..., 1]
    # The candidates are the particles at evenly spaced quantiles of the weight.
    quantiles = (np.arange(12)[:, None] + 0.5) / 12
    candidates = (np.cumsum(weights, axis=1)[:, None] < quantiles).sum(2).clip(max=x.shape[1] - 1)
    rows = np.arange(len(states))[:, None]
    distance = (x[:, None] - x[rows, candidates, None]) ** 2 + (
        y[:, None] - y[rows, candidates, None]
    ) ** 2
    nearby = weights[:, None] / (1 + distance / 4) ** 2
    centre = nearby[rows[:, 0], nearby.sum(2).argmax(1)]
    # Mean shift with a flat-topped kernel, as wide as a single mode, which it then leaves unbiased.
    for _ in range(2):
        centre /= centre.sum(1, keepdims=True)
        distance = (x - (centre * x).sum(1, keepdims=True)) ** 2 + (
            y - (centre * y).sum(1, keepdims=True)
        ) ** 2
        centre = weights / (1 + (distance / 4) ** 4) + 1e-300
    return np.asarray((centre[:, None] @ states)[:, 0] / centre.sum(1, keepdims=True))
