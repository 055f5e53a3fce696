"""Markers from arrays. Each takes long to make, so all lines of one kind share a marker."""

from collections.abc import Sequence

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from mot_tracker.drawing.colours import Colour
from mot_tracker.values import Array

_LIFETIME = Duration(sec=2)  # clears the view when the input or the node stops
_ANGLES = np.linspace(0, 2 * np.pi, 48, endpoint=False)
CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])


def lines(
    header: Header, name: str, parts: list[Array], colours: list[ColorRGBA], width: float
) -> Marker:
    """Each part holds pairs of points, and has one colour."""
    marker = _marker(header, name, 0, Marker.LINE_LIST)
    marker.scale.x, marker.color.a = width, 1.0
    return _filled(marker, parts, colours)


def segments(path: Array) -> Array:
    """A path as the pairs of points that `lines` takes."""
    return np.repeat(path, 2, axis=0)[1:-1]


def triangles(
    header: Header, name: str, number: int, parts: list[Array], colours: list[ColorRGBA]
) -> Marker:
    """Each part holds triples of points, and has one colour, which RViz does not shade."""
    marker = _marker(header, name, number, Marker.TRIANGLE_LIST)
    marker.scale.x = marker.scale.y = marker.scale.z = marker.color.a = 1.0
    return _filled(marker, parts, colours)


def fan(corners: Array) -> Array:
    """A convex polygon as the triples of points that `triangles` takes."""
    return corners[[row for n in range(2, len(corners)) for row in (0, n - 1, n)]]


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
    """A CUBE, or a CYLINDER about z."""
    marker = _marker(header, name, number, kind)
    turn, scale = marker.pose.orientation, marker.scale
    marker.pose.position, marker.color = _point(centre.tolist()), colour
    turn.x, turn.y, turn.z, turn.w = quaternion.tolist()
    scale.x, scale.y, scale.z = np.maximum(size, 1e-3).tolist()  # RViz warns of a size of 0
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


def pale(bgr: Colour) -> ColorRGBA:
    """For what is thin, or must stand out from a body of that colour."""
    blue, green, red = ((part + 255) // 2 for part in bgr)
    return rgba((blue, green, red))


def _filled(marker: Marker, parts: list[Array], colours: list[ColorRGBA]) -> Marker:
    for part, colour in zip(parts, colours, strict=True):
        corners = list(map(tuple, part.tolist()))
        points = {corner: _point(corner) for corner in set(corners)}  # most are used again
        marker.points.extend(map(points.get, corners))
        marker.colors.extend([colour] * len(part))
    return marker


def _marker(header: Header, name: str, number: int, kind: int) -> Marker:
    return Marker(header=header, ns=name, id=number % 2**31, type=kind, lifetime=_LIFETIME)


def _point(xyz: Sequence[float]) -> Point:
    return Point(x=xyz[0], y=xyz[1], z=xyz[2])
