"""The cameras as markers: their bodies, their fields of view, and the floor around them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from mot_tracker.fusion.field_of_view import FieldOfView
from mot_tracker.ros.markers import shapes
from mot_tracker.ros.markers.opening_view import all_around, behind_camera, below_robot
from mot_tracker.values import Array, Viewpoint

_REACH = 13.0  # m, of the field of view on the floor
_FRUSTUM, _FRUSTUM_WITH_NO_FLOOR = 1.0, 2.5  # m long
_BODY = np.array([0.2, 0.3, 0.18])  # m
_GRID_REACH, _GRID_STEP = 30, 2  # m
_WIDEST = 1.5  # rad from the axis; a frustum cannot show more
_WHITE, _BLUE, _GRID = (240, 235, 230), (255, 200, 140), (78, 68, 60)


class Cameras(NamedTuple):
    """The cameras, and from where RViz looks at them. The poses are in the markers' frame."""

    fields_of_view: list[FieldOfView]
    floor: Array  # level, below the camera or the robot
    has_floor: bool  # otherwise its height is a guess
    view: Array  # of the view frame

    @classmethod
    def of_camera(cls, camera: Viewpoint, up: Array) -> Cameras:
        floor = behind_camera(camera, up)
        return cls([FieldOfView.of_camera(camera)], floor, camera.ground is not None, floor)

    @classmethod
    def of_robot(cls, cameras: list[FieldOfView], pose: Array) -> Cameras:
        floor = below_robot(pose)
        return cls(cameras, floor, True, all_around(floor))


def camera_markers(header: Header, cameras: Cameras) -> list[Marker]:
    markers, frustums, patches = [], [], []
    level, white = cameras.floor[:3, :3], shapes.rgba(_WHITE)
    upright, up = Rotation.from_matrix(level).as_quat(), level[:, 2]
    for number, camera in enumerate(cameras.fields_of_view):
        place, rays = camera.pose[:3, 3], _corner_rays(camera)
        frustums.append(_frustum(place, rays, cameras.has_floor))
        solids = [(Marker.CUBE, place, Rotation.from_matrix(camera.pose[:3, :3]).as_quat(), _BODY)]
        if cameras.has_floor:
            mast = float((place - cameras.floor[:3, 3]) @ up)
            foot = place - mast * up
            solids += [
                (Marker.CYLINDER, foot + tall / 2 * up, upright, np.array([across, across, tall]))
                for across, tall in [(0.7, min(0.25, mast / 2)), (0.07, mast)]
            ]
            seen = foot + max(_REACH, 3 * mast) * shapes.CIRCLE @ level.T
            for inward in np.cross(rays, np.roll(rays, -1, axis=0)):
                seen = _clipped(seen, (seen - place) @ inward)
            if len(seen) >= 3:  # a little under the floor, so that what lies on the floor shows
                patches.append(shapes.fan(seen - 0.03 * up))
        markers += [
            shapes.solid(header, "camera", 3 * number + part, *solid, white)
            for part, solid in enumerate(solids)
        ]
    if frustums:
        colours = [shapes.rgba(_BLUE)] * len(frustums)
        markers.append(shapes.lines(header, "field_of_view", frustums, colours, 0.03))
    if patches:
        tints = [shapes.rgba(_BLUE, 0.13)] * len(patches)
        markers.append(shapes.triangles(header, "field_of_view", 1, patches, tints))
    if cameras.has_floor:
        grid = _grid(cameras.floor)
        markers.append(shapes.lines(header, "floor", [grid], [shapes.rgba(_GRID)], 0.03))
    return markers


def _corner_rays(camera: FieldOfView) -> Array:
    """(4, 3), clockwise from the image's top left."""
    limits = np.clip([camera.azimuths, camera.elevations], -_WIDEST, _WIDEST)
    (right, left), (bottom, top) = np.tan(limits)
    corners = np.array([(1, left, top), (1, right, top), (1, right, bottom), (1, left, bottom)])
    return np.asarray(corners @ camera.pose[:3, :3].T)


def _frustum(place: Array, rays: Array, has_floor: bool) -> Array:
    length = _FRUSTUM if has_floor else _FRUSTUM_WITH_NO_FLOOR
    rim = place + length * rays / np.linalg.norm(rays, axis=1).max()
    spokes = np.stack([np.tile(place, (4, 1)), rim], axis=1).reshape(-1, 3)
    return np.vstack([spokes, shapes.segments(rim[[0, 1, 2, 3, 0]])])


def _clipped(corners: Array, sides: Array) -> Array:
    """The part of a convex polygon on which `sides`, given at its corners, is positive."""
    following, next_sides = np.roll(corners, -1, axis=0), np.roll(sides, -1)
    crosses = (sides > 0) != (next_sides > 0)
    share = sides / np.where(crosses, sides - next_sides, 1)
    both = np.stack([corners, corners + share[:, None] * (following - corners)], axis=1)
    return np.asarray(both[np.column_stack([sides > 0, crosses])])


def _grid(view: Array) -> Array:
    """Lines that stand still in the markers' frame, and reach as far wherever the camera goes."""
    up, foot = view[:3, 2], view[:3, 3]
    first = np.eye(3)[0] if abs(up[0]) < 0.7 else np.eye(3)[1]
    across = np.cross(up, first) / np.linalg.norm(np.cross(up, first))
    axes = np.array([np.cross(across, up), across])
    middle = foot - (axes @ foot % _GRID_STEP) @ axes
    steps = range(-_GRID_REACH, _GRID_REACH + 1, _GRID_STEP)
    ends = np.array([(step, end) for step in steps for end in (-_GRID_REACH, _GRID_REACH)])
    return np.asarray(middle + np.vstack([ends, ends[:, ::-1]]) @ axes)
