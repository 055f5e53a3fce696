"""A robot follows one person, who passes behind others, leaves for 40 s, and returns.

The frames depend on where the robot has driven, so this scene is played in a closed loop.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from mot_tracker.arrays.boxes import iou
from mot_tracker.evaluation.scenes.hall import OPTICAL, SIZE, Figures, build_hall
from mot_tracker.evaluation.scenes.painting import hsv_colour, texture
from mot_tracker.evaluation.scenes.scene import SceneFrame
from mot_tracker.values import Array, Detections, Viewpoint

NAME, RATE, SECONDS = "follow", 10.0, 70.0
_INTRINSICS = np.array([[400.0, 0, 320], [0, 400, 240], [0, 0, 1]])
_BOX_NOISE, _MISSED = 1.5, 0.03  # px, and the share of boxes that the detector misses
_LEAST_DETECTED = 0.5  # of a box's width
_JITTER = 0.15  # m, by which each route differs from seed to seed
_WALL_X, _WALL_Y, _WALL_HEIGHT = 13.0, (-12.0, -3.0), 3.0  # m; it is passed at its left end
_OUT_OF_SIGHT = (-1000.0, 0.0)

_DISTANCE, _GAIN = 4.0, 1.5  # m that the robot keeps, and 1/s
_TOP_SPEED, _TOP_TURN = 1.2, 0.8  # m/s and rad/s

# Each person's route as rows of time, x and y. The first is the one to follow.
_ROUTES = (
    [
        *[(1, 4, 0), (7, 9.5, 0.5), (10, 12, 1.8), (14, 12.5, -1.5), (15.5, 13.8, -2.4)],
        *[(22, 13.8, -5.6), (55.5, 13.8, -5.6), (62, 13.8, -2.4), (68, 15, 2.5), (70, 16.5, 3.5)],
    ],
    [(0, 5.6, 4), (9, 5.4, -5), (14, 6, -10)],  # crosses between the robot and the target
    [(10, 10.8, -0.9), (13, 10.8, 0.3), (22, 12, 8)],  # the target passes behind these two
    [(10, 10.9, -1.5), (13, 10.9, -0.3), (22, 12.6, 7.6)],
    [(18, 17, 6), (27, 14.5, -2.5), (32, 15, -8)],  # goes the way that the target went
    [
        (35, 14.5, -8),
        (41, 13.8, -2.6),
        (44, 13.8, -2.6),
        (54, 18, 6),
    ],  # comes out as the target will
    [(52, 15.5, -9), (59, 15.5, -3), (70, 21, -1)],  # and this one shortly before the target
)


class FollowScore(NamedTuple):
    poses: int
    on_others: int  # poses that are nearer to someone else than to the target
    worst_error: float  # m
    away: float  # s, the longest that the target was out of view
    found_after: float  # s from its return to the first pose; infinite if there was none


class FollowScene:
    """`frame` shows the people from where the robot is, and `drive` moves it for one frame."""

    def __init__(self, seed: int = 0, rate: float = RATE) -> None:
        rng = np.random.default_rng(seed)
        self.rate, self.length, self._seed = rate, round(SECONDS * rate), seed
        self._figures, self._hall = Figures(rng, len(_ROUTES)), build_hall(rng)
        self._wall = _wall(rng)
        times = np.arange(self.length) / rate
        self.places = np.stack([_walk(np.array(route), times) for route in _ROUTES], axis=1)
        self.places += rng.uniform(-_JITTER, _JITTER, (len(_ROUTES), 2))
        self._height, self._pitch = rng.uniform((0.9, 0.02), (1.3, 0.1))
        self._robot, self._heading = np.zeros(2), 0.0

    def drive(self, goal: Array | None) -> None:
        """Turn to the goal, and close in to a set distance. With no goal, the robot stands."""
        if goal is None:
            return
        x, y = goal[:2] - self._robot
        bearing = math.remainder(math.atan2(y, x) - self._heading, math.tau)
        speed = np.clip(_GAIN * (math.hypot(x, y) - _DISTANCE) * math.cos(bearing), 0, _TOP_SPEED)
        self._heading += np.clip(_GAIN * bearing, -_TOP_TURN, _TOP_TURN) / self.rate
        self._robot += speed / self.rate * np.array([np.cos(self._heading), np.sin(self._heading)])

    def frame(self, index: int) -> SceneFrame:
        """Its truth holds the people of whom at least half is clear of the wall."""
        rng, places = np.random.default_rng([self._seed, index]), self.places[index]
        pose = np.eye(4)
        pose[:3, :3] = Rotation.from_euler("ZY", (self._heading, self._pitch)).as_matrix() @ OPTICAL
        pose[:3, 3] = *self._robot, self._height
        noise = rng.normal(0, _BOX_NOISE, (len(places), 4))
        image, found, ids, boxes = self._photograph(places, pose, noise)
        found = found[rng.random(len(found)) > _MISSED]
        detections = Detections(found, rng.uniform(0.7, 0.95, len(found)), ["person"] * len(found))
        viewpoint = Viewpoint(_INTRINSICS, pose, SIZE, ground=(0, 0, 1, 0))
        return SceneFrame(index / self.rate, image, detections, ids, boxes, viewpoint)

    def score(self, cameras: Mapping[int, Array], poses: Mapping[int, Array]) -> FollowScore:
        """Of the target's poses, given those of the camera. Both are by frame index."""
        distances = np.array(
            [np.linalg.norm(self.places[index] - pose[:2], axis=1) for index, pose in poses.items()]
        ).reshape(-1, len(_ROUTES))
        in_view = [index for index in sorted(cameras) if self._is_in_view(index, cameras[index])]
        frames = np.array([0, *in_view, self.length])
        longest = np.diff(frames).argmax()
        left, back = frames[longest : longest + 2].tolist()
        found = min((index for index in poses if index >= back), default=math.inf)
        return FollowScore(
            *(len(poses), int(np.count_nonzero(distances.argmin(1)))),
            float(distances[:, 0].max(initial=0)),
            *((back - left) / self.rate, (found - back) / self.rate),
        )

    def _is_in_view(self, index: int, camera: Array) -> bool:
        """Whether the target's centre is in the image, and clear of the wall."""
        centre = self._figures.centres(self.places[index])[0]
        column, _, depth = _INTRINSICS @ ((centre - camera[:3, 3]) @ camera[:3, :3])
        is_clear = _clearance(self.places[index], camera[:2, 3])[0] > 0
        return bool(is_clear and 0 < column < SIZE[0] * depth)

    def _photograph(self, places: Array, pose: Array, noise: Array) -> tuple[Array, ...]:
        """The wall is painted over those who are behind its end, and cuts their boxes."""
        clearance = _clearance(places, self._robot)
        half_widths = self._figures.sizes[:, 0] / 2

        def without(is_left_out: Array) -> tuple[Array, Detections, Array, Array]:
            shown = np.where(is_left_out[:, None], _OUT_OF_SIGHT, places)
            hall = [*self._hall, self._wall]
            return self._figures.photograph(hall, shown, _INTRINSICS, pose, noise)

        image, detections, ids, boxes = without(clearance < -half_widths)
        is_cut, found = np.abs(clearance) < half_widths, detections.xyxy
        if not is_cut[ids - 1].any():
            return image, found, ids, boxes
        end = cv2.perspectiveTransform(
            np.array([[(_WALL_X, _WALL_Y[1], self._height)]]), _INTRINSICS @ np.linalg.inv(pose)[:3]
        )[0, 0, 0]
        column = int(np.clip(end, 0, SIZE[0]))
        image[:, column:] = without(clearance < half_widths)[0][:, column:]
        owners = ids[iou(found, boxes).argmax(1)]
        found, _ = _cut(found, is_cut[owners - 1], end)
        boxes, is_kept = _cut(boxes, is_cut[ids - 1], end)
        return image, found, ids[is_kept], boxes


def _clearance(places: Array, robot: Array) -> Array:
    """How far each person is to the left of the line of sight past the wall's end."""
    sight, offsets = (_WALL_X, _WALL_Y[1]) - robot, places - robot
    left = (sight[0] * offsets[:, 1] - sight[1] * offsets[:, 0]) / np.linalg.norm(sight)
    return np.where((robot[0] < _WALL_X) & (places[:, 0] > _WALL_X), left, np.inf)


def _walk(route: Array, times: Array) -> Array:
    return np.column_stack([np.interp(times, route[:, 0], route[:, axis]) for axis in (1, 2)])


def _wall(rng: np.random.Generator) -> tuple[Array, Array]:
    """Its picture, and the matrix from that picture's pixels to the world."""
    width, height = 288, 96
    picture = texture(rng, (width, height), hsv_colour(rng.uniform(0, 360), 0.2, 0.55), 10)
    along, up = (_WALL_Y[1] - _WALL_Y[0]) / width, _WALL_HEIGHT / height
    return picture, np.array([(0, 0, _WALL_X), (along, 0, _WALL_Y[0]), (0, up, 0), (0, 0, 1)])


def _cut(boxes: Array, is_cut: Array, column: float) -> tuple[Array, Array]:
    """The boxes of which enough is left of the column, and which those are."""
    cut = boxes.copy()
    cut[is_cut, 2] = np.minimum(cut[is_cut, 2], column)
    is_kept = cut[:, 2] - cut[:, 0] >= _LEAST_DETECTED * (boxes[:, 2] - boxes[:, 0])
    return cut[is_kept], is_kept
