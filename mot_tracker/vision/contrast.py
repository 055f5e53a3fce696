"""The default image likelihood: does a body lie on its own colours, or on its surroundings'?

It comes in two terms. `BodyView.place` gives each track's own, as if it were alone. `Sharing` is
what two tracks lose or gain together, because a pixel is evidence for only one of them.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from mot_tracker.values import Array
from mot_tracker.vision.body import PART_OF_POINT, PART_PLACES, PARTS, Body
from mot_tracker.vision.patch import SIDE, Patch

# Nats for a unit of fit, at full trust. The second part is for clean silhouettes only: a vague
# likelihood errs in the same way in every image.
_SHARPNESS, _CLEAN_SHARPNESS = 9.0, 18.0
# Fits relative to the usual one. Too poor a fit says only that the target is hidden, not where it
# is, and a better one than usual is no more like it.
_WORST_FIT, _BEST_FIT = -0.7, 0.1
# A neighbour that covers a body explains why it does not show. That is worth this much fit at no
# trust, and nothing at full trust, where it would outweigh the motion and drag the track along.
_EXCUSE = 0.25
_CLAIM = 2.0  # log odds of owning a pixel, for a unit of evidence more than the neighbour's
_IN_FRONT = 1.5  # the same for the body that ends lower in the image, as on a ground
_SAME_DEPTH = 0.05  # of a box's height, within which two bottom edges do not say who is in front
_FAR_APART = 0.5  # of the smaller height; with feet so far apart, one just passes behind the other
_TALL = 1.3  # height over width; a rounder body may as well be seen from above, as a fly is
_SOLID = 0.8  # the share of a body's width that hides what is behind it


class BodyView:
    """One body's evidence in one image, around its predicted box."""

    def __init__(self, body: Body, patch: Patch, maps: Array, cxwh: Array) -> None:
        self.body, self.patch, self.maps = body, patch, maps
        self.sharpness = _SHARPNESS * body.trust + _CLEAN_SHARPNESS * body.trust**4
        _, y, width, self.height = cxwh.tolist()
        self.half, self.bottom = body.half_sides(width, self.height), y + self.height / 2
        self.is_standing = body.is_upright and self.height > _TALL * width

    @cached_property
    def any_part(self) -> Array:
        """The map of the part that explains each sample best."""
        return np.asarray(self.maps.reshape(PARTS, SIDE, SIDE).max(0))

    def place(self, centres: Array, angles: Array | None) -> Placements:
        """The body at each of `centres` (N, 2)."""
        poses = np.empty((3, len(centres)), np.float32)
        poses[:2] = centres.T
        poses[2] = angles if angles is not None and self.body.turns else self.body.angle
        return Placements(self, poses)


class Placements:
    """One body in N poses (3, N) of x, y and angle."""

    def __init__(self, view: BodyView, poses: Array) -> None:
        self.view, self.poses, body = view, poses, view.body
        self._points = body.points(poses, view.half)
        self._values = view.patch.read(view.maps, *self._points, PART_OF_POINT) - body.usual_fit
        self.fit = self._values @ body.mask
        self.log_likelihood = self.weigh(self.fit)

    def weigh(self, fit: Array) -> Array:
        limited = np.minimum(np.maximum(fit, _WORST_FIT), _BEST_FIT)
        return np.asarray(self.view.sharpness * limited)

    def overlap_costs(self, other: BodyView) -> Array:
        """The fit (PARTS, N) that each part loses to `other` if that covers it."""
        view, body = self.view, self.view.body
        theirs = other.patch.read(other.any_part, *self._points) - body.usual_fit
        depth = 0.0
        if body.is_upright and other.body.is_upright:  # else they may be seen from above
            depth = _IN_FRONT * math.tanh(
                (other.bottom - view.bottom) / (_SAME_DEPTH * view.height)
            )
        hidden = _WORST_FIT + _EXCUSE * (1 - body.trust)
        # A cover never adds to the fit, or it would draw a poorly seen body in and carry it off.
        lost = np.maximum(self._values - hidden, 0)
        lost /= 1 + np.exp(_CLAIM * (self._values - theirs) - depth)
        return np.asarray((_PARTS_OF_POINTS * body.mask) @ lost.T)

    @cached_property
    def parts(self) -> Array:
        """The centres (2, PARTS, N) of its parts."""
        (x, y, angle), along = self.poses, self.view.half[1] * PART_PLACES[:, None]
        return np.array([x - np.sin(angle) * along, y + np.cos(angle) * along])

    @cached_property
    def axes(self) -> Array:
        """Its x, y, and the cosine and sine of its angle (4, N)."""
        return np.array([*self.poses[:2], np.cos(self.poses[2]), np.sin(self.poses[2])])


_PARTS_OF_POINTS = (np.arange(PARTS)[:, None] == PART_OF_POINT).astype(np.float32)


class Sharing:
    """Two bodies that may cover the same pixels."""

    def __init__(self, first: Placements, second: Placements, exponent: float) -> None:
        self._first, self._second = first, second
        self._exponent = exponent * _competition(first.view, second.view)
        self._overlap_costs = first.overlap_costs(second.view), second.overlap_costs(first.view)

    def log_likelihood(self, firsts: Array, seconds: Array) -> Array:
        """The joint log likelihood less the two own ones, for indices that broadcast."""
        first, second = self._first, self._second
        change = _change(first, firsts, self._overlap_costs[0], second, seconds)
        change += _change(second, seconds, self._overlap_costs[1], first, firsts)
        return self._exponent * change


def _competition(first: BodyView, second: BodyView) -> float:
    """From 1 for bodies side by side to 0 for those at different depths on a ground.

    Competing for the pixels would push the far one out from behind the near one, where it is.
    """
    if not (first.is_standing and second.is_standing):
        return 1.0
    apart = (first.bottom - second.bottom) / (_FAR_APART * min(first.height, second.height))
    return 1 - math.tanh(apart) ** 2


def _change(
    own: Placements, picks: Array, overlap_costs: Array, other: Placements, theirs: Array
) -> Array:
    (part_x, part_y), (x, y, cosine, sine) = own.parts.take(picks, 2), other.axes.take(theirs, 1)
    across, along = part_x - x, part_y - y
    if other.view.body.turns:
        across, along = cosine * across + sine * along, cosine * along - sine * across
    half, cover = own.view.half, other.view.half
    covered = _overlap(across, _SOLID * half[0], _SOLID * cover[0])
    covered *= _overlap(along, half[1] / PARTS, cover[1])
    fit = own.fit.take(picks) - (overlap_costs.take(picks, 1) * covered).sum(0)
    return np.asarray(own.weigh(fit) - own.log_likelihood.take(picks))


def _overlap(offset: Array, own: float, other: float) -> Array:
    """The share of an interval that lies in another. Both are given by half their length."""
    share = np.maximum(own + other - np.abs(offset), 0) / (2 * own)
    return np.asarray(np.minimum(share, min(other / own, 1)))
