"""Tracks as RViz markers: boxes, ids, trails and velocity arrows."""

import itertools
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point
from scipy.spatial.transform import Rotation
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from mot_tracker.drawing import TRAIL_SECONDS, canvas_size, track_colour
from mot_tracker.values import Array, Tracks
from mot_tracker.world.geometry import MetricTracks

# Without metres, the image lies flat around this frame's origin. As the Fixed Frame it needs no TF.
IMAGE_FRAME = "mot_tracker_image"
_IMAGE_WIDTH = 10.0

_LIFETIME = Duration(sec=2)  # clears the view when the input or the node stops
_ARROW_SECONDS = 0.5
_TRAIL_STEP = 0.15  # s between a trail's points
_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
_BOX_EDGES = _CORNERS[
    [end for i in range(8) for bit in (1, 2, 4) if i & bit for end in (i - bit, i)]
]
_RECTANGLE_EDGES = _BOX_EDGES.reshape(-1, 2, 3)[(_BOX_EDGES[1::2, 2] < 0)].reshape(-1, 3)


class _Shapes(NamedTuple):
    """What to draw for each track, in the markers' frame."""

    centres: Array  # (T, 3)
    edges: Array  # (T, points, 3): pairs of points, from the centre
    velocities: Array  # (T, 3)
    up: Array  # (3,)


def clear_markers() -> MarkerArray:
    """With a namespace, DELETEALL would clear only that. No other marker here is without one."""
    return MarkerArray(
        markers=[Marker(header=Header(frame_id=IMAGE_FRAME), action=Marker.DELETEALL)]
    )


class MarkerPainter:
    """Each array replaces the last, so that no marker outlives its track."""

    def __init__(self) -> None:
        self._trails: dict[int, deque[tuple[float, Array]]] = {}
        self._view: tuple[Any, ...] = ()
        self._image_size: tuple[int, int] | None = None
        self._extent = np.zeros((1, 4))

    def in_pixels(self, header: Header, tracks: Tracks, image: Array | None) -> MarkerArray:
        if image is not None:
            self._image_size = image.shape[1], image.shape[0]
        self._extent = np.vstack([self._extent, tracks.xyxy]).max(0, keepdims=True)
        size = np.array(self._image_size or canvas_size(self._extent))
        flatten = _IMAGE_WIDTH / size[0] * np.array([[1.0, 0, 0], [0, -1.0, 0]])
        near, far = tracks.xyxy[:, :2], tracks.xyxy[:, 2:]
        shapes = _Shapes(
            centres=((near + far - size) / 2) @ flatten,
            edges=((far - near) @ flatten)[:, None] * _RECTANGLE_EDGES,
            velocities=tracks.velocities @ flatten,
            up=np.array([0.0, 1.0, 0.0]),
        )
        header = Header(stamp=header.stamp, frame_id=IMAGE_FRAME)
        array = self._paint(header, tracks, shapes, view=tuple(size))
        border = (size @ flatten) * _RECTANGLE_EDGES
        array.markers.append(_lines(header, "image", [border], [_colour((128, 128, 128))]))
        return array

    def in_metres(self, header: Header, tracks: MetricTracks) -> MarkerArray:
        turn = Rotation.from_quat(tracks.orientation).as_matrix().T
        edges = (tracks.sizes[:, None] * _BOX_EDGES) @ turn
        shapes = _Shapes(tracks.positions, edges, tracks.velocities, tracks.up)
        header = Header(stamp=header.stamp, frame_id=header.frame_id or IMAGE_FRAME)
        return self._paint(header, tracks, shapes, view=(header.frame_id,))

    def _paint(
        self, header: Header, tracks: Tracks | MetricTracks, shapes: _Shapes, view: tuple[Any, ...]
    ) -> MarkerArray:
        if view != self._view:
            self._view, self._trails = view, {}
        finite = np.isfinite(shapes.edges.sum(1) + shapes.centres + shapes.velocities).all(1)
        rows = np.flatnonzero(finite)  # RViz rejects a whole marker for one NaN
        ids, centres, edges = tracks.ids[rows].tolist(), shapes.centres[rows], shapes.edges[rows]
        colours = [_colour(track_colour(track_id)) for track_id in ids]
        arrows = _arrows(_ARROW_SECONDS * shapes.velocities[rows], shapes.up)
        lines = {
            "boxes": list(centres[:, None] + edges),
            "trails": self._extend_trails(tracks.stamp, ids, centres),
            "velocities": list(centres[:, None] + arrows),
        }
        array = clear_markers()
        array.markers[0].header = header
        array.markers += [
            _lines(header, name, part, colours) for name, part in lines.items() if ids
        ]
        tops = centres + ((edges @ shapes.up).max(1)[:, None] + 0.15) * shapes.up
        for row, track_id, top, colour in zip(rows, ids, tops.tolist(), colours, strict=True):
            text = _marker(header, "ids", track_id % 2**31, Marker.TEXT_VIEW_FACING)
            # RViz draws a space a metre wide.
            text.text = f"{track_id}:{tracks.labels[row]}".rstrip(":").replace(" ", "_")
            text.pose.position, text.scale.z, text.color = _point(top), 0.25, colour
            array.markers.append(text)
        return array

    def _extend_trails(self, stamp: float, ids: list[int], centres: Array) -> list[Array]:
        previous, self._trails, segments = self._trails, {}, []
        for track_id, centre in zip(ids, centres, strict=True):
            trail = self._trails[track_id] = previous.get(track_id, deque())
            while trail and not 0 <= stamp - trail[0][0] <= TRAIL_SECONDS:
                trail.popleft()
            points = np.array([*(point for _, point in trail), centre])
            segments.append(np.repeat(points, 2, axis=0)[1:-1])
            if not trail or stamp - trail[-1][0] >= _TRAIL_STEP:
                trail.append((stamp, centre))
        return segments


def _arrows(shafts: Array, up: Array) -> Array:
    """(T, 6, 3): a shaft and two barbs. As lines, all arrows fit into one marker."""
    is_flat = not shafts[:, 2].any()
    across = 0.1 * np.cross(shafts, [0.0, 0.0, 1.0] if is_flat else up)
    neck = 0.8 * shafts
    return np.stack([0 * shafts, shafts, shafts, neck + across, shafts, neck - across], axis=1)


def _lines(header: Header, name: str, parts: list[Array], colours: list[ColorRGBA]) -> Marker:
    marker = _marker(header, name, 0, Marker.LINE_LIST)
    marker.scale.x, marker.color.a = 0.02, 1.0
    for part, colour in zip(parts, colours, strict=True):
        marker.points.extend(map(_point, part.tolist()))
        marker.colors.extend([colour] * len(part))
    return marker


def _marker(header: Header, name: str, number: int, kind: int) -> Marker:
    return Marker(header=header, ns=name, id=number, type=kind, lifetime=_LIFETIME)


def _point(xyz: list[float]) -> Point:
    return Point(x=xyz[0], y=xyz[1], z=xyz[2])


def _colour(bgr: tuple[int, int, int]) -> ColorRGBA:
    return ColorRGBA(r=bgr[2] / 255, g=bgr[1] / 255, b=bgr[0] / 255, a=1.0)
