"""Where the view ends, and whether the detector cuts its boxes off there."""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.tracks.observation import Observation
from mot_tracker.values import Array

_OUTWARD = np.array([-1.0, -1, 1, 1])
_ACROSS = np.tile(np.eye(2), (2, 1))  # from sides that count outwards to width and height
_OPPOSITE = np.array([2, 3, 0, 1])
_ON_BORDER, _ON_SAME_LINE = 3e-3, 2e-5  # of the view's length
# A share of the box's side, since a detector finds a cut edge no better than any other.
_NEAR_BORDER = 0.05 * _OUTWARD[:, None] * _ACROSS.dot(_ACROSS.T)
_PROOF, _VARIED = 3, 1.15  # boxes that end on one line, and the ratio of their lengths
_MEMORY = 20.0  # s
_FAR = 1e7


class View:
    """Without an image, the right and bottom borders are lines on which unlike boxes end exactly.

    A wall or the surface of the water also stops boxes, but less exactly.
    """

    def __init__(self) -> None:
        self.size: tuple[int, int] | None = None  # of the images, once one has come
        self.bounds = np.array([0, 0, _FAR, _FAR])  # xyxy
        self._outwards = self.bounds * _OUTWARD
        self.area = 0.0  # in which objects were seen or can be
        self._cuts = np.full(4, _FAR)  # outwards, where the detector cuts boxes off
        self._stated = np.array([0, 0, _FAR, _FAR])
        self._farthest, self._before = np.full(4, -_FAR), np.full(4, -_FAR)  # outwards
        self._lengths: list[list[float]] = [[], [], [], []]  # of the boxes that end farthest out
        self._since = self._length = 0.0

    def follow(self, observation: Observation) -> None:
        frame, viewpoint, found = observation.frame, observation.viewpoint, observation.detections
        size = frame.size if frame else self.size or (viewpoint and viewpoint.size)
        changed = size != self.size
        if size and changed:
            self.size, self._stated[2:] = size, size
        if observation.time - self._since > _MEMORY:
            self._since, self._before = observation.time, self._farthest
            self._farthest, self._lengths = np.full(4, -_FAR), [[], [], [], []]
        if found is not None and len(found):
            changed |= self._learn(found.xyxy * _OUTWARD)
        if changed:
            seen = np.maximum(self._farthest, self._before)
            known = self._stated
            if not size and viewpoint:  # the principal point is near the middle
                known = np.append((0, 0), np.maximum(2 * viewpoint.intrinsics[:2, 2], seen[2:]))
            self.bounds = np.where(self._cuts < _FAR, self._cuts * _OUTWARD, known)
            self._outwards = self.bounds * _OUTWARD
            self.area = float(math.prod(size or np.maximum(seen.dot(_ACROSS), 0).tolist()))

    def cut_sides(self, xyxy: Array) -> Array:
        """Which sides (B, 4) the border has cut off. A box that spans the view says nothing."""
        cut = np.abs(xyxy - self.bounds) < _ON_BORDER * self._length + xyxy.dot(_NEAR_BORDER)
        return np.asarray(cut & ~cut.take(_OPPOSITE, 1))

    def clip(self, xyxy: Array, was_cut: Array) -> Array:
        """Boxes as the detector would give them. One that is wholly outside stays as it is."""
        if not np.count_nonzero((outwards := xyxy * _OUTWARD) > self._outwards):
            return xyxy
        limits = np.where(was_cut[:, None], self._outwards, self._cuts)
        clipped = np.minimum(outwards, limits) * _OUTWARD
        return np.where((clipped[:, 2:] > clipped[:, :2]).all(1, keepdims=True), clipped, xyxy)

    def share_within(self, xyxy: Array) -> Array:
        outwards = xyxy * _OUTWARD
        within = np.maximum(np.minimum(outwards, self._outwards).dot(_ACROSS), 0)
        shares = within / outwards.dot(_ACROSS)
        return np.asarray(shares[:, 0] * shares[:, 1])

    def has_left(self, xyxy: Array) -> Array:
        """Which boxes lie wholly beyond a border that is certain."""
        limits = self._outwards if self.size else self._cuts
        return np.asarray((xyxy.take(_OPPOSITE, 1) * _OUTWARD >= limits).any(1))

    def _learn(self, outwards: Array) -> bool:
        farthest = outwards.max(0)
        self._length = max(self._length, *farthest[2:].tolist())
        line, border = _ON_SAME_LINE * self._length, _ON_BORDER * self._length
        sides = (farthest >= self._farthest - line).nonzero()[0].tolist()
        for side in sides:
            edge, lengths = farthest[side], self._lengths[side]
            if edge > self._farthest[side] + line:
                lengths.clear()
            self._farthest[side] = max(edge, self._farthest[side])
            if edge > self._cuts[side] + border:
                self._cuts[side] = _FAR
            elif edge > self._cuts[side] - border:
                continue
            lengths.append(edge + outwards[outwards[:, side].argmax(), _OPPOSITE[side]])
            proven = len(lengths) >= _PROOF and max(lengths) > _VARIED * min(lengths)
            if abs(edge - self._stated[side]) <= border or (proven and side > 1 and not self.size):
                self._cuts[side] = edge
            lengths[:] = sorted(lengths)[:: 1 if len(lengths) < 9 else 4]
        return bool(sides)


def completed(xyxy: Array, cut: Array, sizes: Array) -> Array:
    """Boxes whose `cut` (B, 4) sides are moved out until they have at least `sizes` (B, 2)."""
    lacking = np.maximum(sizes - (xyxy[:, 2:] - xyxy[:, :2]), 0)
    return np.asarray(xyxy + cut * np.concatenate([-lacking, lacking], 1))
