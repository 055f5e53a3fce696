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
_SURPRISE, _FLOW_SURPRISE = 16.0, 25.0  # squared deviations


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
    mean, variance = belief.mean.copy(), belief.variance.copy()
    mean[:, SIZE] *= swell
    mean[:, VELOCITY] *= decay
    mean[:, CENTRE] += gap * mean[:, VELOCITY]
    variance[:, VELOCITY] *= decay**2
    variance += noise
    cross = belief.cross * decay + gap * variance[:, VELOCITY]
    variance[:, CENTRE] += gap * (cross + belief.cross * decay)
    blank = np.zeros((count, 16))
    still = blank[:, :2]
    step = Transition(
        still[:, :1] + gap, still + decay, still + swell, blank[:, 2:8], noise,
        flow=blank[:, 8:10], flow_noise=blank[:, 10:12], flow_gain=blank[:, 12:16],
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
    step.flow_gain = np.hstack([centre_gain, velocity_gain])


def allow_for_surprise(prior: Belief, rows: Array, cxwh: Array, noise: Array, gap: float) -> None:
    """Widen a prediction, in place, where the detection is far off."""
    excess = (cxwh - prior.mean[rows, BOX]) ** 2 - _SURPRISE * (prior.variance[rows, BOX] + noise)
    if excess.max(initial=0) > 0:
        excess, per_second = np.maximum(excess, 0), 0.5 / max(gap, 0.1)
        prior.variance[rows] += np.hstack([excess, per_second**2 * excess[:, CENTRE]])
        prior.cross[rows] += per_second * excess[:, CENTRE]


def measure(prior: Belief, rows: Array, cxwh: Array, noise: Array) -> Measurement:
    """The Kalman gains for the detections `cxwh` of the tracks in `rows`."""
    count = len(prior.mean)
    found = Measurement(prior.mean[:, BOX].copy(), np.zeros((count, 4)), np.zeros((count, 6)))
    found.box[rows], found.noise[rows] = cxwh, noise
    variance = prior.variance[rows, BOX]
    total = variance + noise
    found.gain[rows, BOX] = variance / total
    found.gain[rows, VELOCITY] = prior.cross[rows] / total[:, CENTRE]
    return found


def correct(prior: Belief, found: Measurement) -> Belief:
    """The Kalman update."""
    residual = found.box - prior.mean[:, BOX]
    mean = prior.mean + found.gain * residual.take(MEASURED_BY, 1)
    variance = prior.variance - found.gain * np.concatenate(
        [prior.variance[:, BOX], prior.cross], 1
    )
    return Belief(mean, np.maximum(variance, 0), prior.cross * (1 - found.gain[:, CENTRE]))
