"""Move each track on by its own motion, and by the optical flow in its box."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.motion_noise import MotionNoise
from mot_tracker.core.motion.dynamics import Noise
from mot_tracker.core.motion.kalman import Axis, FlowUpdate, State
from mot_tracker.core.numbers import square
from mot_tracker.core.settings import MotionSettings
from mot_tracker.core.tolerances import SIGNIFICANT_SQUARED
from mot_tracker.core.track import Track

# Factors on the configured variances of an image-only track: nothing else catches a sudden move.
_IMAGE_ONLY_WANDER: Final = 40.0
_IMAGE_ONLY_ACCELERATION: Final = 90.0
_GROWTH_DAMPING: Final = 1.5  # 1/s; a trend in size fades until a detection renews it
_SLOW_APPROACH: Final = 0.3  # 1/s of growth, which the learned rate follows well enough
_APPROACH_ERROR: Final = 2.0  # of the growth beyond that, in a step
_SUDDEN_APPROACH: Final = 0.1  # how far a whole box grows in a second, beyond its trend
_SWAY: Final = 0.1  # sizes in 1 s by which a body strays from a smooth course, as with each step
# The flow's stated variance allows for errors that add up, but the next scan ends them.
_BETWEEN_SCANS: Final = 0.3  # the share of it that counts until then


def begin_update(tracks: list[Track]) -> None:
    """Forget the last update's evidence."""
    for track in tracks:
        track.previous = track.state
        track.match.clear()


def predict(tracks: list[Track], gap: float, settings: MotionSettings, noise: MotionNoise) -> None:
    damping, fading = math.exp(-gap * settings.damping), math.exp(-gap * _GROWTH_DAMPING)
    is_adaptive = settings.adaptive
    for track in tracks:
        dynamics = track.dynamics
        dynamics.width_rate *= fading
        dynamics.height_rate *= fading
        noise_x, noise_y = dynamics.noise_x, dynamics.noise_y
        zoom = math.exp(gap * dynamics.approach_rate)
        if (
            track.history.misses
        ):  # learning discounts the rare turn, the very thing that loses a track
            noise_x = noise_x.at_least(noise.configured_x)
            noise_y = noise_y.at_least(noise.configured_y)
        elif track.match.is_image_only and is_adaptive:
            noise_x = _for_images_alone(noise_x, noise.configured_x)
            noise_y = _for_images_alone(noise_y, noise.configured_y)
            zoom = 1.0
        _advance(track, gap, damping, zoom, noise_x, noise_y)


def _advance(
    track: Track, gap: float, damping: float, zoom: float, noise_x: Noise, noise_y: Noise
) -> None:
    x, y, side, dynamics = track.state.x, track.state.y, track.state.box.side, track.dynamics
    speed_up = zoom * zoom  # what comes nearer also crosses the image faster
    dynamics.push(x.velocity * (speed_up - 1), y.velocity * (speed_up - 1))
    along_x, along_y = noise_x.process(x.size * side, gap), noise_y.process(y.size * side, gap)
    if (excess := zoom - 1 - _SLOW_APPROACH * gap) > 0:
        along_x = _while_nearing(along_x, x, excess)
        along_y = _while_nearing(along_y, y, excess)
    dynamics.zoom, dynamics.decay = zoom, damping * speed_up
    dynamics.wander = (along_x[0], along_y[0])
    track.state = State(
        x.predicted(gap, dynamics.decay, zoom, along_x),
        y.predicted(gap, dynamics.decay, zoom, along_y),
    )


def _while_nearing(
    noise: tuple[float, float, float], axis: Axis, growth: float
) -> tuple[float, float, float]:
    """The nearer an object comes, the faster it grows, so the rate that was learned trails."""
    error = _APPROACH_ERROR * growth
    return (
        noise[0],
        noise[1] + square(error * axis.size),
        noise[2] + square(2 * error * axis.velocity),
    )


def _for_images_alone(own: Noise, configured: Noise) -> Noise:
    """The size is held, since no image likelihood corrects it."""
    return Noise(
        max(own.wander, _IMAGE_ONLY_WANDER * configured.wander),
        0.0,
        max(own.acceleration, _IMAGE_ONLY_ACCELERATION * configured.acceleration),
        own.centre_error,
        own.size_error,
    )


def take_flow(
    track: Track, moved: list[float], noise: list[float], gap: float, bridges: bool
) -> None:
    """Correct a prediction by the flow's shift in x and y and its growth, with their variances.

    While the flow `bridges` a gap between two scans, it counts for more.
    """
    is_image_only, share = track.match.is_image_only, 1.0
    if noise[2] < math.inf and not is_image_only:  # its size would drift for good
        _correct_size_by_flow(track, moved[2], noise[2], gap)
    if noise[0] < math.inf:
        if bridges and not is_image_only:
            _allow_for_sway(track, gap)
            share = _BETWEEN_SCANS
        correct_by_flow(track, (moved[0], moved[1]), (share * noise[0], share * noise[1]), gap)


def _allow_for_sway(track: Track, gap: float) -> None:
    """The noise is learned from scans, which miss the motion between them. The flow sees it."""
    x, y, wander = track.state.x, track.state.y, track.dynamics.wander
    sway = square(_SWAY) * gap * track.state.box.side
    track.state = State(
        x.shifted(0.0, 0.0, 0.0, sway * x.size), y.shifted(0.0, 0.0, 0.0, sway * y.size)
    )
    track.dynamics.wander = (wander[0] + sway * x.size, wander[1] + sway * y.size)


def correct_by_flow(
    track: Track, shift: tuple[float, float], noise: tuple[float, float], gap: float
) -> None:
    """`shift` is how far the box's contents moved since the last image; `noise` is a variance."""
    before, previous, wander = track.state, track.previous, track.dynamics.wander
    off_x = shift[0] - (before.x.centre - previous.x.centre)
    off_y = shift[1] - (before.y.centre - previous.y.centre)
    x, x_gain, vx_gain = before.x.corrected_by_flow(off_x, noise[0], gap, wander[0])
    y, y_gain, vy_gain = before.y.corrected_by_flow(off_y, noise[1], gap, wander[1])
    track.state = State(x, y)
    track.match.flow = FlowUpdate(before, (x_gain, vx_gain), (y_gain, vy_gain))


def _correct_size_by_flow(track: Track, growth: float, noise: float, gap: float) -> None:
    """`growth` is how much the box's contents have grown since the last image, relatively."""
    state = track.state
    innovation = growth - math.log(state.box.side / track.previous.box.side)
    unknown = square(_SUDDEN_APPROACH) * gap
    change = innovation * unknown / max(unknown + noise, square(innovation) / SIGNIFICANT_SQUARED)
    track.state = State(
        state.x.shifted(0.0, change * state.x.size, 0.0),
        state.y.shifted(0.0, change * state.y.size, 0.0),
    )


def correct(tracks: list[Track]) -> None:
    """The Kalman update of each track that has a detection of its own."""
    for track in tracks:
        track.predicted = track.state
        if track.match.measurement is not None:
            track.state = track.state.corrected(track.match.measurement)
