"""Markers from arrays. Each takes long to make, so all lines of one kind share a marker."""

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from mot_tracker.drawing.colours import Colour
from mot_tracker.values import Array

_LIFETIME = Duration(sec=2)  # clears the view when the input or the node stops


def lines(
    header: Header, name: str, parts: list[Array], colours: list[ColorRGBA], width: float
) -> Marker:
    """Each part holds pairs of points, and has one colour."""
    marker = _marker(header, name, 0, Marker.LINE_LIST)
    marker.scale.x, marker.color.a = width, min(colour.a for colour in colours)
    for part, colour in zip(parts, colours, strict=True):
        marker.points.extend(map(_point, part.tolist()))
        marker.colors.extend([colour] * len(part))
    return marker


def segments(path: Array) -> Array:
    """A path as the pairs of points that `lines` takes."""
    return np.repeat(path, 2, axis=0)[1:-1]


def polygon(header: Header, name: str, number: int, corners: Array, colour: ColorRGBA) -> Marker:
    """A convex one, filled."""
    marker = _marker(header, name, number, Marker.TRIANGLE_LIST)
    marker.scale.x = marker.scale.y = marker.scale.z = marker.color.a = 1.0
    first, *others = map(_point, corners.tolist())
    for second, third in zip(others, others[1:], strict=False):
        marker.points.extend([first, second, third])
    marker.colors.extend([colour] * len(marker.points))  # with these, RViz does not shade it
    return marker


def solid(
    header: Header,
    name: str,
    number: int,
    kind: int,
    centre: Array,
    quaternion: Array,
    size: Array,
    colour: ColorRGBA,
) -> Marker:
    """A CUBE, a CYLINDER about z, or a SPHERE."""
    marker = _marker(header, name, number, kind)
    turn, scale = marker.pose.orientation, marker.scale
    marker.pose.position, marker.color = _point(centre.tolist()), colour
    turn.x, turn.y, turn.z, turn.w = quaternion.tolist()
    scale.x, scale.y, scale.z = np.maximum(size, 1e-3).tolist()  # RViz warns of a size of 0
    return marker


def arrow(
    header: Header, name: str, number: int, ends: Array, width: float, colour: ColorRGBA
) -> Marker:
    marker = _marker(header, name, number, Marker.ARROW)
    marker.points, marker.color = list(map(_point, ends.tolist())), colour
    head = min(3.5 * width, 0.6 * float(np.linalg.norm(ends[1] - ends[0])))
    marker.scale.x, marker.scale.y, marker.scale.z = width, 2.8 * width, head
    return marker


def text(
    header: Header, number: int, words: str, place: Array, height: float, colour: ColorRGBA
) -> Marker:
    marker = _marker(header, "ids", number, Marker.TEXT_VIEW_FACING)
    marker.text, marker.pose.position = words, _point(place.tolist())
    marker.scale.z, marker.color = height, colour
    return marker


def rgba(bgr: Colour, opacity: float = 1.0) -> ColorRGBA:
    return ColorRGBA(r=bgr[2] / 255, g=bgr[1] / 255, b=bgr[0] / 255, a=opacity)


def _marker(header: Header, name: str, number: int, kind: int) -> Marker:
    return Marker(header=header, ns=name, id=number % 2**31, type=kind, lifetime=_LIFETIME)


def _point(xyz: list[float]) -> Point:
    return Point(x=xyz[0], y=xyz[1], z=xyz[2])
