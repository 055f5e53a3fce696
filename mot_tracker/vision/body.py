"""A target's body: a box that may turn, where in it the target is, and the colours of its parts."""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import cv2
import numpy as np

from mot_tracker.values import Array
from mot_tracker.vision.patch import BINS, SIDE, Patch, blurred, brightness_levels, histogram

PARTS = 4  # along the body, with a colour histogram each
_ROWS, _COLUMNS = 2 * PARTS, 4  # of the points at which the body is read
# From -1 to 1 between the body's ends, and between its sides.
_ALONG = np.repeat((2 * np.arange(_ROWS, dtype=np.float32) + 1) / _ROWS - 1, _COLUMNS)
_ACROSS = np.tile((2 * np.arange(_COLUMNS, dtype=np.float32) + 1) / _COLUMNS - 1, _ROWS)
PART_OF_POINT = np.arange(PARTS, dtype=np.float32).repeat(len(_ALONG) // PARTS)
PART_PLACES = _ALONG.reshape(PARTS, -1).mean(1)
_MIDDLE = np.exp(-(_ACROSS**2) - _ALONG**2 / 2)  # a box's edges are mostly background
# The body's own place, and then eight beside it from which the likelihood has to tell it.
_RING = np.array([(0, 1.4, -1.4, 0, 0, 1, -1, 1, -1), (0, 0, 0, 0.8, -0.8, 0.6, 0.6, -0.6, -0.6)])
_RIVALS = 3  # the best of those places, whose mean counts; one alone may be a look-alike

_REACH = 0.8  # sizes beyond the box in which the target is looked for
_SIZE_PER_DIAGONAL = 0.7  # as of a square
_ACROSS_FALL, _ALONG_FALL = 1.5, 0.3  # of the log weight of a colour sample, at the box's edge
_COVERED_WEIGHT = 0.2  # of a sample inside a box in front
_BACKGROUND_SHARE = 0.8  # of a box, at most
_LEAST_OWNERSHIP = 0.02  # of a colour in the box, so that a camouflaged target has some
_SHARED_COLOURS = 0.2  # how much of the other parts' colours a part expects, as limbs move
_SAME_HEIGHT = 0.7  # the share of an upright part's surroundings that is taken level with it
_RARE = 0.003  # of a histogram; a colour that is rarer in both is no evidence
_USUAL_COLOUR = 0.01  # of a part's histogram; from there on a colour counts as the target's
_MASK_OFFSET, _LEAST_MASK = 0.3, 0.1  # on a point's evidence, for its weight
_POOREST_POSE = 0.5  # of the usual fit, that a target keeps however it bends
_CLEAREST = 1.2  # the margin of a target that shares no colour with its surroundings

# An orientation needs a silhouette that is elongated, and clean against plain surroundings.
_ELONGATED, _THINNEST = 1.7, 7.0  # length over width
_MOST_LEAN, _PLAINLY = 0.65, 0.85  # the sine of a runner's angle; a visibility
_CLEAN = 0.8  # the mean ownership of its samples
_PLAIN, _PLAIN_BINS = 0.7, 6  # so much of the surroundings lies in so many bins


class Sample(NamedTuple):
    """A sample of an image, from which a body can learn."""

    colours: Array  # (SIDE, SIDE, 3)
    window: Array  # cxwh
    image_size: tuple[int, int]
    box: Array  # cxwh
    boxes: Array  # (T, 4) as xyxy, of all tracks
    in_front: Array  # (T,)
    share: float  # with which it is blended in
    is_detected: bool


class Body:
    """Evidence and fits run from 1 on the target's colours to -1 on those of its surroundings."""

    def __init__(self) -> None:
        self.sample: Sample | None = None  # it is learned only once the body is needed
        self.levels: Array | None = None  # of brightness; None until it has learned
        self.own = self.around = np.zeros((1, 1), np.float32)  # (PARTS, BINS) then
        self.mask = _MIDDLE / _MIDDLE.sum()  # the weight of each point
        self.elongation = 0.0  # length over width if it turns, else 0
        self.angle = 0.0  # rad from upright
        self.is_upright = True  # until it is plainly seen to lie otherwise
        self.is_covered = False  # whether other tracks overlapped it in the last image
        self.is_on_plain_ground = False
        self.looked_at = -math.inf  # the time of the last image in which it was looked for
        self.fit = self.usual_fit = 0.0
        self.margin = 0.0  # by which its place usually fits better than those beside it
        self.presence = self.usual_presence = 0.0  # of its colours, whatever surrounds it

    def __deepcopy__(self, memo: dict[int, object]) -> Body:
        return copy.copy(self)  # its arrays are replaced, never written to

    @property
    def is_seen(self) -> bool:
        return self.levels is not None or self.sample is not None

    @property
    def turns(self) -> bool:
        return self.elongation > 0

    @property
    def visibility(self) -> float:
        """The share of the target that showed in the last image."""
        return min(self.presence / self.usual_presence, 1.0) if self.usual_presence > 0 else 1.0

    @property
    def trust(self) -> float:
        """How well the likelihood has lately told the target from its surroundings, 0 to 1."""
        return min(max(self.margin / _CLEAREST, 0.0), 1.0)

    @property
    def absence(self) -> float:
        """How plainly it is not at its estimate, 0 to 1. Amid clutter or others nobody can say."""
        if self.is_covered or not self.is_on_plain_ground:
            return 0.0
        return min(max(1 - self.fit / max(_POOREST_POSE * self.usual_fit, 1e-3), 0.0), 1.0)

    def size(self, width: float, height: float) -> float:
        """An ellipse's upright bounds keep their diagonal as it turns, but not their area."""
        if self.turns:
            return _SIZE_PER_DIAGONAL * math.hypot(width, height)
        return math.sqrt(width * height)

    def half_sides(self, width: float, height: float) -> tuple[float, float]:
        """Across and along the body whose upright bounds these are."""
        if not self.turns:
            return width / 2, height / 2
        across = math.hypot(width, height) / math.hypot(1, self.elongation) / 2
        return across, across * self.elongation

    def turn(self, angle: float, width: float, height: float) -> tuple[float, float]:
        """Take this angle, and return what becomes of its upright bounds."""
        across, along = (4 * half**2 for half in self.half_sides(width, height))
        change = (along - across) * (math.sin(angle) ** 2 - math.sin(self.angle) ** 2)
        change = min(max(change, min(across - width**2, 0)), max(height**2 - across, 0))
        self.angle = angle
        return math.sqrt(width**2 + change), math.sqrt(height**2 - change)

    def window(self, cxwh: Array) -> tuple[float, float, float, float]:
        """The part of the image in which it is looked for."""
        x, y, width, height = cxwh.tolist()
        beyond = 2 * _REACH * self.size(width, height)
        return x, y, width + beyond, height + beyond

    def points(self, poses: Array, half: tuple[float, float]) -> tuple[Array, Array]:
        """The x and y (N, P) of its points, for poses (3, N) of x, y and angle."""
        x, y, angle = poses.astype(np.float32)[..., None]
        across, along = half[0] * _ACROSS, half[1] * _ALONG
        if not self.turns:
            return x + across, y + along
        cosine, sine = np.cos(angle), np.sin(angle)
        return x + cosine * across - sine * along, y + sine * across + cosine * along

    def evidence(self, patch: Patch, background_odds: Array | float = 1.0) -> Array:
        """A map for each part."""
        own, around = self.own.take(patch.bins, 1), self.around.take(patch.bins, 1)
        around *= background_odds
        return blurred((own - around) / (own + around + _RARE) * patch.in_view)

    def judge(self, patch: Patch, maps: Array, cxwh: Array, share: float) -> None:
        """Note how it fits at this box, and blend `share` of that into what is usual."""
        x, y, width, height = cxwh.tolist()
        half = self.half_sides(width, height)
        across, along = _RING[0] * half[0], _RING[1] * half[1]
        cosine, sine = math.cos(self.angle), math.sin(self.angle)
        places = x + cosine * across - sine * along, y + sine * across + cosine * along
        xs, ys = self.points(np.array([*places, np.full(len(across), self.angle)]), half)
        self.fit, *beside = (patch.read(maps, xs, ys, PART_OF_POINT) @ self.mask).tolist()
        is_own = blurred((self.own / (self.own + _USUAL_COLOUR)).take(patch.bins, 1))
        self.presence = float(patch.read(is_own, xs[:1], ys[:1], PART_OF_POINT)[0] @ self.mask)
        self.margin += share * (self.fit - sum(sorted(beside)[-_RIVALS:]) / _RIVALS - self.margin)
        if share > 0 and self.visibility > _PLAINLY and abs(sine) > _MOST_LEAN:
            self.is_upright = False
        self.usual_fit += share * (self.fit - self.usual_fit)
        self.usual_presence += share * (self.presence - self.usual_presence)

    def learn_surroundings(self, patch: Patch, cxwh: Array, boxes: Array, share: float) -> None:
        """Other tracks are no part of the surroundings: they may well have the same colours."""
        band = ((patch.y - cxwh[1]) * (PARTS / cxwh[3]) + PARTS / 2 + 1).clip(0, PARTS + 1)
        bins = patch.bins + BINS * band.astype(np.intp)[:, None]  # with one above and one below
        bands = histogram(bins[patch.in_view & ~patch.within(boxes)], None, PARTS + 2) / SIDE**2
        level = 0.0 if self.turns else _SAME_HEIGHT
        counts = level * 2 * PARTS * bands[1:-1] + (1 - level) * bands.sum(0)
        around = self.around + share * (counts - counts.sum(1, keepdims=True) * self.around)
        self.around = np.maximum(around, 0) / np.maximum(around.sum(1, keepdims=True), 1e-6)

    def catch_up(self) -> None:
        """Learn from the sample that waits."""
        seen, self.sample, is_first = self.sample, None, self.levels is None
        if seen is None:
            return
        if self.levels is None:
            self.levels = brightness_levels(seen.colours)
        patch = Patch(seen.colours, seen.window, self.levels, seen.image_size)
        share, (x, y, width, height) = 1.0 if is_first else seen.share, seen.box.tolist()
        self.learn_surroundings(patch, seen.box, seen.boxes, share)
        clear = np.where(patch.within(seen.boxes[seen.in_front]), _COVERED_WEIGHT, patch.in_view)
        dx, dy = patch.x - x, (patch.y - y)[:, None]
        upright = _kernel(dx / (width / 2), dy / (height / 2))
        ownership = self._ownership(patch, upright * clear)
        if is_first or (self.turns and seen.is_detected):
            self._orient(ownership * (upright > 0), dx, dy, is_first)
        half = self.half_sides(width, height)
        cosine, sine = math.cos(self.angle), math.sin(self.angle)
        across, along = (cosine * dx + sine * dy) / half[0], (cosine * dy - sine * dx) / half[1]
        self._learn_colours(patch, along, _kernel(across, along) * clear * ownership, share)

        maps, pose = self.evidence(patch), np.array([[x], [y], [self.angle]])
        values = patch.read(maps, *self.points(pose, half), PART_OF_POINT)[0]
        mask = _MIDDLE * np.maximum(values + _MASK_OFFSET, _LEAST_MASK)
        self.mask = self.mask + share * (mask / mask.sum() - self.mask)
        self.judge(patch, maps, seen.box, share)

    def _ownership(self, patch: Patch, weights: Array) -> Array:
        """How much of each sample's colour in the box the surroundings do not explain."""
        inside = histogram(patch.bins, weights / (weights.sum() + 1e-9))[0]
        explained = _BACKGROUND_SHARE * self.around.mean(0) / (inside + 1e-9)
        return np.asarray(np.maximum(1 - explained, _LEAST_OWNERSHIP).take(patch.bins))

    def _learn_colours(self, patch: Patch, along: Array, weights: Array, share: float) -> None:
        part = ((along + 1) * (PARTS / 2)).clip(0, PARTS - 1).astype(np.intp)
        own = histogram(part * BINS + patch.bins, weights, PARTS)
        own += _SHARED_COLOURS * own.mean(0)
        self.own = self.own + share * (own / (own.sum(1, keepdims=True) + 1e-9) - self.own)

    def _orient(self, ownership: Array, dx: Array, dy: Array, is_first: bool) -> None:
        """By the second moments of its silhouette."""
        weights = np.square(ownership, dtype=np.float32)
        moments, wide, tall = cv2.moments(weights), float(dx[1] - dx[0]), float(dy[1, 0] - dy[0, 0])
        xx, yy = moments["mu20"] * wide**2, moments["mu02"] * tall**2
        xy = moments["mu11"] * wide * tall
        spread, angle = math.hypot(xx - yy, 2 * xy), math.atan2(-2 * xy, yy - xx) / 2
        if not is_first:  # the nearer of the two ways to lie along that axis
            self.angle += (angle - self.angle + math.pi / 2) % math.pi - math.pi / 2
            return
        elongation = math.sqrt((xx + yy + spread) / max(xx + yy - spread, 1e-9))
        is_clean = (weights * ownership).sum() > _CLEAN * weights.sum()
        self.is_on_plain_ground = bool(np.sort(self.around.mean(0))[-_PLAIN_BINS:].sum() > _PLAIN)
        if elongation > _ELONGATED and is_clean and self.is_on_plain_ground:
            self.elongation, self.angle = min(elongation, _THINNEST), angle


def _kernel(across: Array, along: Array) -> Array:
    inside = (np.abs(across) < 1) & (np.abs(along) < 1)
    return np.asarray(inside * np.exp(-_ACROSS_FALL * across**2 - _ALONG_FALL * along**2))
