"""Nearly constant velocity, in seconds and target sizes.

A state is (centre x, centre y, width, height, velocity x, velocity y), in pixels and seconds.
The same linear step moves a Gaussian (`predict`, `correct`) and particles (`particles.move`).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.declare import setting, settings_group
from mot_tracker.motion.table import Table
from mot_tracker.values import Array

CENTRE, SIZE, BOX, VELOCITY = slice(0, 2), slice(2, 4), slice(0, 4), slice(4, 6)
SMALLEST_SIDE = 1e-3
SIDE_ALONG = np.array([2, 3, 2, 3])  # width or height, for each number of a box
MEASURED_BY = np.array([0, 1, 2, 3, 0, 1])  # the part of a box that corrects each part of a state
_THREE_TO_ONE = np.array([[0.75, 0.25], [0.25, 0.75]])
_SQUARED_ALONG = 2 * _THREE_TO_ONE[:, [0, 1] * 3]
_VELOCITY_TO_CENTRE = np.eye(6, k=-4)
_SURPRISE, _FLOW_SURPRISE = 16.0, 25.0  # squared deviations
_NEARING = 0.1  # how far a whole box grows in a second, beyond its trend


@settings_group("motion")
class MotionSettings:
    acceleration: float = setting(
        0.38, "How far the velocity wanders in a second.", range=(0, 1000), unit="sizes/s"
    )
    wander: float = setting(
        0.1, "How far the centre strays from its course in a second.", range=(0, 100), unit="sizes"
    )
    growth: float = setting(
        0.17, "How far width and height change in a second.", range=(0, 10), unit="sizes"
    )
    initial_speed: float = setting(
        2.0, "The spread of a new track's unknown velocity.", range=(0, 1000), unit="sizes/s"
    )
    damping: float = setting(0.0, "How fast velocity decays.", range=(0, 1000), unit="1/s")
    vertical: float = setting(
        1.0,
        "Vertical acceleration and wander over horizontal; about 0.5 suits walkers.",
        range=(0, 100),
    )
    detection_noise: float = setting(
        0.053, "The error of a detected box's centre.", range=(0.001, 10), unit="sizes"
    )
    adaptive: bool = setting(True, "Learn from the stream what the settings above only guess.")
    flow: bool = setting(
        True,
        "Move tracks by the optical flow in their boxes, unless a quick detector says as much.",
    )
    camera: bool = setting(
        True, "Allow for the camera's motion, from its pose, the images, or what the tracks share."
    )


@dataclass
class Belief(Table):
    """A Gaussian for each track. The axes are independent; a centre and its velocity are not."""

    mean: Array  # (T, 6)
    variance: Array  # (T, 6)
    cross: Array  # (T, 2): covariance of centre and velocity


@dataclass
class Transition(Table):
    """One time step of each track. Noises are variances."""

    gap: Array  # (T, 1) seconds
    decay: Array  # (T, 2): the share of the velocity that stays
    swell: Array  # (T, 2): the factor on the size
    drift: Array  # (T, 6): added last; what the camera and the perspective do
    noise: Array  # (T, 6)
    flow: Array  # (T, 2): the measured displacement
    flow_noise: Array  # (T, 2)
    flow_gain: Array  # (T, 4) for centre and velocity; 0 where the flow is unknown


@dataclass
class Measurement(Table):
    """Each track's own detection."""

    box: Array  # (T, 4) cxwh
    noise: Array  # (T, 4) variances
    gain: Array  # (T, 6); 0 where there is no detection


def scale_of(states: Array) -> Array:
    """The length (..., 2) that counts as one size along x and y: a thin box is not slow."""
    return np.asarray(np.exp(np.log(states[..., SIZE]).dot(_THREE_TO_ONE)))


def in_pixels(levels: Array, states: Array) -> Array:
    """The variances (T, 4 or 6) of boxes or states, from their logs in sizes."""
    log_scales = np.log(states[:, SIZE]).dot(_SQUARED_ALONG[:, : levels.shape[-1]])
    return np.asarray(np.exp(log_scales + levels))


def first_belief(settings: MotionSettings, cxwh: Array, box_noise: Array) -> Belief:
    unknown_speed = (settings.initial_speed * scale_of(cxwh)) ** 2
    still = np.zeros((len(cxwh), 2))
    return Belief(np.hstack([cxwh, still]), np.hstack([box_noise, unknown_speed]), still)


def predict(
    belief: Belief, gap: float, decay: Array | float, noise: Array, swell: Array | float = 1.0
) -> tuple[Belief, Transition]:
    """The belief after `gap` seconds: v' = decay v + noise, then x' = x + gap v' + noise.

    Width and height are multiplied by `swell` (T, 2).
    """
    count = len(noise)
    factors = np.empty((count, 6))
    factors[:, CENTRE], factors[:, SIZE], factors[:, VELOCITY] = 1, swell, decay
    decay = factors[:, VELOCITY].copy()
    mean = belief.mean * factors
    mean += mean.dot(gap * _VELOCITY_TO_CENTRE)
    variance, carried = belief.variance + noise, belief.cross * decay
    variance[:, VELOCITY] = unknown = belief.variance[:, VELOCITY] * decay**2 + noise[:, VELOCITY]
    cross = carried + gap * unknown
    variance[:, CENTRE] += gap * (cross + carried)
    step = Transition(
        np.full((count, 1), gap), decay, factors[:, SIZE], np.zeros((count, 6)), noise,
        np.zeros((count, 2)), np.zeros((count, 2)), np.zeros((count, 4)),
    )  # fmt: skip
    return Belief(mean, variance, cross), step


def displace(prior: Belief, step: Transition, change: Array) -> None:
    """Add `change` (T, 6) to a prediction, in place, and to the step that particles will take."""
    prior.mean += change
    step.drift += change


def blur(prior: Belief, step: Transition, variance: Array) -> None:
    """Widen the predicted centres by `variance` (T, 2), in place, and the step likewise."""
    prior.variance[:, CENTRE] += variance
    step.noise[:, CENTRE] += variance


def follow_flow(belief: Belief, step: Transition, flow: Array, flow_noise: Array) -> None:
    """Correct a prediction, in place, by a measured displacement (noise inf where unknown)."""
    with_velocity = step.gap * belief.variance[:, VELOCITY]
    with_centre = step.gap * belief.cross + step.noise[:, CENTRE]
    expected = step.gap * with_velocity + step.noise[:, CENTRE]
    residual = flow - step.gap * belief.mean[:, VELOCITY]
    # Flow that is far off has more likely locked onto something else.
    flow_noise = np.maximum(flow_noise, residual**2 / _FLOW_SURPRISE - expected)
    total = expected + flow_noise
    centre_gain, velocity_gain = with_centre / total, with_velocity / total
    belief.mean[:, CENTRE] += centre_gain * residual
    belief.mean[:, VELOCITY] += velocity_gain * residual
    belief.variance[:, CENTRE] -= centre_gain * with_centre
    belief.variance[:, VELOCITY] -= velocity_gain * with_velocity
    belief.cross -= centre_gain * with_velocity
    step.flow, step.flow_noise = flow, np.where(np.isfinite(flow_noise), flow_noise, 0)
    step.flow_gain = np.concatenate([centre_gain, velocity_gain], 1)


def follow_growth(
    before: Array, expected: Array, flow: Array, variance: Array, gap: float
) -> Array:
    """The change in the sizes `expected` (T, 2) that the growth in the flow calls for."""
    surprise = flow[:, 2] - np.log(expected / before).sum(1) / 2
    unknown = _NEARING**2 * gap
    gain = unknown / np.maximum(unknown + variance[:, 2], surprise**2 / 9)
    return np.asarray(expected * (gain * surprise)[:, None])


def allow_for_surprise(
    prior: Belief, rows: Array, cxwh: Array, noise: Array, believed: Array, gap: float
) -> None:
    """Widen a prediction, in place, where a detection is far off and `believed` (R,)."""
    expected, variance = prior.mean.take(rows, 0)[:, BOX], prior.variance.take(rows, 0)[:, BOX]
    excess = np.square(cxwh - expected) - _SURPRISE * (variance + noise)
    if np.count_nonzero(excess > 0):
        excess, per_second = np.maximum(excess, 0) * believed[:, None], 0.5 / max(gap, 0.1)
        prior.variance[rows] += np.hstack([excess, per_second**2 * excess[:, CENTRE]])
        prior.cross[rows] += per_second * excess[:, CENTRE]


def measure(prior: Belief, rows: Array, cxwh: Array, noise: Array) -> Measurement:
    """The Kalman gains for the detections `cxwh` of the tracks in `rows`."""
    count = len(prior.mean)
    found = Measurement(prior.mean[:, BOX].copy(), np.zeros((count, 4)), np.zeros((count, 6)))
    found.box[rows], found.noise[rows] = cxwh, noise
    shared = _with_box(prior).take(rows, 0)
    found.gain[rows] = shared / (shared[:, BOX] + noise).take(MEASURED_BY, 1)
    return found


def correct(prior: Belief, found: Measurement) -> Belief:
    """The Kalman update."""
    residual = found.box - prior.mean[:, BOX]
    mean = prior.mean + found.gain * residual.take(MEASURED_BY, 1)
    variance: Array = prior.variance - found.gain * _with_box(prior)
    return Belief(mean, np.maximum(variance, 0), prior.cross * (1 - found.gain[:, CENTRE]))


def _with_box(belief: Belief) -> Array:
    """The covariance (T, 6) of each part of the state with the part of the box that corrects it."""
    return np.concatenate([belief.variance[:, BOX], belief.cross], 1)
