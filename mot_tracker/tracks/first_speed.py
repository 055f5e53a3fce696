"""A guess at a newborn track's velocity, from its neighbours as far as that has proved right."""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.motion.gaussian import CENTRE, VELOCITY, MotionSettings, scale_of
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Array

_KNOWN_AT = 4  # detections, after which a track's velocity is its own
_NEIGHBOURHOOD = 3.0  # sizes
_MOST_NEIGHBOURS = 100
_MEMORY, _PRIOR_WEIGHT = 20.0, 2.0  # s, and tracks


class FirstSpeed:
    def __init__(self, settings: MotionSettings) -> None:
        self._settings = settings
        self._guesses = np.empty((0, 2))  # each track's neighbours at its birth, in sizes/s
        self._sums = np.zeros((4, 2))  # of 1, guess^2, guess * found and found^2

    @property
    def conformity(self) -> float:
        """How much of its neighbours' velocity a newcomer has."""
        _, guessed, both, _ = self._sums.sum(1)
        return min(max(float((both + 1) / (guessed + 2)), 0), 1) * self._settings.adaptive

    @property
    def variance(self) -> Array:
        """Of the rest (2,), in sizes/s."""
        count, guessed, both, found = self._sums
        share, prior = self.conformity, self._settings.initial_speed**2
        rest = found - 2 * share * both + share**2 * guessed
        return np.maximum((rest + _PRIOR_WEIGHT * prior) / (count + _PRIOR_WEIGHT), prior / 16)

    def add(self, cxwh: Array, roster: Roster, states: Array) -> tuple[Array, Array]:
        """The velocities (B, 2) of new tracks, and their variances."""
        scale = scale_of(cxwh)
        others = states[(roster.hits >= _KNOWN_AT - 1) & (roster.misses == 0)][:_MOST_NEIGHBOURS]
        lengths, their_scale = scale.sum(1, keepdims=True) / 2, scale_of(others)
        offsets = (cxwh[:, None, CENTRE] - others[:, CENTRE]) / (
            _NEIGHBOURHOOD * lengths[..., None]
        )
        unlike = np.log(2 * lengths / their_scale.sum(1)) ** 2
        weights = (1 + (offsets**2).sum(2) + 4 * unlike) ** -2
        guesses = (
            weights @ (others[:, VELOCITY] / their_scale) / (weights.sum(1, keepdims=True) + 0.01)
        )
        self._guesses = np.concatenate([self._guesses, guesses])
        return self.conformity * guesses * scale, self.variance * scale**2

    def keep(self, rows: Array) -> None:
        self._guesses = self._guesses[rows]

    def learn(self, roster: Roster, states: Array, time: float, interval: float) -> None:
        self._sums *= math.exp(-interval / _MEMORY)
        rows = ((roster.hits == _KNOWN_AT) & (roster.seen == time)).nonzero()[0]
        if len(rows) and self._settings.adaptive:
            guess, found = self._guesses[rows], states[rows, VELOCITY] / scale_of(states[rows])
            self._sums += np.sum([np.ones_like(guess), guess**2, guess * found, found**2], 1)
