"""Which regions of a frame are near each other, and which look like pieces of one whole."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from mot_tracker.arrays.boxes import connected_groups
from mot_tracker.filters.ddmcmc.appearance import BACKGROUND, CELL_CENTRES, GRID, back_projection
from mot_tracker.values import Array

_MOST_ADJACENT = 12  # bounds the work per rectangle, however the boxes pile up
_WIDEST_CUT = 0.3  # of the two pieces' joint extent
_CUT_EDGE = 0.6  # the share of the facing edges along which the target must go on
_OWN_COLOUR = 0.3  # the back projection from which a colour is the target's


def adjacent(cxwh: Array) -> list[list[int]]:
    """For each region, itself and then those close enough for their rectangles to meet."""
    count = len(cxwh)
    lists = [[index] for index in range(count)]
    if count > 1:
        nearest = cKDTree(cxwh[:, :2]).query(cxwh[:, :2], min(count, _MOST_ADJACENT))[1]
        own, others = cxwh[:, None], cxwh[nearest]
        margin = np.maximum(own[..., 2:], others[..., 2:]).max(2, keepdims=True) / 2
        reach = (own[..., 2:] + others[..., 2:]) / 2 + margin
        rows, columns = np.nonzero((np.abs(own[..., :2] - others[..., :2]) < reach).all(2))
        pairs = list(zip(rows.tolist(), nearest[rows, columns].tolist(), strict=True))
        known = set(pairs)
        for one, other in pairs:
            if one != other and (other, one) in known:
                lists[one].append(other)
    return lists


def wholes(xyxy: Array, near: list[list[int]], colours: Array, looks: Array, masked: bool) -> Array:
    """A group number for each region, shared by those that only a thin, straight cut parts.

    Targets that are merely close touch at a point; across a cut, the foreground goes on all along
    the edge. With no mask, foreground is a colour that is common in the middle of the box.
    """
    pairs = np.array([(a, b) for a, *others in near for b in others], int).reshape(-1, 2)
    grid, cuts = colours.reshape(-1, GRID, GRID), []
    for axis, cells in enumerate((grid, grid.swapaxes(1, 2))):
        along = 1 - axis
        first, second = xyxy[pairs[:, 0]], xyxy[pairs[:, 1]]
        gap, span = second[:, axis] - first[:, axis + 2], second[:, axis + 2] - first[:, axis]
        low = np.maximum(first[:, along], second[:, along])
        length = np.minimum(first[:, along + 2], second[:, along + 2]) - low
        close = (gap >= 0) & (gap < _WIDEST_CUT * span) & (length > gap)
        if not close.any():
            continue
        one, other = pairs[close].T
        # The outermost half pixel is blurred with what lies beyond.
        inset = (
            np.minimum(GRID / 2 / (xyxy[:, axis + 2] - xyxy[:, axis]), GRID / 2)
            .round()
            .astype(int)[:, None]
        )
        points = low[close, None] + length[close, None] * CELL_CENTRES
        edge = cells[one[:, None], _cell_of(points, xyxy[one], along), -1 - inset[one]]
        facing = cells[other[:, None], _cell_of(points, xyxy[other], along), inset[other]]
        goes_on = (edge != BACKGROUND) & (facing != BACKGROUND)
        if not masked:
            common = np.take_along_axis(back_projection(looks[one] + looks[other]), edge, 1)
            goes_on = (edge == facing) & (common > _OWN_COLOUR)
        cuts.append(pairs[close][goes_on.mean(1) > _CUT_EDGE])
    return connected_groups(len(xyxy), np.concatenate([pairs[:0], *cuts]))


def _cell_of(points: Array, xyxy: Array, axis: int) -> Array:
    low, high = xyxy[:, axis, None], xyxy[:, axis + 2, None]
    return np.asarray(np.clip((points - low) / (high - low) * GRID, 0, GRID - 1), int)
