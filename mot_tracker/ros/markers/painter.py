"""One array of markers for each output, in pixels or in metres."""

import itertools
from collections import deque
from collections.abc import Collection
from typing import Any

import numpy as np
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from mot_tracker.drawing import TRAIL_SECONDS, canvas_size, track_colour
from mot_tracker.ros.markers import shapes
from mot_tracker.ros.markers.bodies import ARROW_SECONDS, body_markers
from mot_tracker.ros.markers.camera import Cameras, camera_markers
from mot_tracker.ros.markers.captions import captions
from mot_tracker.ros.markers.opening_view import (
    IMAGE_FRAME,
    IMAGE_WIDTH,
    VIEWER,
    facing_image,
)
from mot_tracker.ros.markers.target import TARGET_COLOUR, target_markers
from mot_tracker.streams.metric_tracks import MetricTracks
from mot_tracker.streams.target import HIDDEN, Target
from mot_tracker.values import Array, Tracks

_FLAT_ARROW_SECONDS = 0.5
_MOST_CLEARANCE = 1.0  # m, by which a caption makes way for an arrow
_TRAIL_STEP = 0.15  # s between a trail's points
_TARGET_GAP = 0.25  # by which the frame around the target is larger than its flat box
_WIDTH, _THIN = 0.035, 0.02  # of lines
_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
_BOX_EDGES = _CORNERS[
    [end for i in range(8) for bit in (1, 2, 4) if i & bit for end in (i - bit, i)]
]
_RECTANGLE_EDGES = _BOX_EDGES.reshape(-1, 2, 3)[(_BOX_EDGES[1::2, 2] < 0)].reshape(-1, 3)


def clear_markers() -> MarkerArray:
    """With a namespace, DELETEALL would clear only that. No other marker here is without one."""
    return _replacing(Header(frame_id=IMAGE_FRAME), [])


class MarkerPainter:
    """Each array replaces the last, so that no marker outlives its track.

    `view` is the pose of the view frame that suits the last array, in that array's frame.
    """

    def __init__(self) -> None:
        self.view = facing_image(canvas_size(np.empty((0, 4))))
        self._trails: dict[int, deque[tuple[float, Array]]] = {}
        self._space: tuple[Any, ...] = ()  # that the trails are in
        self._image_size: tuple[int, int] | None = None
        self._extent = np.zeros((1, 4))

    def in_pixels(self, header: Header, tracks: Tracks, image: Array | None) -> MarkerArray:
        if image is not None:
            self._image_size = image.shape[1], image.shape[0]
        self._extent = np.vstack([self._extent, tracks.xyxy]).max(0, keepdims=True)
        size = self._flat_size
        header, self.view = Header(stamp=header.stamp, frame_id=IMAGE_FRAME), facing_image(size)
        flatten = IMAGE_WIDTH / size[0] * np.array([[1.0, 0, 0], [0, -1.0, 0]])
        rows = _finite(tracks.xyxy, tracks.velocities)
        near, far = tracks.xyxy[rows, :2], tracks.xyxy[rows, 2:]
        centres, sides = (near + far - size) / 2 @ flatten, (far - near) @ flatten
        ids = tracks.ids[rows].tolist()
        arrows = _FLAT_ARROW_SECONDS * tracks.velocities[rows] @ flatten
        border, grey = (size @ flatten) * _RECTANGLE_EDGES, shapes.rgba((128, 128, 128))
        markers = [shapes.lines(header, "image", [border], [grey], _THIN)]
        markers += _lines(
            *(header, ids, _WIDTH),
            boxes=list(centres[:, None] + sides[:, None] * _RECTANGLE_EDGES),
            trails=self._extend_trails(size, tracks.stamp, ids, centres),
            velocities=list(centres[:, None] + _flat_arrows(arrows)),
        )
        if tracks.target in rows:
            row = rows.tolist().index(tracks.target)
            frame = centres[row] + (np.abs(sides[row]) + _TARGET_GAP) * (1, 1, 0) * _RECTANGLE_EDGES
            colours = [shapes.rgba(TARGET_COLOUR)]
            markers.append(shapes.lines(header, "target", [frame], colours, 2 * _WIDTH))
        labels, tops = [tracks.labels[row] for row in rows], centres - sides * (0, 0.5, 0)
        return _replacing(header, markers + captions(header, ids, labels, tops, self.view))

    def in_metres(
        self,
        header: Header,
        tracks: MetricTracks,
        cameras: Cameras,
        coasting: Collection[int],
        target: Target | None = None,
    ) -> MarkerArray:
        """`cameras` are in the tracks' frame."""
        header = Header(stamp=header.stamp, frame_id=header.frame_id or IMAGE_FRAME)
        self.view = cameras.view
        rows = _finite(tracks.positions, tracks.velocities, tracks.sizes, tracks.covariances)
        ids, centres = tracks.ids[rows].tolist(), tracks.positions[rows]
        edges = (tracks.sizes[rows, None] * _BOX_EDGES) @ tracks.rotations[rows].transpose(0, 2, 1)
        rise = np.outer((edges @ tracks.up).max(1), tracks.up)
        trails = self._extend_trails((header.frame_id,), tracks.stamp, ids, centres - rise)
        markers = camera_markers(header, cameras)
        if target is not None and target.place is not None:
            is_hidden = target.state == HIDDEN
            markers += target_markers(header, target.place, is_hidden, self.view[:3, :3])
        markers += _lines(header, ids, _THIN, boxes=list(centres[:, None] + edges))
        markers += _lines(header, ids, 2 * _WIDTH, trails=trails)
        if ids:
            level = self.view[:3, :3]
            markers += body_markers(header, tracks, rows, centres - rise, level, coasting)
        labels = [tracks.labels[row] for row in rows]
        screen_up = (self.view @ VIEWER)[:3, 1]
        arrows = np.minimum(ARROW_SECONDS * tracks.velocities[rows] @ screen_up, _MOST_CLEARANCE)
        clearance = np.maximum((edges @ screen_up).max(1) - rise @ screen_up, arrows)
        tops = centres + rise + np.outer(clearance, screen_up)
        return _replacing(header, markers + captions(header, ids, labels, tops, self.view))

    def pixel_at(self, point: Array) -> Array:
        """Of a point in IMAGE_FRAME."""
        size = np.array(self._flat_size)
        return np.asarray(size / 2 + point[:2] * (1, -1) * size[0] / IMAGE_WIDTH)

    @property
    def _flat_size(self) -> tuple[int, int]:
        return self._image_size or canvas_size(self._extent)

    def _extend_trails(
        self, space: tuple[Any, ...], stamp: float, ids: list[int], places: Array
    ) -> list[Array]:
        previous = self._trails if space == self._space else {}
        self._space, self._trails, segments = space, {}, []
        for track_id, place in zip(ids, places, strict=True):
            trail = self._trails[track_id] = previous.get(track_id, deque())
            while trail and not 0 <= stamp - trail[0][0] <= TRAIL_SECONDS:
                trail.popleft()
            segments.append(shapes.segments(np.array([*(point for _, point in trail), place])))
            if not trail or stamp - trail[-1][0] >= _TRAIL_STEP:
                trail.append((stamp, place))
        return segments


def _finite(*columns: Array) -> Array:
    """The rows that can be drawn. RViz rejects a whole marker for one NaN."""
    sound = [np.isfinite(column).all(tuple(range(1, column.ndim))) for column in columns]
    return np.flatnonzero(np.all(sound, axis=0))


def _flat_arrows(shafts: Array) -> Array:
    """(T, 6, 3): a shaft and two barbs. As lines, all arrows fit into one marker."""
    across, neck = 0.1 * np.cross(shafts, [0.0, 0.0, 1.0]), 0.8 * shafts
    return np.stack([0 * shafts, shafts, shafts, neck + across, shafts, neck - across], axis=1)


def _lines(header: Header, ids: list[int], width: float, **kinds: list[Array]) -> list[Marker]:
    """A marker for each kind that has anything to draw."""
    colours = [shapes.rgba(track_colour(track_id)) for track_id in ids]
    drawn = {name: parts for name, parts in kinds.items() if any(map(len, parts))}
    return [shapes.lines(header, name, parts, colours, width) for name, parts in drawn.items()]


def _replacing(header: Header, markers: list[Marker]) -> MarkerArray:
    return MarkerArray(markers=[Marker(header=header, action=Marker.DELETEALL), *markers])
