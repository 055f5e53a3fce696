"""A robot and its tracks from above, for the demo's video."""

from collections import defaultdict, deque

import cv2
import numpy as np

from mot_tracker.drawing import track_colour
from mot_tracker.values import Array, Viewpoint

_REACH, _GRID, _CONE = 10.0, 2, 12.0  # m: shown around the robot's path, between lines, of the view
_TRAIL = 150  # points
_FLOOR, _LINES, _VIEW, _ROBOT = (36, 36, 36), (62, 62, 62), (54, 54, 54), (235, 235, 235)


class OverheadMap:
    """The fixed frame's x points up, and its y to the left. Arrows show the way ahead in 2 s."""

    def __init__(self, side: int, viewpoints: list[Viewpoint]) -> None:
        ahead = np.array([v.pose[:2, 3] + _CONE / 2 * v.pose[:2, 2] for v in viewpoints])
        self._side, self._middle = side, (ahead.min(0) + ahead.max(0)) / 2
        self._scale = side / (np.ptp(ahead, axis=0).max() + _REACH)
        self._trails: dict[int, deque[Array]] = defaultdict(lambda: deque(maxlen=_TRAIL))

    def draw(self, viewpoint: Viewpoint, ids: Array, states: Array) -> Array:
        canvas = np.full((self._side, self._side, 3), _FLOOR, np.uint8)
        (focal, _, centre), pose = viewpoint.intrinsics[0], viewpoint.pose
        place, rays = pose[:2, 3], np.array([(-centre / focal, 0, 1), (centre / focal, 0, 1)])
        cone = self._pixels([place, *(place + _CONE * rays @ pose[:2, :3].T)])
        cv2.fillConvexPoly(canvas, cone, _VIEW, cv2.LINE_AA)
        lines = _GRID * np.arange(-50, 50)[:, None] + _GRID * np.round(self._middle / _GRID)
        for column, row in self._pixels(lines).tolist():
            cv2.line(canvas, (column, 0), (column, self._side), _LINES)
            cv2.line(canvas, (0, row), (self._side, row), _LINES)
        self._dot(canvas, 0, place, _ROBOT, "robot")
        for track_id, state in zip(ids.tolist(), states, strict=True):
            colour = track_colour(track_id)
            start, end = self._pixels([state[:2], state[:2] + 2 * state[3:5]]).tolist()
            cv2.arrowedLine(canvas, start, end, colour, 2, cv2.LINE_AA, tipLength=0.25)
            self._dot(canvas, track_id, state[:2], colour, str(track_id))
        _write(canvas, f"from above; {_GRID} m squares", (8, self._side - 10), _ROBOT)
        return canvas

    def _dot(self, canvas: Array, key: int, place: Array, colour: tuple, name: str) -> None:
        self._trails[key].append(place)
        trail = self._pixels(self._trails[key])
        x, y = trail[-1].tolist()
        cv2.polylines(canvas, [trail], False, colour, 1, cv2.LINE_AA)
        cv2.circle(canvas, (x, y), 6, colour, cv2.FILLED, cv2.LINE_AA)
        _write(canvas, name, (x + 10, y + 5), colour)

    def _pixels(self, places: object) -> Array:
        pixels = self._side / 2 - self._scale * (np.array(places) - self._middle)[:, ::-1]
        return np.rint(pixels).clip(-30_000, 30_000).astype(np.int32)


def _write(canvas: Array, text: str, origin: tuple[int, int], colour: tuple) -> None:
    cv2.putText(canvas, text, origin, cv2.FONT_HERSHEY_SIMPLEX, 0.5, colour, 1, cv2.LINE_AA)
