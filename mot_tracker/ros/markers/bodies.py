"""A track in metres as solids: its body, and at its foot its uncertainty and its velocity."""

import math

import numpy as np
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from mot_tracker.drawing import track_colour
from mot_tracker.ros.markers import shapes
from mot_tracker.values import Array
from mot_tracker.world.geometry import MetricTracks

_DEVIATIONS = math.sqrt(-2 * math.log(0.05))  # that hold 95% in a plane
_ARROW_SECONDS, _SLOWEST = 1.0, 0.15  # and m/s
_DETECTED, _COASTING, _UNCERTAINTY = 0.6, 0.15, 0.35  # opacities


def body_markers(
    header: Header, tracks: MetricTracks, rows: Array, feet: Array, level: Array, coasting: set[int]
) -> list[Marker]:
    """`feet` belong to `rows`. `level` is a rotation whose third column is up."""
    variances, axes = np.linalg.eigh(level[:, :2].T @ tracks.covariances[rows] @ level[:, :2])
    headings = Rotation.from_rotvec(np.outer(np.arctan2(axes[:, 1, 0], axes[:, 0, 0]), (0, 0, 1)))
    turns = (Rotation.from_matrix(level) * headings).as_quat()
    ellipses = np.pad(2 * _DEVIATIONS * np.sqrt(variances.clip(0)), ((0, 0), (0, 1)))
    markers, body_axes = [], Rotation.from_quat(tracks.orientation).as_matrix()
    for row, foot, turn, ellipse in zip(rows, feet, turns, ellipses, strict=True):
        number, size, velocity = int(tracks.ids[row]), tracks.sizes[row], tracks.velocities[row]
        colour, centre = track_colour(number), tracks.positions[row]
        body = shapes.rgba(colour, _COASTING if number in coasting else _DETECTED)
        faint = shapes.rgba(colour, _UNCERTAINTY)
        markers += [
            shapes.solid(
                header, "bodies", number, Marker.CUBE, centre, tracks.orientation, size, body
            ),
            shapes.solid(
                header, "uncertainty", number, Marker.CYLINDER, foot, turn, ellipse, faint
            ),
        ]
        if np.linalg.norm(velocity) >= _SLOWEST:
            # It starts at the body's surface, or a slow one would be lost inside.
            start = centre + velocity * (size / 2 / np.abs(velocity @ body_axes).clip(1e-6)).min()
            ends = np.array([start, start + _ARROW_SECONDS * velocity])
            width = 0.2 * float(np.clip(size.min(), 0.05, 2.0))
            markers.append(
                shapes.arrow(header, "velocities", number, ends, width, shapes.rgba(colour))
            )
    return markers
