"""Ego-motion compensation: carry the tracks along as the camera moves, also out of view."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box, around
from mot_tracker.core.calibration.camera_shake import CameraShake
from mot_tracker.core.calibration.view import View
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.kalman import State
from mot_tracker.core.motion.warp import IDENTITY, Change, Warp, warp_point, warp_state
from mot_tracker.core.numbers import length, square
from mot_tracker.core.scan import Scan
from mot_tracker.core.tolerances import OUTAGE, SHORTEST_INTERVAL
from mot_tracker.core.track import Track
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.lens import Lens

_FASTEST_TURN: Final = 12.0  # rad/s; beyond it the pose has jumped
_FASTEST_TRAVEL: Final = 70.0  # m/s; likewise
_LARGEST_WARP: Final = 1e12  # of its numbers; more comes only from an absurd calibration
_HOLD: Final = 0.3  # s for which a move is taken to go on unseen
_HELD_ERROR: Final = 0.5  # of the shift, then
_SUDDEN: Final = 0.4  # sizes by which a move may differ from the last before it needs support
_SUPPORT: Final = 0.3  # sizes within which a detection supports a move, and the log of sizes
_SUSPENSION_MARGIN: Final = 0.5  # of the view; a lost track farther out is suspended
_DRIFT_MEMORY: Final = 1.0  # s, while the track is detected
_CARRIED_OFF: Final = 0.3  # sizes of drift, from which the camera has a part in its leaving
_NEAREST: Final = 0.5  # heights of depth; nearer, a box is too distorted to follow its range
_IN_VIEW: Final = 0.4  # the share of its box; with less, a detector misses it


class EgoMotion(Mutable):
    def __init__(self, view: View, shake: CameraShake) -> None:
        self._shake = shake
        self.camera: Camera | None = None
        self._view = view
        self._camera_before: Camera | None = None
        self._last_move = IDENTITY
        self._last_lens: Lens | None = None
        self._last_gap = 1.0
        self._moved_at = -math.inf

    def forget_last_move(self) -> None:
        self.camera, self._last_move = None, IDENTITY

    def warp_from_pose(self, camera: Camera | None, gap: float) -> Warp | None:
        """Call it in each update. None without two poses, and where the pose has jumped."""
        before = self._camera_before = self.camera
        camera = camera if camera is not None and camera.is_posed else None
        self.camera, gap = camera, max(gap, SHORTEST_INTERVAL)
        if before is None or camera is None:
            return None
        matrix = camera.motion_since(before)
        if not (
            camera.angle_to(before) <= _FASTEST_TURN * gap
            and camera.distance_to(before) <= _FASTEST_TRAVEL * gap
            and matrix.largest() < _LARGEST_WARP
        ):
            return None
        x, y, _ = warp_point(matrix, camera.centre_x, camera.centre_y, 0.0, None)
        self._shake.jitter_x.note(x - camera.centre_x)
        self._shake.jitter_y.note(y - camera.centre_y)
        return Warp(matrix, lens=camera.lens if camera.lens.is_distorted else None)

    def choose(
        self, measured: Warp | None, tracks: list[Track], scan: Scan | None, time: float, gap: float
    ) -> Warp:
        """The measured move, or the last one kept up if there is none or the scan refutes it."""
        held = self._held(time, gap)
        if measured is None or (scan is not None and self._refutes(scan, tracks, measured, held)):
            return held
        if gap > 0:
            self._last_move, self._last_gap, self._moved_at = measured.matrix, gap, time
            self._last_lens = measured.lens
            speed = length(measured.matrix.z[0], measured.matrix.z[1]) / gap
            self._shake.unrest.add(square(speed), gap)
        return measured

    def compensate(self, tracks: list[Track], warp: Warp, gap: float) -> None:
        for track in tracks:
            state, inverse_depth = track.state, self._inverse_depth(track)
            change = None if warp.is_still else self._carry(track, warp, inverse_depth, gap)
            _apply(track, change, warp, gap)
            if gap > 0 and warp.has_travel:
                track.drift.parallax = _parallax(track, state, change, warp, gap)
            elif gap > 0:
                track.drift.parallax = (0.0, 0.0, 0.0, 0.0)

    def mark_out_of_view(self, tracks: list[Track]) -> None:
        """Those that are outside, where the camera has had a part in that."""
        for track in tracks:
            drift, box = track.drift, track.state.box
            is_carried = (
                abs(drift.recent_x) > _CARRIED_OFF * box.width
                or abs(drift.recent_y) > _CARRIED_OFF * box.height
            )
            track.drift.is_out_of_view = drift.pending is not None or (
                is_carried and self._view.share_within(box) < _IN_VIEW
            )

    def _held(self, time: float, gap: float) -> Warp:
        """The move if the camera has gone on as it did. A restless one may well not have."""
        unseen, gap = time - gap - self._moved_at, min(gap, OUTAGE)
        error = gap * math.sqrt(self._shake.unrest.value * math.exp(-unseen / OUTAGE))
        if unseen > _HOLD or self._last_move is IDENTITY:
            return Warp(IDENTITY, error)
        return Warp(
            self._last_move.continued(gap / self._last_gap), error, _HELD_ERROR, self._last_lens
        )

    def _inverse_depth(self, track: Track) -> float:
        camera = self._camera_before
        if camera is None:
            return 0.0
        return track.drift.inverse_size * track.state.box.side / camera.lens.focal_length

    def _refutes(self, scan: Scan, tracks: list[Track], measured: Warp, held: Warp) -> bool:
        """Whether the detections say that a sudden move did not happen, as in a relocalisation."""
        if measured.is_still and held.is_still:
            return False
        sudden, for_measured, for_held = 0, 0, 0
        for track in tracks:
            box, inverse_depth = track.state.box, self._inverse_depth(track)
            x, y, _ = warp_point(measured.matrix, box.x, box.y, inverse_depth, measured.lens)
            held_x, held_y, _ = warp_point(held.matrix, box.x, box.y, inverse_depth, held.lens)
            is_far = abs(x - held_x) > _SUDDEN * box.width or abs(y - held_y) > _SUDDEN * box.height
            if is_far and not track.history.misses:
                sudden += 1
                for_measured += _supports(scan, track.state, measured, inverse_depth)
                for_held += _supports(scan, track.state, held, inverse_depth)
        return for_held > 2 * for_measured and 2 * for_held > sudden

    def _carry(self, track: Track, warp: Warp, inverse_depth: float, gap: float) -> Change | None:
        """What the move does to a track; None if that is or gets suspended."""
        drift, pending, move = track.drift, track.drift.pending, warp.matrix
        if pending is not None:
            move = move.after(pending)
        change = warp_state(move, track.state, inverse_depth, warp.lens)
        if (
            change is not None
            and track.history.misses
            and self._is_far_out(track.state.box, change)
        ):
            change = None
        drift.pending = move if change is None else None
        x, y = (0.0, 0.0) if change is None or pending is not None else (change.x, change.y)
        if gap > 0:
            drift.speed_x, drift.speed_y = x / gap, y / gap
        fading = 1.0 if track.history.misses else math.exp(-gap / _DRIFT_MEMORY)
        drift.recent_x, drift.recent_y = fading * drift.recent_x + x, fading * drift.recent_y + y
        return change

    def _is_far_out(self, box: Box, change: Change) -> bool:
        view, reach = self._view.bounds, 0.5 + _SUSPENSION_MARGIN
        return (
            abs(box.x + change.x - view.x) >= reach * view.width + box.width
            or abs(box.y + change.y - view.y) >= reach * view.height + box.height
        )


def _apply(track: Track, change: Change | None, warp: Warp, gap: float) -> None:
    drift, dynamics = track.drift, track.dynamics
    if warp.is_still:
        drift.speed_x, drift.speed_y = 0.0, 0.0
    if change is None:
        if warp.error == 0:
            return
        change = Change(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    blur_x = square(warp.relative_error * gap * drift.speed_x) + square(warp.error)
    blur_y = square(warp.relative_error * gap * drift.speed_y) + square(warp.error)
    track.state = State(
        track.state.x.shifted(change.x, change.width, change.vx, blur_x),
        track.state.y.shifted(change.y, change.height, change.vy, blur_y),
    )
    dynamics.carry(change.x, change.y, change.width, change.height)
    dynamics.wander = (dynamics.wander[0] + blur_x, dynamics.wander[1] + blur_y)


def take_ranges(tracks: list[Track], camera: Camera) -> None:
    """Call it once the tracks' metric states have taken in an update."""
    if camera.is_posed:
        for track in tracks:
            _take_range(track, camera)


def _take_range(track: Track, camera: Camera) -> None:
    """From its metric state. What the new range explains of its motion is no longer its own."""
    metres, drift, state = track.metres, track.drift, track.state
    if metres is None or track.history.misses or drift.pending is not None:
        return
    depth = max(camera.depth_of(metres.position(metres.time)), _NEAREST / metres.scale)
    change = camera.lens.focal_length / (depth * state.box.side) - drift.inverse_size
    if not math.isfinite(change):
        return
    drift.inverse_size += change
    x, y, width, height = drift.parallax
    if x != 0 or y != 0:
        dynamics = track.dynamics
        track.state = State(
            state.x.shifted(0.0, 0.0, -change * x), state.y.shifted(0.0, 0.0, -change * y)
        )
        dynamics.push(-change * x, -change * y)
        dynamics.width.push -= change * width
        dynamics.height.push -= change * height
        dynamics.width_rate -= change * width / state.x.size
        dynamics.height_rate -= change * height / state.y.size


def _parallax(
    track: Track, state: State, change: Change | None, warp: Warp, gap: float
) -> tuple[float, float, float, float]:
    """How fast the travel alone moves x, y, width and height, at an inverse size of 1."""
    gap *= track.drift.inverse_size
    turn = None if track.history.is_truncated else warp_state(warp.matrix, state, 0.0, warp.lens)
    if change is None or turn is None or not gap > 0:
        return 0.0, 0.0, 0.0, 0.0
    return (
        (change.x - turn.x) / gap,
        (change.y - turn.y) / gap,
        (change.width - turn.width) / gap,
        (change.height - turn.height) / gap,
    )


def _supports(scan: Scan, state: State, warp: Warp, inverse_depth: float) -> int:
    """1 if a detection of the right size lies where the move takes the box, else 0."""
    change, box = warp_state(warp.matrix, state, inverse_depth, warp.lens), state.box
    if change is None:
        return 0
    width, height = box.width + change.width, box.height + change.height
    gate = around(box.x + change.x, box.y + change.y, _SUPPORT * width, _SUPPORT * height)
    for detection in scan.centred_in(gate):
        found = detection.box
        if max(abs(math.log(found.width / width)), abs(math.log(found.height / height))) < _SUPPORT:
            return 1
    return 0
