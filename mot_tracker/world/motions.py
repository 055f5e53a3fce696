"""Kalman filters over place, size and velocity in a fixed frame, for all tracks at once.

`motions` is an array of MOTION. `seen` is (T, 5), a place and a size, with `noises` (T, 5, 5).
"""

from __future__ import annotations

import numpy as np

from mot_tracker.values import Array

PLACE, SIZE, SEEN, VELOCITY = slice(0, 3), slice(3, 5), slice(0, 5), slice(5, 8)
MOTION = np.dtype(
    [
        ("id", int),
        ("state", float, 8),
        ("covariance", float, (8, 8)),
        ("lean", float, 3),  # the running mean of the errors in place, in deviations
        ("noise", float, (3, 3)),  # of the last measurement's place
        ("measured", float),
        ("age", float),
    ]
)

_ACCELERATION = 0.06  # sizes per s^1.5
_SIZE_DRIFT = np.array([0.1, 0.01])  # of the size per s^0.5: width and height
_FIRST_SPEED = 0.6  # sizes per s; a faster object is a surprise, and soon learned
_SETTLING = 1.0  # s over which the even odds that a new object stands still fade
_LEAN_SHARE = 0.35  # of each error
_TURNED = 1.2  # the squared lean beyond which the object is taken to have turned
_MOST_SURPRISE = 1e3  # times that one step may widen a covariance
_OUTLIER = 9.0  # the squared Mahalanobis distance beyond which a measurement counts for less


def started(ids: Array, seen: Array, noises: Array) -> Array:
    motions: Array = np.zeros(len(ids), MOTION)
    motions["id"], motions["state"][:, SEEN] = ids, seen
    motions["covariance"] = np.eye(8) * (_FIRST_SPEED * _sizes(motions)) ** 2
    motions["covariance"][:, SEEN, SEEN] = noises
    motions["covariance"] += _rounding(motions["covariance"])
    return motions


def predict(motions: Array, gap: float) -> None:
    move, drift, axes = np.eye(8), np.zeros((8, 8)), np.eye(3)
    move[PLACE, VELOCITY] = drift[VELOCITY, VELOCITY] = gap * axes
    drift[PLACE, PLACE] = gap**3 / 3 * axes
    drift[PLACE, VELOCITY] = drift[VELOCITY, PLACE] = gap**2 / 2 * axes
    drift *= _ACCELERATION**2
    drift[SIZE, SIZE] = gap * np.diag(_SIZE_DRIFT**2)
    motions["age"] += gap
    motions["state"] = motions["state"] @ move.T
    motions["covariance"] = move @ motions["covariance"] @ move.T + drift * _sizes(motions) ** 2


def errors_of(motions: Array, seen: Array, noises: Array) -> tuple[Array, Array]:
    """The errors of the predictions (T, 5), and the covariances that they should have."""
    spreads = motions["covariance"][:, SEEN, SEEN] + noises
    return seen - motions["state"][:, SEEN], spreads + _rounding(spreads)


def deviations(motions: Array, seen: Array, noises: Array) -> Array:
    """(T, 5): the errors, made independent and of variance 1; the first three are the place's."""
    errors, spreads = errors_of(motions, seen, noises)
    return np.asarray(np.linalg.solve(np.linalg.cholesky(spreads), errors[..., None])[..., 0])


def correct(motions: Array, seen: Array, noises: Array) -> None:
    """One large error is blamed on the box; errors that lean one way, on the prediction."""
    off = deviations(motions, seen, noises)
    motions["lean"] += _LEAN_SHARE * (off[:, PLACE] - motions["lean"])
    surprises = np.maximum((motions["lean"] ** 2).sum(1) / _TURNED, 1)
    motions["lean"] /= surprises[:, None] ** 0.5
    surprises = np.minimum(surprises, _MOST_SURPRISE)
    prior = motions["covariance"] = motions["covariance"] * surprises[:, None, None]
    doubts = np.maximum((deviations(motions, seen, noises) ** 2).sum(1) / _OUTLIER, 1)
    errors, spreads = errors_of(motions, seen, noises * doubts[:, None, None])
    gains = np.linalg.solve(spreads, prior[:, SEEN]).transpose(0, 2, 1)
    motions["state"] += (gains @ errors[..., None])[..., 0]
    posterior = prior - gains @ prior[:, SEEN]
    motions["covariance"] = (posterior + posterior.transpose(0, 2, 1)) / 2 + _rounding(prior)


def moved(motions: Array, jump: Array) -> Array:
    """The same motions after the fixed frame has moved by a 4x4 `jump`."""
    motions, turn = motions.copy(), np.eye(8)
    turn[PLACE, PLACE] = turn[VELOCITY, VELOCITY] = jump[:3, :3]
    motions["state"] = motions["state"] @ turn.T
    motions["state"][:, PLACE] += jump[:3, 3]
    motions["covariance"] = turn @ motions["covariance"] @ turn.T
    return motions


def loosen(motions: Array) -> None:
    """Let the next measurement set the place, and leave the velocity alone."""
    motions["covariance"][:, PLACE, PLACE] += np.eye(3) * _sizes(motions) ** 2


def velocities(motions: Array) -> Array:
    """A new track's first velocities are mostly noise, which would make a standing person dart.

    So they are weighed by the odds of moving, which fall as the density at velocity 0 rises.
    """
    level, spreads = motions["state"][:, 5:7, None], motions["covariance"][:, 5:7, 5:7]
    distances = (level * np.linalg.solve(spreads, level)).sum((1, 2))
    narrowing = (_FIRST_SPEED * _sizes(motions).ravel()) ** 2 / np.linalg.det(spreads) ** 0.5
    standing = (
        np.maximum(1 - motions["age"] / _SETTLING, 0) ** 2 * narrowing * np.exp(-distances / 2)
    )
    return np.asarray(motions["state"][:, VELOCITY] / (1 + standing[:, None]))


def _rounding(covariances: Array) -> Array:
    """What keeps covariances positive definite, where a box near the horizon makes one long."""
    traces = np.trace(covariances, axis1=1, axis2=2)
    return np.asarray(1e-12 * traces[:, None, None] * np.eye(covariances.shape[1]))


def _sizes(motions: Array) -> Array:
    """(T, 1, 1), to scale covariances by."""
    return np.asarray(np.abs(motions["state"][:, SIZE]).max(1)[:, None, None])
