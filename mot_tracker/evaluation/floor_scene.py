"""A generated scene with known geometry: upright boards that cross a floor at steady speeds."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from mot_tracker.arrays.boxes import iou
from mot_tracker.evaluation.scenes.painting import hsv_colour, texture
from mot_tracker.streams.calibration import Calibration, ground_plane
from mot_tracker.streams.settings import GroundSettings
from mot_tracker.values import Array, Detections, Tracks, Viewpoint

RATE, LENGTH = 15.0, 45
BOARD = (0.5, 1.7)  # m
CAMERA = Calibration(np.array([525.0, 520.0]), np.array([318.0, 243.0]), (640, 480))

# Where each board is halfway through (right, ahead) and its velocity, in m and m/s.
_WALKS = np.array([(0, 5.5, 1.2, 0), (0.3, 8.5, -1.4, 0.3), (-3.3, 8, 0, -1), (3.6, 9, 0.2, 1.2)])
_BOX_NOISE, _DEPTH_NOISE, _HOLES = 1.0, 0.01, 0.3  # px; of the range; of the pixels
_LEAST_DETECTED = 0.5  # of a board's area


class FloorFrame(NamedTuple):
    stamp: float
    image: Array
    depth: Array  # float32 metres, NaN in holes
    detections: Detections
    xyxy: Array  # of every board, hidden or not
    positions: Array  # of their centres, in the optical frame
    velocities: Array


class FloorScene:
    """The camera's pose, the walks, the textures and the noise vary with the seed."""

    def __init__(self, seed: int = 0) -> None:
        self._seed, rng = seed, np.random.default_rng(seed)
        height, pitch, roll = rng.uniform((2.2, 0.2, -0.04), (3.0, 0.3, 0.04))
        self.ground = GroundSettings(height, pitch, roll)
        self._down = np.array([np.sin(roll), np.cos(roll), np.tan(pitch)]) * np.cos(pitch)
        right = np.cross(self._down, [0, 0, 1])
        self._right = right / np.linalg.norm(right)
        self._ahead = np.cross(self._right, self._down)
        self._walks = _WALKS + rng.uniform(-0.15, 0.15, _WALKS.shape)
        self._floor = texture(rng, CAMERA.size, np.full(3, 110), 12)
        self._coats = [texture(rng, (40, 136), hsv_colour(90 * k, 0.7, 0.7), 35) for k in range(4)]
        pixels = np.stack(np.meshgrid(*(np.arange(n) + 0.5 for n in CAMERA.size)), axis=-1)
        rays = np.dstack([(pixels - CAMERA.centre) / CAMERA.focal, np.ones(pixels.shape[:2])])
        self._floor_depth = (height / np.maximum(rays @ self._down, height / 30)).astype("f4")
        self._depth_per_metre_ahead = 1 / (rays @ self._ahead)

    def __iter__(self) -> Iterator[FloorFrame]:
        return map(self._frame, range(LENGTH))

    def viewpoint(self, frame: FloorFrame, by_depth: bool) -> Viewpoint:
        """With the frame's depth, or else with the ground plane."""
        if by_depth:
            return CAMERA.viewpoint(None, depth=frame.depth)
        return CAMERA.viewpoint(None, ground_plane(np.eye(4), self.ground))

    def _frame(self, index: int) -> FloorFrame:
        rng = np.random.default_rng([self._seed, index])
        along = np.stack([self._right, self._ahead])
        places = self._walks[:, :2] + self._walks[:, 2:] * (index - LENGTH / 2) / RATE
        centres = places @ along + (self.ground.height - BOARD[1] / 2) * self._down
        signs = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
        corners = centres[:, None] + signs * BOARD / 2 @ np.stack([self._right, self._down])
        outlines = corners[..., :2] / corners[..., 2:] * CAMERA.focal + CAMERA.centre

        image, depth = self._floor.copy(), self._floor_depth.copy()
        owners, areas = np.full(depth.shape, -1, np.int8), np.zeros(len(places))
        for k in np.argsort(-places[:, 1]):
            coat = self._coats[k]
            source = (signs + 1) / 2 * coat.shape[1::-1]
            warp = cv2.getPerspectiveTransform(
                np.float32(source - 0.5), np.float32(outlines[k] - 0.5)
            )
            cv2.warpPerspective(coat, warp, CAMERA.size, image, borderMode=cv2.BORDER_TRANSPARENT)
            mask = np.zeros(depth.shape, np.uint8)
            covered = cv2.fillConvexPoly(mask, np.rint(outlines[k] - 0.5).astype(np.int32), 1) > 0
            depth[covered] = places[k, 1] * self._depth_per_metre_ahead[covered]
            owners[covered], areas[k] = k, covered.sum()
        depth *= 1 + _DEPTH_NOISE * rng.standard_normal(depth.shape, np.float32)
        holes = rng.random((depth.shape[0] // 8, depth.shape[1] // 8)) < _HOLES
        depth[holes.repeat(8, 0).repeat(8, 1)] = np.nan

        xyxy = np.hstack([outlines.min(1), outlines.max(1)])
        seen = np.bincount(owners[owners >= 0], minlength=len(areas)) >= _LEAST_DETECTED * areas
        found = Detections((xyxy + rng.normal(0, _BOX_NOISE, xyxy.shape))[seen])
        return FloorFrame(
            index / RATE, image, depth, found, xyxy, centres, self._walks[:, 2:] @ along
        )


def relative_errors(frame: FloorFrame, tracks: Tracks) -> Array:
    """(T, 2): each track's error in position, over its distance, and in speed."""
    boards = iou(tracks.xyxy, frame.xyxy).argmax(1)
    positions, speeds = frame.positions[boards], np.linalg.norm(frame.velocities[boards], axis=1)
    misplaced = np.linalg.norm(tracks.positions - positions, axis=1)
    found_speeds = np.linalg.norm(tracks.world_velocities, axis=1)
    return np.column_stack(
        [misplaced / np.linalg.norm(positions, axis=1), abs(found_speeds / speeds - 1)]
    )
