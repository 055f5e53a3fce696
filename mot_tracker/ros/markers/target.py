"""The target as markers: a ring around its feet, and a faint body while it is hidden."""

import numpy as np
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from mot_tracker.ros.markers import shapes
from mot_tracker.streams.target import TargetPlace
from mot_tracker.values import Array

TARGET_COLOUR = (0, 230, 255)
_GAP, _WIDTH, _ABOVE = 0.35, 0.14, 0.05  # m: from its footprint, of the line, and over the floor


def target_markers(
    header: Header, place: TargetPlace, is_hidden: bool, level: Array
) -> list[Marker]:
    """`level` is a rotation whose third column is up. A hidden one's ring is dashed, and grows."""
    centre = place.position + (_ABOVE - place.height / 2) * level[:, 2]
    radius = place.radius + _GAP + is_hidden * place.error
    ring = centre + radius * shapes.CIRCLE @ level.T
    pairs = ring if is_hidden else shapes.segments(np.vstack([ring, ring[0]]))
    markers = [shapes.lines(header, "target", [pairs], [shapes.rgba(TARGET_COLOUR)], _WIDTH)]
    if is_hidden:
        upright, faint = Rotation.from_matrix(level).as_quat(), shapes.rgba(TARGET_COLOUR, 0.35)
        size = np.array([2 * place.radius, 2 * place.radius, place.height])
        markers.append(
            shapes.solid(header, "target", 1, Marker.CYLINDER, place.position, upright, size, faint)
        )
    return markers
