"""Tell a jump of the fixed frame, as when a robot relocalises, from an abrupt move of the camera.

After a jump the boxes stay where they were in the image. With nothing in view, only the poses can
tell: a jump is over at once and the earlier motion goes on, while a real turn or start lasts.
"""

from __future__ import annotations

from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.motion.affine import Affine, Vector, cross, dot, norm, plus, scaled
from mot_tracker.core.numbers import square
from mot_tracker.core.tolerances import DECISIVE_LEAD, EDGE_ERROR
from mot_tracker.core.track import Track
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.metric_state import MetricState
from mot_tracker.core.world.trajectory import Trajectory

_MOST_MISFIT: Final = 100.0  # squared deviations that one track can count for
_BLUR: Final = 0.1  # heights^2 that a jump adds to a place, since it is known only roughly


def follow_jump(
    trajectory: Trajectory, tracks: list[Track], seen: list[Track], camera: Camera, time: float
) -> Affine | None:
    """If the fixed frame has jumped, move the states with it and return the jump."""
    departure = trajectory.departure
    if departure is None:
        return None
    evidence, has_detection = 0.0, False  # in squared deviations, in favour of the jump
    for track in seen:
        state, detection = track.metres, track.match.own_detection
        if state is not None and state.started_at < departure.began_at:
            box = track.state.box if detection is None else detection.box
            is_whole = detection is not None and not detection.is_truncated
            position = state.position(time)
            gain = _misfit(position, state, box, is_whole, camera)
            gain -= _misfit(departure.jump.apply(position), state, box, is_whole, camera)
            # A box without a detection was moved by the pose, so it cannot vouch for the pose.
            evidence += max(gain, 0.0) if detection is None else gain
            has_detection = has_detection or detection is not None
    if evidence < -DECISIVE_LEAD:
        trajectory.reject_jump()
        return None
    if not (has_detection or evidence > DECISIVE_LEAD or departure.has_ended):
        return None
    trajectory.accept_jump(departure)
    for track in tracks:
        if track.metres is not None and track.metres.started_at < departure.began_at:
            track.metres.move_with(departure.jump, _BLUR)
    return departure.jump


def _misfit(
    position: Vector, state: MetricState, box: Box, is_whole: bool, camera: Camera
) -> float:
    """The squared deviations by which a box is off the place, across the ray and along it."""
    offset = scaled(plus(position, camera.position, -1.0), state.scale)
    ray = camera.ray(box.x, box.y)
    across, along = norm(cross(offset, ray)), 0.0
    if is_whole and state.span > 0:
        span = norm(cross(camera.ray(box.x, box.top), camera.ray(box.x, box.bottom)))
        along = span * dot(offset, ray) / state.span - 1
    misfit = (square(across) + square(along)) / square(EDGE_ERROR)
    return misfit if misfit < _MOST_MISFIT else _MOST_MISFIT
