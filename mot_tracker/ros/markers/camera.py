"""The camera as markers: its body, its field of view, and the floor around it."""

import numpy as np
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from mot_tracker.ros.markers import shapes
from mot_tracker.values import Array, Viewpoint

_REACH = 13.0  # m, of the field of view on the floor
_FRUSTUM, _FRUSTUM_WITH_NO_FLOOR = 1.0, 2.5  # m long
_GRID_REACH, _GRID_STEP = 30, 2  # m
_ANGLES = np.linspace(0, 2 * np.pi, 48, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
_WHITE, _BLUE, _GRID = (240, 235, 230), (255, 200, 140), (78, 68, 60)


def camera_markers(header: Header, camera: Viewpoint, view: Array) -> list[Marker]:
    """`view` is the view frame's pose, which is on the floor if the camera knows one."""
    (turn, place), has_floor = (camera.pose[:3, :3], camera.pose[:3, 3]), camera.ground is not None
    width, height = camera.size or 2 * camera.intrinsics[:2, 2]
    pixels = np.array([(0, 0, 1), (width, 0, 1), (width, height, 1), (0, height, 1)])
    rays = pixels @ np.linalg.inv(camera.intrinsics).T @ turn.T
    length = _FRUSTUM if has_floor else _FRUSTUM_WITH_NO_FLOOR
    rim = place + length * rays / np.linalg.norm(rays, axis=1).max()
    spokes = np.stack([np.tile(place, (4, 1)), rim], axis=1).reshape(-1, 3)
    frustum = np.vstack([spokes, shapes.segments(rim[[0, 1, 2, 3, 0]])])
    quaternion, size = Rotation.from_matrix(turn).as_quat(), np.array([0.3, 0.18, 0.2])
    white = shapes.rgba(_WHITE)
    markers = [
        shapes.solid(header, "camera", 0, Marker.CUBE, place, quaternion, size, white),
        shapes.lines(header, "field_of_view", [frustum], [shapes.rgba(_BLUE)], 0.03),
    ]
    if not has_floor:
        return markers
    level, foot = view[:3, :3], view[:3, 3]
    upright, mast = Rotation.from_matrix(level).as_quat(), float((place - foot) @ level[:, 2])
    for number, (across, tall) in enumerate([(0.7, min(0.25, mast / 2)), (0.07, mast)], 1):
        centre, size = foot + tall / 2 * level[:, 2], np.array([across, across, tall])
        markers.append(
            shapes.solid(header, "camera", number, Marker.CYLINDER, centre, upright, size, white)
        )
    seen = foot + max(_REACH, 3 * mast) * _CIRCLE @ level.T
    for inward in np.cross(rays, np.roll(rays, -1, axis=0)):
        seen = _clipped(seen, (seen - place) @ inward)
    if len(seen) >= 3:  # a little under the floor, so that what lies on the floor shows
        floor, tint = shapes.fan(seen - 0.03 * level[:, 2]), shapes.rgba(_BLUE, 0.13)
        markers.append(shapes.triangles(header, "field_of_view", 1, [floor], [tint]))
    return [*markers, shapes.lines(header, "floor", [_grid(view)], [shapes.rgba(_GRID)], 0.03)]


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
