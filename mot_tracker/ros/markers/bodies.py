"""A track in metres as solids: its body, its uncertainty on the floor, and its velocity."""

import math
from collections.abc import Collection

import numpy as np
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from mot_tracker.drawing import track_colour
from mot_tracker.ros.markers import shapes
from mot_tracker.streams.metric_tracks import MetricTracks
from mot_tracker.values import Array

_DEVIATIONS = math.sqrt(-2 * math.log(0.05))  # that hold 95% in a plane
ARROW_SECONDS = 2.0
_SLOWEST = 0.15  # m/s
_LONGEST = 2.0  # of the body's longest side
_ABOVE = 0.02  # m
_DETECTED, _COASTING, _UNCERTAINTY = 0.7, 0.15, 0.3  # opacities


def body_markers(
    header: Header,
    tracks: MetricTracks,
    rows: Array,
    feet: Array,
    level: Array,
    coasting: Collection[int],
) -> list[Marker]:
    """`feet` belong to `rows`. `level` is a rotation whose third column is up."""
    variances, axes = np.linalg.eigh(level[:, :2].T @ tracks.covariances[rows] @ level[:, :2])
    headings = Rotation.from_rotvec(np.outer(np.arctan2(axes[:, 1, 0], axes[:, 0, 0]), (0, 0, 1)))
    turns = (Rotation.from_matrix(level) * headings).as_quat()
    # Widened by the footprint, or a sure track would hide its ellipse.
    sides = tracks.rotations[rows] * tracks.sizes[rows, None]
    footprints = np.sqrt(2) * np.linalg.norm(
        (level[:, :2] @ axes).transpose(0, 2, 1) @ sides, axis=2
    )
    ellipses = np.pad(2 * _DEVIATIONS * np.sqrt(variances.clip(0)) + footprints, ((0, 0), (0, 1)))
    markers, arrows, colours = [], [], []
    for row, foot, turn, ellipse in zip(rows, feet, turns, ellipses, strict=True):
        number, size, velocity = int(tracks.ids[row]), tracks.sizes[row], tracks.velocities[row]
        colour, centre = track_colour(number), tracks.positions[row]
        body = shapes.rgba(colour, _COASTING if number in coasting else _DETECTED)
        faint = shapes.rgba(colour, _UNCERTAINTY)
        markers += [
            shapes.solid(
                header, "bodies", number, Marker.CUBE, centre, tracks.orientations[row], size, body
            ),
            shapes.solid(
                header, "uncertainty", number, Marker.CYLINDER, foot, turn, ellipse, faint
            ),
        ]
        if (speed := float(np.linalg.norm(velocity))) >= _SLOWEST:
            top = 2 * centre - foot + _ABOVE * level[:, 2]  # where the body cannot hide it
            seconds = min(ARROW_SECONDS, max(_LONGEST * size.max(), _ABOVE) / speed)
            arrows.append(top + _arrow(seconds * velocity, size.min(), level))
            colours.append(shapes.pale(colour))
    return markers + (
        [shapes.triangles(header, "velocities", 0, arrows, colours)] if arrows else []
    )


def _arrow(shaft: Array, body_width: float, level: Array) -> Array:
    """(9, 3): three triangles. A solid arrow that points away looks like a ball."""
    length, width = np.linalg.norm(shaft), np.clip(body_width, 0.05, 1.5)
    ahead, left, _ = shaft @ level
    heading = math.atan2(left, ahead)
    across = width * (level @ (-math.sin(heading), math.cos(heading), 0))
    neck, edge, barb = max(1 - 0.9 * width / length, 0.4) * shaft, 0.14 * across, 0.42 * across
    stem = shapes.fan(np.array([-edge, edge, neck + edge, neck - edge]))
    return np.vstack([stem, neck + barb, neck - barb, shaft])
