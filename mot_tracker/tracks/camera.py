"""How the camera moved since the last update, from its pose or else from the images.

A move is a 4x4 matrix on (x, y, 1, 1 / range) in pixels and metres: rotation moves every point
alike, and translation the near ones more.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from mot_tracker.motion.boxes import to_xyxy
from mot_tracker.motion.gaussian import BOX, VELOCITY
from mot_tracker.tracks.observation import Observation
from mot_tracker.values import Array, Viewpoint
from mot_tracker.vision.background_motion import BackgroundMotion

STILL = np.eye(4)
_HOLD = 0.3  # s for which a move is taken to go on unseen
_MEMORY, _BLIND = 10.0, 1.0  # s; after the latter, the tracks are left to tell
_FASTEST_TURN, _FASTEST_SPEED = 12.0, 70.0  # rad/s and m/s; beyond them the pose has jumped
_FEWEST_MOVES, _MOST_MOVES = 5, 31


@dataclass
class Move:
    matrix: Array
    error: float = 0.0  # px
    doubt: float = 0.05  # further error, as a share of the shift

    @property
    def is_still(self) -> bool:
        return self.matrix is STILL or not np.count_nonzero(self.matrix - STILL)


class Jitter:
    """How far a pose trembles from frame to frame, as the shifts that it gives the image show."""

    def __init__(self) -> None:
        self._shifts: deque[Array] = deque(maxlen=_MOST_MOVES)

    def note(self, move: Array, intrinsics: Array) -> None:
        middle = move[:3, :3].dot(intrinsics[:, 2])
        self._shifts.append(middle[:2] / max(middle[2], 1e-3) - intrinsics[:2, 2])

    @property
    def variance(self) -> Array:
        """Of one move's error (2,), in px^2."""
        if len(self._shifts) < _FEWEST_MOVES:
            return np.zeros(2)
        # Second differences drop a smooth turn, and have ten times the variance of white noise's.
        rough = np.sort(np.abs(np.diff(self._shifts, 2, axis=0)), 0)
        return np.asarray(np.square(1.483 * rough[len(rough) // 2]) / 10)  # from the median


class Camera:
    def __init__(self) -> None:
        self.source = "tracks"
        self.viewpoint: Viewpoint | None = None
        self.jitter, self._background = Jitter(), BackgroundMotion()
        self._pace, self._paced = np.zeros((4, 4)), -np.inf  # the last move per second, and when
        self._unrest = 0.0  # the mean square of its speed across the image

    def measure(self, observation: Observation, states: Array) -> Move | None:
        """`states` are the tracks in the last image. None where only they can tell."""
        before, now, frame = self.viewpoint, observation.viewpoint, observation.frame
        self.viewpoint, self.source = now, "tracks"
        if before and now and not _jumped(before, now, observation.gap):
            self._background.forget()
            self.source, matrix = "pose", _projection(now) @ np.linalg.inv(_projection(before))
            self.jitter.note(matrix, now.intrinsics)
            return Move(matrix)
        if frame is None:
            self._background.forget()
        elif self._background.stands(frame):
            self.source = "images"
            return Move(STILL)
        elif found := self._background.measure(
            frame, to_xyxy(states[:, BOX]), observation.gap * states[:, VELOCITY]
        ):
            self.source, matrix = "images", STILL.copy()
            matrix[:3, :3] = found[0]
            return Move(matrix, found[1])
        return None

    def steady(self, observation: Observation) -> Move:
        """The move if the camera has gone on as it did. A restless one may well not have."""
        unseen, gap = observation.time - observation.gap - self._paced, min(observation.gap, 1.0)
        error = gap * math.sqrt(self._unrest * math.exp(-unseen / _BLIND))
        if unseen > _HOLD:
            return Move(STILL, error)
        return Move(STILL + self._pace * gap, error, doubt=0.5)

    def accept(self, move: Move, observation: Observation) -> None:
        if observation.gap > 0:
            self._pace, self._paced = (move.matrix - STILL) / observation.gap, observation.time
            share = min(observation.gap / _MEMORY, 1)
            self._unrest += share * (math.hypot(*self._pace[:2, 2]) ** 2 - self._unrest)


def _projection(viewpoint: Viewpoint) -> Array:
    """From the fixed frame to (x, y, 1, 1 / range), up to a factor."""
    lens = STILL.copy()
    lens[:3, :3] = viewpoint.intrinsics
    return np.asarray(lens @ np.linalg.inv(viewpoint.pose))


def _jumped(before: Viewpoint, now: Viewpoint, gap: float) -> bool:
    cosine = ((before.pose[:3, :3] * now.pose[:3, :3]).sum() - 1) / 2
    distance = np.linalg.norm(now.pose[:3, 3] - before.pose[:3, 3])
    gap = max(gap, 0.01)
    return bool(
        np.arccos(cosine.clip(-1, 1)) > _FASTEST_TURN * gap or distance > _FASTEST_SPEED * gap
    )
