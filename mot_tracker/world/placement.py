"""Where boxes put their objects in a fixed frame, and how surely."""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.values import Array
from mot_tracker.world.geometry import Camera, GroundSettings, box_rays, place_on_ground

_EDGE_NOISE = np.array([0.04, 0.02, 0.04, 0.02])  # of the box's width and height
_LEAST_EDGE_NOISE = 0.5  # px
_AIM_NOISE = 0.002  # rad, of the camera's pose
_RANGE_NOISE = 0.02  # of the range
_MODEL_NOISE = 0.005  # of the size
_BORDER = 0.01  # of the image; an edge this near to it may have been cut
_CUT = 10.0  # sizes that a cut edge may be off by: it says nothing
_LOOKING_UP = -1.0  # rad; such a pitch means that the fixed frame's z is not up


def ground_below(pose: Array, given: GroundSettings) -> GroundSettings:
    """The fixed frame's z = 0 as the camera sees it, unless a height is given.

    With a height and no tilt given, the pose's tilt is used.
    """
    down = -pose[2, :3]
    pitch, roll = math.asin(min(max(down[2], -1.0), 1.0)), math.atan2(down[0], down[1])
    if pitch < _LOOKING_UP or (given.height > 0 and (given.pitch or given.roll)):
        return given
    return GroundSettings(given.height or float(pose[2, 3]), pitch, roll)


def ground_plane(pose: Array, ground: GroundSettings) -> Array | None:
    """(a, b, c, d) in the fixed frame, with the normal up; None unless the camera is above it."""
    if ground.height <= 0:
        return None
    up = pose[:3, :3] @ ground.rotation.apply([0.0, -1.0, 0.0])
    return np.append(up, ground.height - up @ pose[:3, 3])


def measure(
    boxes: Array, ranges: Array, jitter: Array, camera: Camera, pose: Array, ground: GroundSettings
) -> tuple[Array, Array, Array]:
    """Each box's (x, y, z, width, height), by its range or else on the ground; NaN where unknown.

    Also two covariances (T, 5, 5): for filtering, in which an edge cut by the image's border counts
    for nothing, and for a whole box. They come from moving each edge, the aim and the range in
    turn. Size and place then err together, so that a known height steadies a range from the ground.
    `jitter` scales the usual noise of the edges, across and down.
    """
    sides = np.tile(boxes[:, 2:] - boxes[:, :2], 2)
    slips = np.tile(jitter, 2) * np.maximum(_EDGE_NOISE * sides, _LEAST_EDGE_NOISE)
    moved = np.tile(boxes, (8, 1, 1))
    moved[1:5] += np.eye(4)[:, None] * slips
    moved[5:7] += _AIM_NOISE * np.tile(np.diag(camera.focal), 2)[:, None]
    stretched = np.outer([1] * 7 + [1 + _RANGE_NOISE], ranges)
    found = _place(moved.reshape(-1, 4), stretched.ravel(), camera, ground).reshape(8, -1, 5)
    found[..., :3] = found[..., :3] @ pose[:3, :3].T + pose[:3, 3]

    errors = (found[1:] - found[0]).transpose(1, 2, 0)
    floor = np.eye(5) * (_MODEL_NOISE * found[0, :, 3:].max(1))[:, None, None] ** 2
    whole = errors @ errors.transpose(0, 2, 1) + floor
    margin = _BORDER * np.array(camera.size)
    cut = np.hstack([boxes[:, :2] < margin, boxes[:, 2:] > camera.size - margin])
    errors[..., :4] *= np.where(cut, _CUT * sides.max(1, keepdims=True) / slips, 1)[:, None]
    return found[0], errors @ errors.transpose(0, 2, 1) + floor, whole


def _place(boxes: Array, ranges: Array, camera: Camera, ground: GroundSettings) -> Array:
    """(T, 5): the centre in the optical frame, the width and the height."""
    # A camera on its side or upside down is turned upright, so that the feet are at the bottom.
    turns = round(ground.roll / (math.pi / 2))
    cos, sin = math.cos(turns * math.pi / 2), math.sin(turns * math.pi / 2)
    upright = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    rays = box_rays(camera, boxes)[[0, *np.roll([1, 2, 3, 4], turns)]] @ upright
    middle, left, top, right, bottom = rays
    centres, heights = middle * ranges[:, None], (bottom - top)[:, 1] * ranges
    if ground.height > 0 and (unranged := np.isnan(ranges)).any():
        level = GroundSettings(ground.height, ground.pitch, ground.roll - turns * math.pi / 2)
        centres[unranged], heights[unranged] = place_on_ground(rays[:, unranged], level)
    return np.column_stack([centres @ upright.T, (right - left)[:, 0] * centres[:, 2], heights])
