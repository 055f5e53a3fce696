"""The range of what a box is drawn around, from a depth image."""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.core.box import Box
from mot_tracker.core.track import Track
from mot_tracker.core.world.camera import Camera
from mot_tracker.values import Array

# Points in shares of a box: a grid in it, and bands beside and above it. Below is the floor.
_GRID, _BAND = np.linspace(0.1, 0.9, 14), np.array([0.1, 0.2])
_INSIDE = np.stack(np.meshgrid(_GRID, _GRID), -1).reshape(-1, 2)
_SIDES = np.stack(np.meshgrid(np.r_[-_BAND, 1 + _BAND], _GRID), -1).reshape(-1, 2)
_POINTS = np.vstack([_INSIDE, _SIDES, np.stack(np.meshgrid(_GRID, -_BAND), -1).reshape(-1, 2)])
_CANDIDATES = np.linspace(0.02, 0.98, 25)  # quantiles of the depths in the box
_FEWEST = 4  # depths, on one surface
_SAME_SURFACE = 0.06  # of the range
_GOES_ON = 0.95  # how much it counts against a surface that it also lies around the box
_EXPECTED = 2.0  # the factor in favour of the surface at the track's own range
_NEAR_EXPECTED = 0.1  # of the range


def measure_depths(
    depth: Array, size: tuple[int, int] | None, tracks: list[Track], camera: Camera, time: float
) -> dict[Track, float]:
    """For the tracks that are not lost. `depth` covers the view of an image of `size`."""
    scale, found = np.divide(depth.shape[::-1], size or depth.shape[::-1]), {}
    for track in tracks:
        if not track.history.misses:
            own, state = track.match.own_detection, track.metres
            is_known = state is not None and state.ranged_scale > 0
            expected = camera.depth_of(state.position(time)) if state and is_known else math.nan
            found[track] = range_of(depth, own.box if own else track.state.box, scale, expected)
    return found


def range_of(depth: Array, box: Box, scale: Array, expected: float = math.nan) -> float:
    """The z of the surface that fills the box and ends with it; NaN in a hole.

    A wall that shows through a bicycle, or someone who passes in front, goes on beyond the box.
    """
    pixels = ((box.left, box.top) + _POINTS * (box.width, box.height)) * scale
    in_image = ((pixels >= 0) & (pixels < depth.shape[::-1])).all(1)
    samples, (columns, rows) = np.zeros(len(pixels)), pixels[in_image].astype(int).T
    samples[in_image] = depth[rows, columns]
    inside, around = (
        np.sort(part[(part > 0) & (part < np.inf)]) for part in np.split(samples, [len(_INSIDE)])
    )
    if len(inside) < _FEWEST:
        return math.nan
    candidates = inside[(_CANDIDATES * len(inside)).astype(int)]
    bounds = np.outer([1 - _SAME_SURFACE, 1 + _SAME_SURFACE], candidates)
    first, last = np.searchsorted(inside, bounds)
    beyond = np.diff(np.searchsorted(around, bounds), axis=0)[0] / max(len(around), 1)
    scores = (last - first) * (1 - _GOES_ON * beyond) * (last - first >= _FEWEST)
    scores[np.abs(candidates - expected) < _NEAR_EXPECTED * expected] *= _EXPECTED
    best = scores.argmax()
    return float(inside[(first[best] + last[best] - 1) // 2]) if scores[best] > 0 else math.nan
