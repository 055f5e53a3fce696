"""Where each track has lately been, as smooth lines that stay on the ground."""

import numpy as np

from mot_tracker.core.world.classes import Classes
from mot_tracker.drawing.ground_motion import GroundMotion
from mot_tracker.values import Array, Tracks, Viewpoint

TRAIL_SECONDS = 2.0
_AGE, _FOOT, _HALF_HEIGHT = 0, slice(1, 3), 3  # the columns of a trail
_SHORTEST_STEP = 0.015  # s between two points; this bounds their number
_SMOOTHING = 0.25  # s; about half a stride
_KNOTS = 16
_STANDING = 0.3  # of its box's shorter side, within which an object has gone nowhere
_MOVED = 0.05  # of the image's height, from which the camera counts as a moving one


class Trails:
    """A trail starts at the foot of its box, since only the ground's motion is known.

    While the camera stands, an object of no class that is known to stand on the ground has its
    trail at its centre. That suits a view from above too.
    """

    def __init__(self) -> None:
        self._trails: dict[int, Array] = {}
        self._ground, self._classes = GroundMotion(), Classes({})
        self._shift, self._has_camera_moved = np.zeros(2), False

    def extend(
        self, tracks: Tracks, image: Array | None, viewpoint: Viewpoint | None, height: int
    ) -> list[Array]:
        """Return each track's line (points, 2), which is empty if it stands.

        Trails go by each track's age, which unlike the stamp is on the tracker's own clock.
        """
        warp = self._ground.measure(image, tracks.xyxy, viewpoint)
        if warp is not None:
            self._shift += warp[:2, 2] / warp[2, 2]
            self._has_camera_moved |= bool(np.abs(self._shift).max() > _MOVED * height)
        previous, self._trails, lines = self._trails, {}, []
        rows = zip(tracks.ids.tolist(), tracks.ages, tracks.xyxy, tracks.labels, strict=True)
        for track_id, age, (left, top, right, bottom), label in rows:
            trail = previous.get(track_id, np.empty((0, 4)))
            # After a reset the id is another track's, and its age goes back.
            trail = trail[(trail[:, _AGE] >= age - TRAIL_SECONDS) & (trail[-1:, _AGE] <= age)]
            if warp is not None:
                trail = _warped(trail, warp)
            point = np.array([age, (left + right) / 2, bottom, (bottom - top) / 2])
            if np.isfinite(point).all() and not (trail[-1:, _AGE] > age - _SHORTEST_STEP).any():
                trail = np.vstack([trail, point])
            self._trails[track_id] = trail
            is_on_foot = self._has_camera_moved or self._classes.of(label).is_grounded
            lines.append(_line(trail, is_on_foot, min(right - left, bottom - top)))
        return lines


def _warped(trail: Array, homography: Array) -> Array:
    rays = trail[:, _FOOT] @ homography[:, :2].T + homography[:, 2]
    is_ahead = rays[:, 2] > 0.1
    trail, rays = trail[is_ahead], rays[is_ahead]
    trail[:, _FOOT] = rays[:, :2] / rays[:, 2:]
    return trail


def _line(trail: Array, is_on_foot: bool, side: float) -> Array:
    if len(trail) < 2:
        return np.empty((0, 2))
    points = trail[:, _FOOT] - (0, not is_on_foot) * trail[:, [_HALF_HEIGHT]]
    line = _smoothed(trail[:, _AGE], points)
    return line if np.ptp(line, axis=0).max() > _STANDING * side else line[:0]


def _smoothed(times: Array, points: Array) -> Array:
    """Local linear regression, which unlike a moving mean reaches both ends."""
    offsets = times - np.linspace(times[0], times[-1], _KNOTS)[:, None]
    kernel = np.exp(-0.5 * (offsets / _SMOOTHING) ** 2)
    first, second = ((kernel * offsets**power).sum(1, keepdims=True) for power in (1, 2))
    weights = kernel * (second + 1e-9 - first * offsets)
    return np.asarray(weights @ points / weights.sum(1, keepdims=True))
