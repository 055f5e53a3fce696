"""Which kind of motion explains a track's detections: a bank of Kalman filters, side by side.

Each of x, y, width and height runs through every model. A model fixes only how motion compares
with the detector's error; the size of that error is estimated beside it. The models that predict
best, for this track and in this stream, say how lively the target is and how exactly it is seen.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from mot_tracker.motion.gaussian import scale_of
from mot_tracker.motion.table import Table
from mot_tracker.values import Array

# Acceleration and wander in a second, as multiples of the detector's error.
_SMOOTH = [(1, 0.5), (4, 0.5), (16, 0.5), (64, 0.5), (300, 1)]
_ROUGH = [(2, 4), (12, 5), (10, 25)]
_MODELS = np.array(_SMOOTH + _ROUGH, np.float32)
_ACCELERATION, _WANDER = _MODELS.T**2
_TRAITS, _EACH = 2 * np.log(_MODELS).T[:, None, None], np.ones(len(_MODELS), np.float32)
_DAMPING = np.array([[0], [0], [0.5], [0.5]], np.float32)  # 1/s; no size grows for ever
_FIRST_RATES = np.array([[60], [60], [8], [8]], np.float32) ** 2

_TRACK_MEMORY, _STREAM_WEIGHT = 0.95, 30.0  # per detection; in detections
_STREAM_MEMORY, _IDLE_MEMORY = 2.0, 10.0  # s
_SURPRISE = 25.0  # squared deviations from which every model is taken to have lost its target
_FINEST_ERROR = np.float32(0.003**2)
OFFSET, RATE, _P, _C, _V, _FIT, _ERROR = range(7)


@dataclass
class Verdict:
    """For each track (R) and each of x, y, width, height. Logs are of variances, in sizes."""

    log_acceleration: Array
    log_wander: Array
    log_error: Array
    rate: Array  # px/s


@dataclass
class _Members(Table):
    filters: Array  # (T, 7, 4, models); covariances are in units of the model's error
    anchor: Array  # (T, 4): the last detection, from which offsets count
    pushed: Array  # (T, 4): what all of a track's rates have gained since
    time: Array
    updates: Array


class Bank:
    def __init__(self, first_error: Array) -> None:
        """`first_error` (4,) is the log variance that is expected of a detection, in sizes."""
        self._fit = np.zeros((4, len(_MODELS)), np.float32)
        self._log_error = (self._fit + first_error[:, None]).astype(np.float32)
        self._members = self._new(np.empty((0, 4)), np.empty((0, 2)), np.empty(0), 0.0)
        self.experience, self._time = 0.0, 0.0  # recent detections learned from, and when

    def add(self, cxwh: Array, velocities: Array, doubt: Array, time: float) -> None:
        self._members = self._members.join(self._new(cxwh, velocities, doubt, time))

    def keep(self, rows: Array) -> None:
        self._members = self._members.take(rows)

    def move(self, shift: Array) -> None:
        """Carry every track along by `shift` (T, 2 or 4), which is none of its own doing."""
        self._members.anchor[:, : shift.shape[1]] += shift

    def push(self, rates: Array) -> None:
        """Add `rates` (T, 2 or 4) to how fast each box moves and grows."""
        self._members.pushed[:, : rates.shape[1]] += rates

    def learn(self, rows: Array, cxwh: Array, doubt: Array, whole: Array, time: float) -> Verdict:
        """`doubt` (R,) multiplies the error's variance. Only `whole` (R,) boxes judge models."""
        members = self._members
        state = np.ascontiguousarray(members.filters.take(rows, 0).swapaxes(0, 1))
        offset, rate, p, c, v, fit, error = state
        gap = np.maximum(time - members.time[rows], 1e-3).astype(np.float32)[:, None, None]
        noise = doubt.astype(np.float32)[:, None, None]
        decay = np.exp(-gap * _DAMPING)
        rate += members.pushed.take(rows, 0).astype(np.float32)[..., None]
        rate *= decay
        v *= decay * decay
        v += gap * _ACCELERATION
        c *= decay
        p += gap * (2 * c + gap * v + _WANDER)
        c += gap * v

        moved = (cxwh - members.anchor.take(rows, 0)).astype(np.float32)[..., None]
        miss = moved - offset - gap * rate
        scale = scale_of(cxwh).take((0, 1, 0, 1), 1).astype(np.float32)[..., None]
        total = p + noise
        expected = total * error
        squares = np.square(miss / scale) / expected
        tail = 1 + squares / 4  # Student's t, with 4 degrees of freedom
        judge = whole.astype(np.float32)[:, None, None]
        likelihood = (-0.5 * np.log(expected) - 2.5 * np.log(tail)) * judge
        fit *= _TRACK_MEMORY
        fit += likelihood
        members.updates[rows] = updates = members.updates[rows] + whole
        step = np.maximum(1 / (updates + 3), 0.1).astype(np.float32)[:, None, None] * judge
        error *= 1 + step * (1.25 * squares / tail - 1)
        np.maximum(error, _FINEST_ERROR, out=error)
        log_error = np.log(error)
        self._pool(likelihood, log_error, judge.ravel(), time)
        # A size has no rate in the filters' state, so it needs the wander that gives this gain.
        size_wander = np.log(p[:, 2:] * p[:, 2:] / (total[:, 2:] * gap))

        if squares.max() > _SURPRISE:
            excess, soon = np.maximum(squares - _SURPRISE, 0) * total, 0.5 / np.maximum(gap, 0.1)
            p += excess
            c += soon * excess
            v += soon * soon * excess
            total = p + noise
        kept, gain = noise / total, c / total
        offset[:] = -kept * miss
        rate += gain * miss
        v -= gain * c
        np.maximum(v, 0, out=v)
        c *= kept
        p *= kept
        members.filters[rows] = state.swapaxes(0, 1)
        members.anchor[rows], members.pushed[rows], members.time[rows] = cxwh, 0, time

        weights = fit + _STREAM_WEIGHT * self._fit
        weights = np.exp(np.maximum(weights - weights.max(2, keepdims=True), -30))
        traits = np.empty((5, *weights.shape), np.float32)
        traits[:2], traits[2], traits[3], traits[4] = _TRAITS, log_error, rate, 1
        traits[1, :, 2:] = size_wander
        sums = (traits * weights).reshape(-1, len(_MODELS)).dot(_EACH).reshape(5, -1, 4)
        acceleration, wander, level, mean_rate = sums[:4] / sums[4]
        return Verdict(acceleration + level, wander + level, level, mean_rate)

    def _pool(self, likelihood: Array, log_error: Array, judges: Array, time: float) -> None:
        gap, self._time, count = time - self._time, time, int(np.count_nonzero(judges))
        self.experience = self.experience * math.exp(-gap / _IDLE_MEMORY) + count
        if count:
            share = max(count / (self.experience + 10), min(gap / _STREAM_MEMORY, 0.2))
            for pooled, own in (self._fit, likelihood), (self._log_error, log_error):
                total = judges.dot(own.reshape(len(own), -1)).reshape(pooled.shape)
                pooled += share * (total / count - pooled)

    def _new(self, cxwh: Array, velocities: Array, doubt: Array, time: float) -> _Members:
        filters = np.zeros((len(cxwh), 7, *self._fit.shape), np.float32)
        filters[:, RATE, :2], filters[:, _P] = velocities[..., None], doubt[:, None, None]
        filters[:, _V], filters[:, _ERROR] = _FIRST_RATES, np.exp(self._log_error)
        none = np.zeros(len(cxwh))
        return _Members(filters, cxwh.copy(), np.zeros(cxwh.shape), none + time, none)
