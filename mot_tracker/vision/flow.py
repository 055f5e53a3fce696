"""How far the contents of each box moved and swelled between two images, by sparse optical flow."""

from __future__ import annotations

from collections.abc import Callable

import cv2
import numpy as np

from mot_tracker.motion.boxes import to_xyxy
from mot_tracker.motion.pairs import touching
from mot_tracker.values import Array
from mot_tracker.vision.frame import Frame

Hides = Callable[[Array, Array], Array]

# In box sides from the centre. The upper middle shows the target most often, and no swinging legs.
_GRID = np.array([(x, y) for y in np.linspace(-0.3, 0.13, 4) for x in (-0.2, 0, 0.2)])
_MIDDLE = _GRID.mean(0)
_ENDS = np.nonzero(_GRID[:, None, 1] - _GRID[:, 1] > 0.2)  # of the lines whose stretch is measured
_FEWEST_POINTS, _FEWEST_LINES = 3, 6
_WINDOW, _LEVELS = (9, 9), 2
_WORST_MATCH = 40.0  # mean difference in grey levels
_STOP = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03)


class Flow:
    """Remembers the previous image."""

    def __init__(self) -> None:
        self._previous: Array | None = None

    def forget(self) -> None:
        self._previous = None

    def measure(
        self, frame: Frame, cxwh: Array, expected: Array, hides: Hides | None = None
    ) -> tuple[Array, Array]:
        """The change (B, 3) of boxes in the previous image, and its variance (inf: unknown).

        That is the shift in x and y, whose search starts at `expected` (B, 2), and the relative
        growth. Where `hides(i, j)`, box j may cover box i, whose points inside j are left out; by
        default every box may cover every other.
        """
        previous, self._previous = self._previous, frame.grey
        count = len(cxwh)
        change, variance = np.zeros((count, 3)), np.full((count, 3), np.inf)
        if previous is None or previous.shape != frame.grey.shape or not count:
            return change, variance
        points = cxwh[:, None, :2] + cxwh[:, None, 2:] * _GRID
        usable = ((points > 0) & (points < frame.size)).all(2)
        usable &= ~_covered(points, to_xyxy(cxwh), hides)
        if not usable.any():
            return change, variance

        scale = np.divide(previous.shape[::-1], frame.size)
        start = (points[usable] * scale - 0.5).astype(np.float32)
        guess = ((points + expected[:, None])[usable] * scale - 0.5).astype(np.float32)
        end, found, error = cv2.calcOpticalFlowPyrLK(
            previous, frame.grey, start, guess, winSize=_WINDOW, maxLevel=_LEVELS,
            criteria=_STOP, flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        )  # fmt: skip
        moves = np.full(points.shape, np.nan)
        good = (found.ravel() == 1) & (error.ravel() < _WORST_MATCH)
        moves[usable] = np.where(good[:, None], (end - start) / scale, np.nan)
        rows, shift, spread, share = _vote(moves, _FEWEST_POINTS)
        # The error grows with the pixel, the box and the speed, and as points disagree or are lost.
        floor = (0.2 / scale) ** 2 + (0.007 * cxwh[rows, 2:]) ** 2 + (0.13 * shift) ** 2
        change[rows, :2], variance[rows, :2] = shift, (floor + (2 * spread) ** 2) / share**1.7

        lines, stretch = (v[:, _ENDS[0]] - v[:, _ENDS[1]] for v in (points, moves))
        squares = np.square(lines).sum(2, keepdims=True)
        stretch = (stretch * lines).sum(2, keepdims=True) / squares
        rows, growth, spread, share = _vote(stretch, _FEWEST_LINES)
        floor = (0.1 / scale[0]) ** 2 / squares[rows, 0]
        change[rows, 2:], variance[rows, 2:] = growth, (floor + spread**2) / share
        change[:, :2] -= change[:, 2:] * cxwh[:, 2:] * _MIDDLE  # growth alone moves the points
        return change, variance


def widest_window(frame: Frame) -> float:
    """How many of the image's pixels the flow of one point looks across."""
    return float(_WINDOW[0] * 2**_LEVELS * frame.size[0] / frame.grey.shape[1])


def _covered(points: Array, xyxy: Array, hides: Hides | None) -> Array:
    """Which points (B, P, 2) lie in a box that may hide their own."""
    own, other, _ = touching(xyxy, xyxy)
    hidden = (own != other) & (True if hides is None else hides(own, other))
    own, other = own[hidden], other[hidden]
    inside = ((points[own] > xyxy[other, None, :2]) & (points[own] < xyxy[other, None, 2:])).all(2)
    covered = np.zeros(points.shape[:2], bool)
    np.logical_or.at(covered, own, inside)
    return covered


def _vote(values: Array, fewest: int) -> tuple[Array, Array, Array, Array]:
    """The rows of (B, P, K) with enough values but NaN; their median, spread and share of those."""
    counts = np.isfinite(values[..., 0]).sum(1)
    rows = (counts >= fewest).nonzero()[0]
    values, counts = values[rows], counts[rows]
    middle = _median(values, counts)
    spread = _median(np.abs(values - middle[:, None]), counts)
    return rows, middle, spread, counts[:, None] / values.shape[1]


def _median(values: Array, counts: Array) -> Array:
    """The median along axis 1 of (B, P, K), of which `counts` are finite and the rest NaN."""
    ordered, rows = np.sort(values, axis=1), np.arange(len(values))
    return np.asarray((ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2)
