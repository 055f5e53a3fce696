"""Sensors and objects from above, with ids and trails."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Mapping

import cv2
import numpy as np
from numpy.typing import ArrayLike

from mot_tracker.drawing.colours import Colour, track_colour
from mot_tracker.fusion.field_of_view import FieldOfView
from mot_tracker.values import Array

_MARGIN = 1.5  # m around all that is shown
_FARTHEST = 50.0  # m from the sensors, beyond which an object does not widen the map
_WIDENING, _NARROWING = 0.3, 10.0  # s in which the map follows what it has to show
_TRAIL, _AHEAD = 4.0, 1.0  # s
_MOST_POINTS = 200  # of a trail
_FLOOR, _LINES, _SENSOR = (36, 36, 36), (70, 70, 70), (235, 235, 235)
_VIEW_LIGHT = 10  # grey levels for each sensor that sees a place
_CORNERS = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)]) / 2


class OverheadMap:
    """The fixed frame's x points up, and its y to the left. The map moves with the sensors."""

    def __init__(self, side: int) -> None:
        self._side, self._stamp = side, -math.inf
        self._extents = np.zeros((2, 2))  # m from the sensors' middle, towards low and high x and y
        self._middle, self._scale = np.zeros(2), 1.0
        self._trails: dict[int, deque[tuple[float, Array]]] = {}

    def draw(
        self,
        stamp: float,
        views: Mapping[str, FieldOfView],
        ids: Array,
        states: Array,
        footprints: Array | None = None,
    ) -> Array:
        """`states` are (N, 6) places and velocities; `footprints` (N, 3) length, width and yaw."""
        sensors = np.reshape([view.pose[:2, 3] for view in views.values()], (-1, 2))
        self._fit(sensors, states[:, :2], stamp - self._stamp)
        self._extend_trails(stamp, ids.tolist(), states[:, :2])
        self._stamp = stamp
        canvas = np.full((self._side, self._side, 3), _FLOOR, np.uint8)
        step = self._draw_grid(canvas)
        for view in views.values():
            lit = np.zeros_like(canvas)
            cv2.fillPoly(lit, [self._sector(view)], (_VIEW_LIGHT,) * 3, cv2.LINE_AA)
            cv2.add(canvas, lit, canvas)
        for name, view in views.items():
            self._draw_sensor(canvas, name, view)
        for row, name in enumerate(ids.tolist()):
            footprint = None if footprints is None else footprints[row]
            self._draw_object(canvas, name, states[row], footprint)
        _write(canvas, f"from above; {step:g} m squares", (8, self._side - 10), _SENSOR)
        return canvas

    def _fit(self, sensors: Array, places: Array, gap: float) -> None:
        anchors = sensors if len(sensors) else places
        if not len(anchors):
            return
        centre = anchors.mean(0)
        near = places[np.linalg.norm(places - centre, axis=1) < _FARTHEST]
        offsets = np.vstack([sensors, near, centre]) - centre
        wanted = np.array([-offsets.min(0), offsets.max(0)]) + _MARGIN
        times = np.where(wanted > self._extents, _WIDENING, _NARROWING)
        gain = -np.expm1(-abs(gap) / times) if self._extents.any() else 1.0
        low, high = self._extents = self._extents + gain * (wanted - self._extents)
        self._middle, self._scale = centre + (high - low) / 2, self._side / (low + high).max()

    def _extend_trails(self, stamp: float, ids: Iterable[int], places: Array) -> None:
        for name, place in zip(ids, places, strict=True):
            self._trails.setdefault(name, deque(maxlen=_MOST_POINTS)).append((stamp, place))
        for name, trail in list(self._trails.items()):
            while trail and not 0 <= stamp - trail[0][0] <= _TRAIL:
                trail.popleft()
            if not trail:
                del self._trails[name]

    def _draw_grid(self, canvas: Array) -> float:
        """Returns the metres between its lines."""
        width = self._side / self._scale
        decade = 10.0 ** math.floor(math.log10(width / 16))
        step = next(decade * factor for factor in (1, 2, 5, 10) if 16 * decade * factor >= width)
        lines = step * (np.arange(-9, 10)[:, None] + np.round(self._middle / step))
        for column, row in self._pixels(lines).tolist():
            cv2.line(canvas, (column, 0), (column, self._side), _LINES)
            cv2.line(canvas, (0, row), (self._side, row), _LINES)
        return step

    def _sector(self, view: FieldOfView) -> Array:
        angles, reach = np.linspace(*view.azimuths, 25), 2 * self._side / self._scale
        rays = np.column_stack([np.cos(angles), np.sin(angles)]) @ view.pose[:2, :2].T
        place = view.pose[:2, 3]
        return self._pixels([place, *(place + min(view.max_range, reach) * rays)])

    def _draw_sensor(self, canvas: Array, name: str, view: FieldOfView) -> None:
        """Its name stands ahead of it, since a robot's sensors share one place."""
        place, ahead = view.pose[:2, 3], view.pose[:2, 0] / self._scale
        start, tip, (x, y) = self._pixels([place, place + 16 * ahead, place + 55 * ahead]).tolist()
        cv2.circle(canvas, start, 4, _SENSOR, cv2.FILLED, cv2.LINE_AA)
        cv2.line(canvas, start, tip, _SENSOR, 2, cv2.LINE_AA)
        text = name.encode("ascii", "replace").decode()
        _write(canvas, text, (x - 3 * len(text), y + 4), _SENSOR, 0.38)

    def _draw_object(self, canvas: Array, name: int, state: Array, footprint: Array | None) -> None:
        colour, place = track_colour(name), state[:2]
        trail = self._pixels([point for _, point in self._trails[name]])
        cv2.polylines(canvas, [trail], False, colour, 1, cv2.LINE_AA)
        if footprint is not None and np.isfinite(footprint).all():
            cos, sin = math.cos(footprint[2]), math.sin(footprint[2])
            corners = place + _CORNERS * footprint[:2] @ np.array([[cos, sin], [-sin, cos]])
            cv2.polylines(canvas, [self._pixels(corners)], True, colour, 1, cv2.LINE_AA)
        (x, y), end = self._pixels([place, place + _AHEAD * np.nan_to_num(state[3:5])]).tolist()
        cv2.arrowedLine(canvas, (x, y), end, colour, 2, cv2.LINE_AA, tipLength=0.25)
        cv2.circle(canvas, (x, y), 4, colour, cv2.FILLED, cv2.LINE_AA)
        _write(canvas, str(name), (x + 9, y + 5), colour)

    def _pixels(self, places: ArrayLike) -> Array:
        pixels = self._side / 2 - self._scale * (np.array(places) - self._middle)[:, ::-1]
        return np.asarray(np.rint(pixels).clip(-30_000, 30_000).astype(np.int32))


def _write(
    canvas: Array, text: str, origin: tuple[int, int], colour: Colour, size: float = 0.5
) -> None:
    cv2.putText(canvas, text, origin, cv2.FONT_HERSHEY_SIMPLEX, size, colour, 1, cv2.LINE_AA)
