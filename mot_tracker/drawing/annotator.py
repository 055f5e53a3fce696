"""Draws tracks, their trails and the filter's reasoning over an image."""

import cv2
import numpy as np

from mot_tracker.drawing.captions import CaptionLayout, draw_captions
from mot_tracker.drawing.coasting import Coasting
from mot_tracker.drawing.colours import Colour, track_colour
from mot_tracker.drawing.trails import Trails
from mot_tracker.values import Explanation, Tracks, Viewpoint

_WHITE: Colour = (255, 255, 255)
_BLACK: Colour = (0, 0, 0)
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
    that grows to hold the tracks. A coasting track has a dashed box, and the target white corners.
    """

    def __init__(self, size: tuple[int, int] | None = None) -> None:
        self._size = size
        self._grown = _SMALLEST_CANVAS
        self._trails = Trails()
        self._captions, self.coasting = CaptionLayout(), Coasting()

    def draw(
        self,
        image: np.ndarray | None,
        tracks: Tracks,
        explanation: Explanation | None = None,
        viewpoint: Viewpoint | None = None,
    ) -> np.ndarray:
        """Return a new BGR image; the given one stays as it is."""
        canvas = self._background(image, tracks)
        weight = max(1, round(min(canvas.shape[:2]) / 450))
        trails = self._trails.extend(tracks, image, viewpoint or tracks.viewpoint, len(canvas))
        notes = {} if explanation is None else explanation.notes
        if explanation is not None:
            _draw_explanation(canvas, explanation, weight)
        boxes, coasting, words = _pixels(tracks.xyxy), self.coasting.ids(tracks), {}
        rows = zip(tracks.ids.tolist(), boxes.tolist(), tracks.labels, trails, strict=True)
        for row, (track_id, box, label, trail) in enumerate(rows):
            colour = track_colour(track_id)
            if len(trail):
                cv2.polylines(canvas, [_pixels(trail)], False, colour, weight, cv2.LINE_AA)
            if track_id in coasting:
                _draw_dashed_box(canvas, box, colour, weight)
            else:
                cv2.rectangle(canvas, tuple(box[:2]), tuple(box[2:]), colour, weight + 1)
            if row == tracks.target:
                _draw_corners(canvas, box, weight)
                label = f"target {label}"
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
        cv2.line(canvas, tuple(start), tuple(end), _WHITE, weight, cv2.LINE_AA)


def _draw_corners(canvas: np.ndarray, box: list[int], weight: int) -> None:
    """Just outside the box, and edged in black, so that they show on any background."""
    left, top, right, bottom = (np.array(box) + 4 * weight * np.array([-1, -1, 1, 1])).tolist()
    arm = min(right - left, bottom - top) // 3
    corners = [
        np.array([(x + across, y), (x, y), (x, y + down)], np.int32)
        for x, across in ((left, arm), (right, -arm))
        for y, down in ((top, arm), (bottom, -arm))
    ]
    for colour, thickness in ((_BLACK, 2 * weight + 3), (_WHITE, 2 * weight + 1)):
        cv2.polylines(canvas, corners, False, colour, thickness)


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
