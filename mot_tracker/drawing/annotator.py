"""Draws tracks, their trails and the filter's reasoning over an image."""

from collections import deque

import cv2
import numpy as np

from mot_tracker.drawing.captions import CaptionLayout, draw_captions
from mot_tracker.drawing.coasting import Coasting
from mot_tracker.drawing.colours import Colour, track_colour
from mot_tracker.values import Explanation, Tracks, Viewpoint

TRAIL_SECONDS = 2.0
_TRAIL_POINTS = 128
_CANVAS_GREY = 32
_SMALLEST_CANVAS, _LARGEST_CANVAS, _CANVAS_STEP = (640, 480), (3840, 2160), 160
_FAR = 30_000  # OpenCV's fixed-point drawing overflows beyond 16 bits


def canvas_size(xyxy: np.ndarray) -> tuple[int, int]:
    """Return a width and height that hold these boxes, within reason."""
    extent = np.where(np.isfinite(xyxy), xyxy, 0)[:, 2:].max(0, initial=0)
    size = np.clip(np.ceil(extent / _CANVAS_STEP) * _CANVAS_STEP, _SMALLEST_CANVAS, _LARGEST_CANVAS)
    return int(size[0]), int(size[1])


class Annotator:
    """Draws successive outputs of one tracker, and remembers only their recent trails.

    With no image it draws on a plain canvas: of the last image's size, else of `size`, else one
    that grows to hold the tracks. A coasting track has a dashed box.
    """

    def __init__(self, size: tuple[int, int] | None = None) -> None:
        self._size = size
        self._grown = _SMALLEST_CANVAS
        self._trails: dict[int, deque[tuple[float, float, float]]] = {}
        self._viewpoint: Viewpoint | None = None
        self._captions, self.coasting = CaptionLayout(), Coasting()

    def draw(
        self,
        image: np.ndarray | None,
        tracks: Tracks,
        explanation: Explanation | None = None,
        viewpoint: Viewpoint | None = None,
    ) -> np.ndarray:
        """Return a new BGR image; the given one stays as it is. Trails turn with `viewpoint`."""
        canvas = self._background(image, tracks)
        weight = max(1, round(min(canvas.shape[:2]) / 450))
        self._turn_trails(viewpoint)
        self._extend_trails(tracks)
        notes = {} if explanation is None else explanation.notes
        if explanation is not None:
            _draw_explanation(canvas, explanation, weight)
        boxes, coasting, words = _pixels(tracks.xyxy), self.coasting.ids(tracks), {}
        rows = zip(tracks.ids.tolist(), boxes.tolist(), tracks.labels, strict=True)
        for track_id, box, label in rows:
            colour = track_colour(track_id)
            trail = _pixels(np.array(self._trails[track_id])[:, 1:])
            cv2.polylines(canvas, [trail], False, colour, weight, cv2.LINE_AA)
            if track_id in coasting:
                _draw_dashed_box(canvas, box, colour, weight)
            else:
                cv2.rectangle(canvas, tuple(box[:2]), tuple(box[2:]), colour, weight + 1)
            words[track_id] = f"{label} {notes.get(track_id, '')}".strip()
        captions = self._captions.place(words, boxes, (canvas.shape[1], canvas.shape[0]), weight)
        draw_captions(canvas, captions, coasting, weight)
        return canvas

    def _background(self, image: np.ndarray | None, tracks: Tracks) -> np.ndarray:
        if image is not None:
            self._size = (image.shape[1], image.shape[0])
            is_grey = image.ndim == 2 or image.shape[2] == 1
            return cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if is_grey else image.copy()
        needed = canvas_size(tracks.xyxy)
        self._grown = (max(self._grown[0], needed[0]), max(self._grown[1], needed[1]))
        width, height = self._size or self._grown
        return np.full((height, width, 3), _CANVAS_GREY, np.uint8)

    def _turn_trails(self, now: Viewpoint | None) -> None:
        before, self._viewpoint = self._viewpoint, now
        if before is None or now is None:
            return
        turn = now.pose[:3, :3].T @ before.pose[:3, :3]
        homography = now.intrinsics @ turn @ np.linalg.inv(before.intrinsics)
        for track_id, trail in self._trails.items():
            points = np.array(trail)
            rays = points[:, 1:] @ homography[:, :2].T + homography[:, 2]
            ahead = rays[:, 2] > 0.1
            moved = np.column_stack([points[ahead, 0], rays[ahead, :2] / rays[ahead, 2:]])
            self._trails[track_id] = deque(map(tuple, moved.tolist()), maxlen=_TRAIL_POINTS)

    def _extend_trails(self, tracks: Tracks) -> None:
        """Trails go by each track's age, which unlike the stamp is on the tracker's own clock."""
        centres = _pixels((tracks.xyxy[:, :2] + tracks.xyxy[:, 2:]) / 2).tolist()
        previous, self._trails = self._trails, {}
        rows = zip(tracks.ids.tolist(), tracks.ages.tolist(), centres, strict=True)
        for track_id, age, (x, y) in rows:
            trail = previous.get(track_id)
            if not trail or age < trail[-1][0]:  # after a reset, the id is another track's
                trail = deque(maxlen=_TRAIL_POINTS)
            self._trails[track_id] = trail
            trail.append((age, x, y))
            while trail[0][0] < age - TRAIL_SECONDS:
                trail.popleft()


def _pixels(coordinates: np.ndarray) -> np.ndarray:
    return np.nan_to_num(coordinates, nan=-_FAR).clip(-_FAR, _FAR).round().astype(np.int32)


def _draw_explanation(canvas: np.ndarray, explanation: Explanation, weight: int) -> None:
    points = _pixels(explanation.particles)
    inside = ((points >= 0) & (points <= np.array(canvas.shape[1::-1]) - weight)).all(1)
    ids, owners = np.unique(explanation.particle_ids[inside], return_inverse=True)
    colours = np.array([track_colour(i) for i in ids], np.uint8).reshape(-1, 3)[owners]
    for down, across in np.ndindex(weight, weight):
        canvas[points[inside, 1] + down, points[inside, 0] + across] = colours
    for start, end in _pixels(explanation.links).tolist():
        cv2.line(canvas, tuple(start), tuple(end), (255, 255, 255), weight, cv2.LINE_AA)


def _draw_dashed_box(canvas: np.ndarray, box: list[int], colour: Colour, weight: int) -> None:
    dash, (height, width) = 4 * weight, canvas.shape[:2]
    left, top, right, bottom = box
    dashes = [
        [(x, y), (min(x + dash, right), y)]
        for x in range(max(left, 0), min(right, width), 3 * dash)
        for y in (top, bottom)
    ] + [
        [(x, y), (x, min(y + dash, bottom))]
        for y in range(max(top, 0), min(bottom, height), 3 * dash)
        for x in (left, right)
    ]
    cv2.polylines(canvas, list(np.array(dashes, np.int32)), False, colour, weight + 1)
