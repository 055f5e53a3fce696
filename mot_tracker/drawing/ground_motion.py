"""How the ground moves from one image to the next, so that what is drawn on it stays there."""

import cv2
import numpy as np

from mot_tracker.values import Array, Viewpoint
from mot_tracker.vision.background_motion import BackgroundMotion
from mot_tracker.vision.frame import Frame

_PIXELS = 400 * 300
_GRID = np.stack(np.meshgrid(np.linspace(0.04, 0.96, 12), np.linspace(0.05, 0.95, 6)), -1)
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03)
_FEWEST_POINTS = 12
_TOLERANCE = 0.5  # small pixels
_MOST_PARALLAX = 0.05  # of the image's width in one step; more is a fit gone wrong


class GroundMotion:
    """The far background gives the camera's turn. The ground is near, so it also has parallax."""

    def __init__(self) -> None:
        self._background = BackgroundMotion()
        self._grey: Array | None = None
        self._boxes = np.empty((0, 4))
        self._viewpoint: Viewpoint | None = None

    def measure(
        self, image: Array | None, boxes: Array, viewpoint: Viewpoint | None
    ) -> Array | None:
        """The homography from the last image's pixels to these; None if it stood, or is unknown."""
        before, boxes_before = self._grey, self._boxes
        turn = _turn(self._viewpoint, viewpoint)
        self._grey, self._viewpoint = None, viewpoint
        self._boxes = boxes[np.isfinite(boxes).all(1)]
        if image is None:
            self._background.forget()
            return turn
        frame = Frame(image)
        found = self._background.measure(frame, boxes_before)
        warp = turn if found is None else found[0]
        self._grey = grey = frame.grey_copy(_PIXELS)
        if warp is None or np.allclose(warp, np.eye(3)):
            return None
        if before is None or before.shape != grey.shape or not len(boxes_before):
            return warp
        shrink = np.diag([*np.divide(grey.shape[::-1], frame.size), 1])
        grow, small_boxes = np.linalg.inv(shrink), boxes_before * np.tile(shrink.diagonal()[:2], 2)
        ground = _of_ground(before, grey, small_boxes, shrink @ warp @ grow)
        return warp if ground is None else grow @ ground @ shrink


def _turn(before: Viewpoint | None, now: Viewpoint | None) -> Array | None:
    if before is None or now is None:
        return None
    turn = now.pose[:3, :3].T @ before.pose[:3, :3]
    homography = now.intrinsics @ turn @ np.linalg.inv(before.intrinsics)
    return None if np.allclose(homography, np.eye(3)) else homography


def _of_ground(before: Array, now: Array, boxes: Array, guess: Array) -> Array | None:
    """Fitted to the flow of what lies below the farthest object's foot, and in no box."""
    height, width = now.shape
    top = np.clip(boxes[:, 3].min(), 0, 0.7 * height)
    start = (_GRID.reshape(-1, 1, 2) * (width, height - top) + (0, top)).astype(np.float32)
    is_covered = ((start > boxes[:, :2] - 4) & (start < boxes[:, 2:] + 4)).all(2).any(1)
    start = start[~is_covered]
    if len(start) < _FEWEST_POINTS:
        return None
    expected = cv2.perspectiveTransform(start, guess)
    end, is_followed, _ = cv2.calcOpticalFlowPyrLK(
        before, now, start, expected.copy(), winSize=(13, 13), maxLevel=1, criteria=_STOP,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )  # fmt: skip
    is_followed = is_followed.ravel() == 1
    if is_followed.sum() < _FEWEST_POINTS:
        return None
    homography, agree = cv2.findHomography(
        start[is_followed], end[is_followed], cv2.RANSAC, _TOLERANCE, maxIters=40
    )
    if homography is None or agree.sum() < max(_FEWEST_POINTS, is_followed.sum() / 3):
        return None
    parallax = np.abs(cv2.perspectiveTransform(start, homography) - expected).max()
    return np.asarray(homography) if parallax < _MOST_PARALLAX * width else None
