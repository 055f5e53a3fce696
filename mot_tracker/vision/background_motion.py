"""How the background moved between two images, which is how the camera did."""

from __future__ import annotations

import math

import cv2
import numpy as np

from mot_tracker.values import Array
from mot_tracker.vision.flow import STOP_CRITERIA
from mot_tracker.vision.frame import Frame
from mot_tracker.vision.stillness import Stillness

_PIXELS = 280 * 160
_GRID = np.array([(x, y) for y in np.linspace(0.08, 0.92, 6) for x in np.linspace(0.06, 0.94, 9)])
_WINDOW, _LEVELS = (11, 11), 3
_MARGIN = np.array([-1, -1, 1, 1]) * _WINDOW[0] / 2
_FEWEST_POINTS, _AGREEING, _LEAST_AREA = 8, 0.45, 0.25
_TOLERANCE, _STILL = 1.0, 0.15  # small pixels
_WORST_MATCH = 20.0  # mean difference in grey levels
_SEVERAL, _MOST_BOXES = 3, 200
_Found = tuple[Array, Array, float]  # the homography, the mean shift and the error
_NO_MOVE = np.eye(3), np.zeros(2, np.float32), 0.0
_LEAST_TEXTURE = 3e-4  # an eigenvalue of the gradients; a flatter window cannot be followed


class BackgroundMotion:
    """Remembers the previous image, or while the camera is still, an earlier one."""

    def __init__(self) -> None:
        self._previous: Array | None = None
        self._stillness: Stillness | None = None
        self._last_shift = np.zeros(2, np.float32)

    def forget(self) -> None:
        self._previous = self._stillness = None

    def is_camera_still(self, frame: Frame) -> bool:
        """Whether a camera that stood plainly still does, so that there is nothing to measure."""
        return self._stillness is not None and self._stillness.holds(frame)

    def measure(
        self, frame: Frame, xyxy: Array, shifts: Array | None = None
    ) -> tuple[Array, float] | None:
        """The homography (3, 3) from the previous image to this one, and its error in pixels.

        What lay in the boxes `xyxy` is no background. Where several of them hide too much, they
        count too, less their own `shifts` (B, 2). None if too little can be followed.
        """
        self._stillness = None
        previous, current = self._previous, _softened(frame.grey_copy(_PIXELS))
        self._previous = current
        if previous is None or previous.shape != current.shape or min(current.shape) < 24:
            return None
        scale = np.divide(current.shape[::-1], frame.size)
        start, boxes = (_GRID * current.shape[::-1]).astype(np.float32), xyxy[:_MOST_BOXES]
        left, top, right, bottom = (boxes * scale.take((0, 1, 0, 1)) + _MARGIN).T[..., None]
        x, y = start[:, 0], start[:, 1]
        inside = (x > left) & (x < right) & (y > top) & (y < bottom)
        free = start.compress(~inside.any(0), 0)
        found = self._find(previous, current, free, 0 * free)
        if found is None and shifts is not None and len(boxes) >= _SEVERAL:
            own = inside.T @ shifts[:_MOST_BOXES] / np.maximum(inside.sum(0), 1)[:, None]
            found = self._find(previous, current, start, (own * scale).astype(np.float32))
        if found is _NO_MOVE:
            self._stillness = Stillness(frame, free / scale, 1 / scale[0])
        if found is None:
            self._last_shift = np.zeros(2, np.float32)
            return None
        warp, self._last_shift, error = found
        to_small = np.append(scale, 1)
        return warp * to_small / to_small[:, None], error / scale[0]

    def _find(self, previous: Array, current: Array, start: Array, own: Array) -> _Found | None:
        if len(start) < _FEWEST_POINTS:
            return None
        found = _follow(previous, current, start, own, self._last_shift)
        if found is None:  # a jerk, beyond the reach of the pyramid
            shift, _ = cv2.phaseCorrelate(previous.astype(np.float32), current.astype(np.float32))
            found = _follow(previous, current, start, own, np.array(shift, np.float32))
        return found


def _softened(grey: Array) -> Array:
    return cv2.GaussianBlur(grey, (3, 3), 0)


def _follow(
    previous: Array, current: Array, start: Array, own: Array, guess: Array
) -> _Found | None:
    end, found, mismatch = cv2.calcOpticalFlowPyrLK(
        previous, current, start, start + own + guess, winSize=_WINDOW, maxLevel=_LEVELS,
        criteria=STOP_CRITERIA, flags=cv2.OPTFLOW_USE_INITIAL_FLOW, minEigThreshold=_LEAST_TEXTURE,
    )  # fmt: skip
    followed = found.ravel() == 1
    good = followed & (mismatch.ravel() < _WORST_MATCH)
    needed = max(_FEWEST_POINTS, _AGREEING * np.count_nonzero(followed))
    start, end = start.compress(good, 0), (end - own).compress(good, 0)
    if len(start) < needed:
        return None
    small = np.abs(end - start) < _STILL
    if np.count_nonzero(small[:, 0] & small[:, 1]) > max(needed, len(start) / 2):
        return _NO_MOVE
    similarity, agree = cv2.estimateAffinePartial2D(
        start, end, method=cv2.RANSAC, ransacReprojThreshold=2 * _TOLERANCE, maxIters=100
    )
    if similarity is None or np.count_nonzero(agree) < needed:
        return None
    agree, (cosine, sine) = agree.ravel() == 1, similarity[:, 0].tolist()
    # What moves in one part of the image only is an object.
    if math.prod(cv2.boundingRect(start[agree])[2:]) < _LEAST_AREA * current.size:
        return None
    if not 0.5 < cosine**2 + sine**2 < 2:
        return None
    errors = np.hypot(*(start @ similarity[:, :2].T + similarity[:, 2] - end).T)
    shift = (end - start)[agree].mean(0)
    return (
        np.concatenate([similarity, [(0, 0, 1)]]),
        shift,
        float(np.sort(errors)[len(errors) // 2]),
    )
