"""A track's step as one matrix, with which NumPy moves its particles.

Prediction, ego-motion, flow and the Kalman update are all linear. So the step is known from the
Gaussians before and after it, and from its Jacobian.
"""

from __future__ import annotations

import math

from mot_tracker.core.motion.kalman import Axis, Measurement, State
from mot_tracker.core.track import Track

# d centre' / d centre, d centre' / d velocity, the same two for velocity', and d size' / d size
Jacobian = tuple[float, float, float, float, float]


def motion_step(track: Track, gap: float, with_flow: bool, with_detection: bool) -> list[float]:
    """From the track's previous state to the prediction, and on to the update if asked."""
    flow, decay, target = track.match.flow, track.dynamics.decay, track.predicted
    x_gains, y_gains = (0.0, 0.0), (0.0, 0.0)
    if flow is not None and with_flow:
        x_gains, y_gains = flow.x_gains, flow.y_gains
    elif flow is not None:
        target = flow.before
    x, y = _moving(gap, decay, x_gains), _moving(gap, decay, y_gains)
    if with_detection and track.match.measurement is not None:
        return _corrected(track.previous, target, x, y, track.match.measurement)
    return _coefficients(track.previous.x, target.x, x) + _coefficients(
        track.previous.y, target.y, y
    )


def update_step(predicted: State, by: Measurement | None) -> list[float]:
    """The ensemble Kalman update alone."""
    same = (1.0, 0.0, 0.0, 1.0, 1.0)
    if by is None:
        return _coefficients(predicted.x, predicted.x, same) * 2
    return _corrected(predicted, predicted, same, same, by)


def sampling_step(state: State) -> list[float]:
    """From anywhere to a sample of `state`."""
    none = (0.0, 0.0, 0.0, 0.0, 0.0)
    return _coefficients(state.x, state.x, none) + _coefficients(state.y, state.y, none)


def _moving(gap: float, decay: float, flow_gains: tuple[float, float]) -> Jacobian:
    return 1.0, gap * decay * (1 - flow_gains[0]), 0.0, decay * (1 - gap * flow_gains[1]), 1.0


def _corrected(
    before: State, predicted: State, x: Jacobian, y: Jacobian, by: Measurement
) -> list[float]:
    after = predicted.corrected(by)
    x = _with_gains(x, predicted.x.gains(by.x_noise, by.width_noise))
    y = _with_gains(y, predicted.y.gains(by.y_noise, by.height_noise))
    return _coefficients(before.x, after.x, x) + _coefficients(before.y, after.y, y)


def _with_gains(jacobian: Jacobian, gains: tuple[float, float, float]) -> Jacobian:
    a, b, c, d, size = jacobian
    centre_gain, size_gain, velocity_gain = gains
    return (
        (1 - centre_gain) * a,
        (1 - centre_gain) * b,
        c - velocity_gain * a,
        d - velocity_gain * b,
        (1 - size_gain) * size,
    )


def _coefficients(before: Axis, after: Axis, jacobian: Jacobian) -> list[float]:
    """The Jacobian, the Cholesky factor of the noise, and the offsets: see `filters.particles`."""
    a, b, c, d, size = jacobian
    p, q, r = before.centre_variance, before.covariance, before.velocity_variance
    centre_noise = after.centre_variance - (a * a * p + 2 * a * b * q + b * b * r)
    velocity_noise = max(after.velocity_variance - (c * c * p + 2 * c * d * q + d * d * r), 0.0)
    shared_noise = after.covariance - (a * c * p + (a * d + b * c) * q + b * d * r)
    spread, limit = math.sqrt(max(centre_noise, 0.0)), math.sqrt(velocity_noise)
    along = max(min(shared_noise / spread, limit), -limit) if spread > 0 else 0.0
    return [
        a,
        b,
        c,
        d,
        size,
        spread,
        along,
        math.sqrt(max(velocity_noise - along * along, 0.0)),
        math.sqrt(max(after.size_variance - size * size * before.size_variance, 0.0)),
        after.centre - a * before.centre - b * before.velocity,
        after.velocity - c * before.centre - d * before.velocity,
        after.size - size * before.size,
    ]
