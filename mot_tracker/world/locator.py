"""Follows tracks in the camera's frame, with a constant-velocity Kalman filter for each id."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.values import Array, Tracks
from mot_tracker.world.geometry import (
    Camera,
    GroundSettings,
    MetricTracks,
    box_rays,
    place_on_ground,
    ranges_from_depth,
)

_EDGE_NOISE = 0.03  # of the box's size
_DEPTH_NOISE = 0.01  # of the range
_ACCELERATION = 0.1  # sizes per s^1.5
_FIRST_SPEED = 10.0  # sizes per s
_SURPRISE = 2.0  # squared Mahalanobis distance beyond which the object is taken to have turned
JUMP = 0.15  # of the range, and five deviations: another object's depth
COASTING = 1.0  # s that a track coasts through holes
DOUBT = 0.3  # s that measurements far from the prediction are taken for an occluder


@dataclass
class _Motion:
    state: Array  # position and velocity
    covariance: Array  # (6, 6)
    size: Array
    noise: Array  # (3, 3), of the last measurement
    stamp: float
    measured: float

    @classmethod
    def start(cls, stamp: float, position: Array, noise: Array, size: Array) -> _Motion:
        covariance = np.eye(6) * (_FIRST_SPEED * size.max()) ** 2
        covariance[:3, :3] = noise
        return cls(np.append(position, np.zeros(3)), covariance, size, noise, stamp, stamp)

    def predict(self, stamp: float) -> None:
        gap, self.stamp = max(stamp - self.stamp, 0.0), max(stamp, self.stamp)
        move = np.kron([[1, gap], [0, 1]], np.eye(3))
        drift = np.kron([[gap**3 / 3, gap**2 / 2], [gap**2 / 2, gap]], np.eye(3))
        self.state = move @ self.state
        self.covariance = move @ self.covariance @ move.T
        self.covariance += drift * (_ACCELERATION * self.size.max()) ** 2

    def correct(self, position: Array, noise: Array, size: Array) -> bool:
        """Take in a measurement, unless it is too far off to be this object."""
        error, spread = position - self.state[:3], self.covariance[:3, :3] + noise
        if abs(error[2]) > max(JUMP * self.state[2], 5 * spread[2, 2] ** 0.5):
            return False
        self.covariance *= max(error @ np.linalg.solve(spread, error) / _SURPRISE, 1)
        gain = self.covariance[:, :3] @ np.linalg.inv(self.covariance[:3, :3] + noise)
        self.state = self.state + gain @ error
        covariance = self.covariance - gain @ self.covariance[:3]
        self.covariance = (covariance + covariance.T) / 2
        self.size, self.noise, self.measured = size, noise, self.stamp
        return True


class Locator:
    """Places tracks in metres: by depth where there is some, else on the ground plane."""

    def __init__(self, ground: GroundSettings) -> None:
        self.ground = ground
        self._motions: dict[int, _Motion] = {}

    def locate(
        self, tracks: Tracks, camera: Camera, depth: Array | None = None, given: Array | None = None
    ) -> MetricTracks:
        """`tracks` are in pixels of `camera`. `depth` is metres, over the same view at any size.

        `given` has a detector's range for each track, or NaN; it fills the holes in the depth.
        """
        ids = tracks.ids.tolist()
        for track_id in self._motions.keys() & ids:
            self._motions[track_id].predict(tracks.stamp)
        with np.errstate(invalid="ignore", over="ignore"):
            positions, noises, sizes = self._measure(tracks, camera, depth, given)
        for track_id, position, noise, size in zip(ids, positions, noises, sizes, strict=True):
            if np.isfinite(noise).all() and np.isfinite(size).all():
                self._take(track_id, tracks.stamp, position, noise, size)
        self._motions = {
            track_id: motion
            for track_id, motion in self._motions.items()
            if abs(tracks.stamp - motion.measured) <= COASTING
        }
        return self._report(tracks, camera)

    def _measure(
        self, tracks: Tracks, camera: Camera, depth: Array | None, given: Array | None
    ) -> tuple[Array, Array, Array]:
        """Positions (T, 3), their covariances (T, 3, 3) and sizes (T, 3); NaN where unknown."""
        rays = box_rays(camera, tracks.xyxy)
        middle, left, top, right, bottom = rays
        ranges = np.full(len(tracks), np.nan)
        if depth is not None:
            motions = map(self._motions.get, tracks.ids.tolist())
            expected = np.array([motion.state[2] if motion else np.nan for motion in motions])
            scale = np.tile(np.divide(depth.shape[::-1], camera.size), 2)
            ranges = ranges_from_depth(depth, tracks.xyxy * scale, expected)
        if given is not None:
            ranges = np.where(np.isnan(ranges), given, ranges)
        positions = middle * ranges[:, None]
        heights = (bottom - top)[:, 1] * ranges
        along_ray = _DEPTH_NOISE * positions

        holes = np.isnan(ranges)
        if self.ground.height > 0 and holes.any():
            centres, upright = place_on_ground(rays, self.ground)
            # The error that a slip of the bottom edge makes; large if the feet are out of view.
            cut_off = tracks.xyxy[:, 3] >= camera.size[1] - 1
            slip = np.where(cut_off, 0.25, _EDGE_NOISE)[:, None] * (bottom - top)
            slipped, _ = place_on_ground(rays + slip, self.ground)
            positions[holes], heights[holes] = centres[holes], upright[holes]
            along_ray[holes] = (slipped - centres)[holes]

        z = positions[:, 2]
        widths = (right - left)[:, 0] * z
        pixel = z[:, None] / camera.focal
        noises = along_ray[:, :, None] * along_ray[:, None, :]
        noises[:, :2, :2] += tracks.covariances * pixel[:, :, None] * pixel[:, None, :]
        noises += np.eye(3) * ((_EDGE_NOISE * widths) ** 2 + 1e-12)[:, None, None]
        return positions, noises, np.abs(np.stack([widths, heights, widths], axis=1))

    def _take(
        self, track_id: int, stamp: float, position: Array, noise: Array, size: Array
    ) -> None:
        motion = self._motions.get(track_id)
        carries_on = (
            motion is not None
            and stamp > motion.stamp - COASTING
            and (motion.correct(position, noise, size) or stamp - motion.measured < DOUBT)
        )
        if not carries_on:
            self._motions[track_id] = _Motion.start(stamp, position, noise, size)

    def _report(self, tracks: Tracks, camera: Camera) -> MetricTracks:
        rows = [row for row, track_id in enumerate(tracks.ids) if track_id in self._motions]
        motions = [self._motions[track_id] for track_id in tracks.ids[rows]]
        states = np.reshape([motion.state for motion in motions], (-1, 6))
        # A box's errors last from frame to frame, so filtering does not average them away.
        covariances = [motion.covariance[:3, :3] + motion.noise for motion in motions]
        level = self.ground if self.ground.height > 0 else GroundSettings()
        return MetricTracks(
            stamp=tracks.stamp,
            ids=tracks.ids[rows],
            positions=states[:, :3] + camera.offset,
            velocities=states[:, 3:],
            covariances=np.reshape(covariances, (-1, 3, 3)),
            sizes=np.reshape([motion.size for motion in motions], (-1, 3)),
            scores=tracks.scores[rows],
            labels=tuple(tracks.labels[row] for row in rows),
            orientation=level.rotation.as_quat(),
            up=level.rotation.apply([0.0, -1.0, 0.0]),
        )
