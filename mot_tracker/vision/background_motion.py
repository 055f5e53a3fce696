"""How the background moved between two images, which is how the camera did."""

from __future__ import annotations

import cv2
import numpy as np

from mot_tracker.values import Array
from mot_tracker.vision.frame import Frame

_PIXELS = 240 * 160
_GRID = np.array([[(x, y)] for y in np.linspace(0.08, 0.92, 6) for x in np.linspace(0.06, 0.94, 9)])
_WINDOW, _LEVELS = (11, 11), 3
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03)
_FEWEST_POINTS, _AGREEING, _LEAST_AREA = 8, 0.45, 0.25
_TOLERANCE, _STILL = 1.0, 0.15  # small pixels
_WORST_MATCH = 20.0  # mean difference in grey levels
_SEVERAL, _MOST_BOXES = 3, 200
_Found = tuple[Array, Array, float]  # the homography, the mean shift and the error


class BackgroundMotion:
    """Remembers the previous image."""

    def __init__(self) -> None:
        self._previous: Array | None = None
        self._last_shift = np.zeros(2, np.float32)

    def forget(self) -> None:
        self._previous = None

    def measure(
        self, frame: Frame, xyxy: Array, shifts: Array | None = None
    ) -> tuple[Array, float] | None:
        """The homography (3, 3) from the previous image to this one, and its error in pixels.

        What lay in the boxes `xyxy` is no background. Where several of them hide too much, they
        count too, less their own `shifts` (B, 2). None if too little can be followed.
        """
        previous, current = self._previous, _shrunk(frame.grey)
        self._previous = current
        if previous is None or previous.shape != current.shape or min(current.shape) < 24:
            return None
        scale = np.divide(current.shape[::-1], frame.size)
        points, boxes = _GRID * frame.size, xyxy[:_MOST_BOXES]
        margin = np.divide(_WINDOW, 2 * scale)
        inside = ((points > boxes[:, :2] - margin) & (points < boxes[:, 2:] + margin)).all(2)
        free, start = ~inside.any(1), (points[:, 0] * scale).astype(np.float32)
        found = self._find(previous, current, start[free], 0 * start[free])
        if found is None and shifts is not None and len(boxes) >= _SEVERAL:
            own = inside @ shifts[:_MOST_BOXES] / np.maximum(inside.sum(1, keepdims=True), 1)
            found = self._find(previous, current, start, (own * scale).astype(np.float32))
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


def _shrunk(grey: Array) -> Array:
    while grey.size > 2.5 * _PIXELS:
        grey = cv2.pyrDown(grey)
    return grey


def _follow(
    previous: Array, current: Array, start: Array, own: Array, guess: Array
) -> _Found | None:
    end, found, mismatch = cv2.calcOpticalFlowPyrLK(
        previous, current, start, start + own + guess, winSize=_WINDOW, maxLevel=_LEVELS,
        criteria=_STOP, flags=cv2.OPTFLOW_USE_INITIAL_FLOW, minEigThreshold=3e-4,
    )  # fmt: skip
    followed = found.ravel() == 1
    good = followed & (mismatch.ravel() < _WORST_MATCH)
    needed = max(_FEWEST_POINTS, _AGREEING * followed.sum())
    if good.sum() < needed:
        return None
    start, end = start[good], (end - own)[good]
    if (np.abs(end - start).max(1) < _STILL).sum() > max(needed, len(start) / 2):
        return np.eye(3), np.zeros(2, np.float32), 0.0
    similarity, agree = cv2.estimateAffinePartial2D(
        start, end, method=cv2.RANSAC, ransacReprojThreshold=2 * _TOLERANCE, maxIters=100
    )
    if similarity is None or agree.sum() < needed:
        return None
    # What moves in one part of the image only is an object.
    if np.ptp(start[agree.ravel() == 1], axis=0).prod() < _LEAST_AREA * current.size:
        return None
    if not 0.5 < np.linalg.det(similarity[:, :2]) < 2:
        return None
    errors = np.hypot(*(start @ similarity[:, :2].T + similarity[:, 2] - end).T)
    shift = (end - start)[agree.ravel() == 1].mean(0)
    return np.vstack([similarity, (0, 0, 1)]), shift, float(np.sort(errors)[len(errors) // 2])
