"""How far the contents of each box moved and swelled between two images, by sparse optical flow."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from mot_tracker.arrays.boxes import to_xyxy
from mot_tracker.arrays.pairs import touching
from mot_tracker.values import Array
from mot_tracker.vision.frame import Frame

Hides = Callable[[Array, Array], Array]

# In box sides from the centre. The upper middle shows the target most often, and no swinging legs.
_GRID = np.array([(x, y) for y in np.linspace(-0.3, 0.13, 4) for x in (-0.2, 0, 0.2)])
_MIDDLE = _GRID.mean(0)
_ENDS = np.nonzero(_GRID[:, None, 1] - _GRID[:, 1] > 0.2)  # of the lines whose stretch is measured
_SUM = np.ones((2, 1))
_FEWEST_POINTS, _FEWEST_LINES = 3, 6
_WINDOW, _LEVELS = (9, 9), 2
_COARSEST = 2**_LEVELS  # px
_AROUND = _WINDOW[0] * _COARSEST
_WORST_MATCH = 40.0  # mean difference in grey levels
STOP_CRITERIA = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.03)
# Ratios of a point's distances from two motions. A wrong point costs more than a lost one,
_CLEARLY_OWN = 2.0  # so under a cover it has to be this much nearer to its own box's,
_CLEARLY_BACKGROUND = 4.0  # but a target may stop, so it takes more to count as background
_PRECISION = 0.1  # px of the working image, within which two moves are the same
_PIXEL_ERROR, _SIDE_ERROR, _SHIFT_ERROR = 0.2, 0.007, 0.13  # in px, box sides and shifts
_PER_LOST_POINTS = 1.7  # the power by which the variance grows as points are lost


class _Covers(NamedTuple):
    """Indices (K,): this point of this box lies inside that box, which may hide it."""

    box: Array
    point: Array
    by: Array


class Flow:
    """Remembers the previous image."""

    def __init__(self) -> None:
        self._previous: Array | None = None

    def forget(self) -> None:
        self._previous = None

    def measure(
        self,
        frame: Frame,
        cxwh: Array,
        expected: Array,
        hides: Hides | None = None,
        grows: bool = True,
        background: Array | None = None,
    ) -> tuple[Array, Array]:
        """The change (B, 3) of boxes in the previous image, and its variance (inf: unknown).

        That is the shift, whose search starts at `expected` (B, 2), and the relative growth if
        `grows` asks for it. Where `hides(i, j)`, box j may cover box i, whose points inside j are
        left out; by default every box may cover every other. Given the `background`'s shift (B, 2)
        at each box, points are told apart by their motion too.
        """
        previous, self._previous = self._previous, frame.grey
        count = len(cxwh)
        change, variance = np.zeros((count, 3)), np.full((count, 3), np.inf)
        if previous is None or previous.shape != frame.grey.shape or not count:
            return change, variance
        points = cxwh[:, None, :2] + cxwh[:, None, 2:] * _GRID
        usable = _within(points, 0, np.array(frame.size))
        covers = _covers(points, to_xyxy(cxwh), hides)
        if background is None:
            usable[covers.box, covers.point] = False
        if not np.count_nonzero(usable):
            return change, variance

        scale = np.divide(previous.shape[::-1], frame.size)
        start = points[usable] * scale - 0.5
        guess = start + (expected * scale).take(usable.nonzero()[0], 0)
        moves = np.full(points.shape, np.nan)
        moves[usable] = _moves(previous, frame.grey, start, guess) / scale
        if background is not None:
            moves[_foreign(moves, covers, expected, background, _PRECISION / scale[0])] = np.nan
        rows, shift, spread, share = _vote(moves, _FEWEST_POINTS)
        # The error grows with the pixel, the box and the speed, and as points disagree or are lost.
        floor = (_PIXEL_ERROR / scale) ** 2 + (_SIDE_ERROR * cxwh.take(rows, 0)[:, 2:]) ** 2
        floor += (_SHIFT_ERROR * shift) ** 2
        change[rows, :2] = shift
        variance[rows, :2] = (floor + (2 * spread) ** 2) / share**_PER_LOST_POINTS
        if not grows:
            return change, variance

        lines, stretch = (v.take(_ENDS[0], 1) - v.take(_ENDS[1], 1) for v in (points, moves))
        squares = np.square(lines) @ _SUM
        stretch = (stretch * lines) @ _SUM / squares
        rows, growth, spread, share = _vote(stretch, _FEWEST_LINES)
        floor = (_PRECISION / scale[0]) ** 2 / squares[rows, 0]
        change[rows, 2:], variance[rows, 2:] = growth, (floor + spread**2) / share
        change[:, :2] -= change[:, 2:] * cxwh[:, 2:] * _MIDDLE  # growth alone moves the points
        return change, variance


def widest_window(frame: Frame) -> float:
    """How many of the image's pixels the flow of one point looks across."""
    return float(_AROUND * frame.size[0] / frame.grey.shape[1])


def _moves(previous: Array, current: Array, start: Array, guess: Array) -> Array:
    """How far each point (P, 2) moved, or NaN."""
    # Pyramids are most of the cost, so they are built only around the points.
    places = np.concatenate([start, guess]).clip(0, max(current.shape)).astype(np.float32)
    left, top, width, height = cv2.boundingRect(places)
    corner = x, y = [max(side - _AROUND, 0) // _COARSEST * _COARSEST for side in (left, top)]
    part = np.s_[y : top + height + _AROUND, x : left + width + _AROUND]
    start, guess = (start - corner).astype(np.float32), (guess - corner).astype(np.float32)
    end, found, error = cv2.calcOpticalFlowPyrLK(
        previous[part], current[part], start, guess, winSize=_WINDOW, maxLevel=_LEVELS,
        criteria=STOP_CRITERIA, flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
    )  # fmt: skip
    return np.where((found == 1) & (error < _WORST_MATCH), end - start, np.nan)


def _within(points: Array, low: Array | float, high: Array) -> Array:
    between = (points > low) & (points < high)
    return np.asarray(between[..., 0] & between[..., 1])


def _covers(points: Array, xyxy: Array, hides: Hides | None) -> _Covers:
    own, other, _ = touching(xyxy, xyxy)
    hidden = (own != other) & (True if hides is None else hides(own, other))
    own, other = own[hidden], other[hidden]
    covers = xyxy.take(other, 0)[:, None]
    pairs, places = _within(points.take(own, 0), covers[..., :2], covers[..., 2:]).nonzero()
    return _Covers(own[pairs], places, other[pairs])


def _foreign(
    moves: Array, covers: _Covers, expected: Array, background: Array, precision: float
) -> Array:
    """Which `moves` (B, P, 2) are those of a box in front, or of the background.

    No box is all body: a target shows through the one in front, and the scene through its own.
    """
    off_own, off_background = (_length(moves - shift[:, None]) for shift in (expected, background))
    covered = covers.box, covers.point
    shows = _CLEARLY_OWN * off_own[covered] < _length(moves[covered] - expected[covers.by])
    shows &= off_own[covered] < off_background[covered] + precision
    hidden = np.isnan(off_own)
    hidden[covers.box[~shows], covers.point[~shows]] = True
    foreign = hidden | (_CLEARLY_BACKGROUND * off_background < off_own)
    return np.where((~foreign).sum(1, keepdims=True) >= _FEWEST_POINTS, foreign, hidden)


def _length(vectors: Array) -> Array:
    return np.asarray(np.hypot(vectors[..., 0], vectors[..., 1]))


def _vote(values: Array, fewest: int) -> tuple[Array, Array, Array, Array]:
    """The rows of (B, P, K) with enough values but NaN; their median, spread and share of those."""
    counts = np.isfinite(values[..., 0]).sum(1)
    rows = (counts >= fewest).nonzero()[0]
    values, counts = values.take(rows, 0), counts[rows]
    middle = _median(values, counts)
    spread = _median(np.abs(values - middle[:, None]), counts)
    return rows, middle, spread, counts[:, None] / values.shape[1]


def _median(values: Array, counts: Array) -> Array:
    """The median along axis 1 of (B, P, K), of which `counts` are finite and the rest NaN."""
    ordered = np.sort(values, axis=1).reshape(-1, values.shape[2])
    twice = 2 * np.arange(0, len(ordered), values.shape[1]) + counts
    return np.asarray((ordered.take((twice - 1) // 2, 0) + ordered.take(twice // 2, 0)) / 2)
