"""Carry a track over to an image of another size."""

from __future__ import annotations

from mot_tracker.core.box import Box
from mot_tracker.core.motion.affine import Affine
from mot_tracker.core.motion.kalman import Axis, State
from mot_tracker.core.motion.model_bank import Bank
from mot_tracker.core.motion.warp import Drift
from mot_tracker.core.shape import shape_of
from mot_tracker.core.track import Track


def rescale(track: Track, across: float, down: float) -> None:
    track.state = State(_axis(track.state.x, across), _axis(track.state.y, down))
    track.previous = track.predicted = track.state
    history, dynamics, usual = track.history, track.dynamics, track.appearance.shape
    history.first_box = _box(history.first_box, across, down)
    history.detected_box = _box(history.detected_box, across, down)
    track.appearance.shape = shape_of(
        _box(Box(usual[3], usual[4], usual[5], usual[6]), across, down)
    )
    for bank, factor in (
        (dynamics.x, across),
        (dynamics.y, down),
        (dynamics.width, across),
        (dynamics.height, down),
    ):
        _rescale_bank(bank, factor)
    _rescale_drift(track.drift, across, down)


def _axis(axis: Axis, factor: float) -> Axis:
    squared = factor * factor
    return Axis(
        factor * axis.centre,
        factor * axis.size,
        factor * axis.velocity,
        squared * axis.centre_variance,
        squared * axis.size_variance,
        squared * axis.velocity_variance,
        squared * axis.covariance,
    )


def _box(box: Box, across: float, down: float) -> Box:
    return Box(across * box.left, down * box.top, across * box.right, down * box.bottom)


def _rescale_bank(bank: Bank, factor: float) -> None:
    bank.value *= factor
    bank.push *= factor
    for member in bank.filters:
        member.offset *= factor
        member.rate *= factor


def _rescale_drift(drift: Drift, across: float, down: float) -> None:
    drift.recent_x *= across
    drift.recent_y *= down
    drift.parallax = (0.0, 0.0, 0.0, 0.0)
    if drift.pending is not None:
        drift.pending = _scaling(across, down).after(
            drift.pending.after(_scaling(1 / across, 1 / down))
        )


def _scaling(across: float, down: float) -> Affine:
    return Affine((across, 0.0, 0.0), (0.0, down, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, 0.0))
