"""Places each track's caption inside the image, clear of other captions and of the objects."""

import unicodedata
from typing import NamedTuple

import cv2
import numpy as np

from mot_tracker.drawing.colours import Colour, track_colour
from mot_tracker.values import Array

_FONT = cv2.FONT_HERSHEY_SIMPLEX
_LONGEST = 60  # letters
_DARK: Colour = (24, 24, 24)

# Where a caption may go, best first: a corner of the box, as shares of its size, and the caption's
# own shift from there, as shares of the caption's size.
_PLACES = np.array(
    [
        (0, 0, 0, -1),  # above
        (1, 0, -1, -1),
        (0, 1, 0, 0),  # below
        (1, 1, -1, 0),
        (0, 0, -1, 0),  # beside
        (1, 0, 0, 0),
        (0, 0, 0, 0),  # inside
        (0, 1, 0, -1),
        (0, 0, 0, -2),  # further off, with a line to the box
        (0, 1, 0, 1),
        (0, 0, 0, -3),
        (0, 1, 0, 2),
    ]
)
# Costs, against 1 for a caption that lies wholly on an object.
_PLACE_COSTS = np.array([0, 0.05, 0.35, 0.4, 0.4, 0.4, 0, 0.1, 0.45, 0.6, 0.7, 0.8])
_ON_A_CAPTION, _MOVING = 100.0, 0.3


class Caption(NamedTuple):
    track_id: int
    text: str
    box: Array  # left, top, right, bottom
    anchor: Array  # the corner of the track's box that it belongs to


class CaptionLayout:
    """Shortens a caption to its id where there is no room, and keeps it in place if it can."""

    def __init__(self) -> None:
        self._choices: dict[int, int] = {}

    def place(
        self, notes: dict[int, str], boxes: Array, size: tuple[int, int], weight: int
    ) -> list[Caption]:
        """`notes` has the words after each id, in the order of `boxes`. `size` is the image's."""
        boxes = boxes.clip(0, np.tile(size, 2))
        in_view = (boxes[:, 2:] > boxes[:, :2]).all(1)
        objects, taken = boxes[in_view], np.empty((0, 4))
        previous, self._choices, captions = self._choices, {}, []
        ids = np.array(list(notes), int)[in_view].tolist()
        for track_id, box in zip(ids, objects, strict=True):
            text = _wording(track_id, notes[track_id], box, objects, size[0], weight)
            extent = np.array(_caption_size(text, weight))
            anchors = box[:2] + _PLACES[:, :2] * (box[2:] - box[:2])
            corners = np.maximum(np.minimum(anchors + _PLACES[:, 2:] * extent, size - extent), 0)
            options = np.hstack([corners, corners + extent])
            costs = _PLACE_COSTS + np.minimum(_covered(options, objects), 1)
            costs += _ON_A_CAPTION * _covered(options, taken)
            if track_id in previous:
                costs[previous[track_id]] -= _MOVING
            choice = self._choices[track_id] = int(costs.argmin())
            captions.append(Caption(track_id, text, options[choice], anchors[choice]))
            taken = np.vstack([taken, options[choice]])
        return captions


def draw_captions(canvas: Array, captions: list[Caption], coasting: set[int], weight: int) -> None:
    """A detected track's caption is dark on its colour, and a coasting one's the reverse."""
    for track_id, _, box, anchor in captions:
        start, end = tuple(anchor.tolist()), tuple(anchor.clip(box[:2], box[2:]).tolist())
        cv2.line(canvas, start, end, track_colour(track_id), weight)
    for track_id, text, box, _ in captions:
        colour = track_colour(track_id)
        paper, ink = (_DARK, colour) if track_id in coasting else (colour, _DARK)
        left, top, right, bottom = box.tolist()
        canvas[top:bottom, left:right] = paper
        origin = left + weight, bottom - 3 * weight
        cv2.putText(canvas, text, origin, _FONT, _scale(weight), ink, _stroke(weight), cv2.LINE_AA)


def _wording(track_id: int, note: str, box: Array, objects: Array, widest: int, weight: int) -> str:
    """The id alone, if the note would stick out of the box towards another object."""
    text = printable(f"{track_id} {note}".strip())
    width, height = _caption_size(text, weight)
    if width <= box[2] - box[0]:
        return text
    around = np.array([box[2] - width, box[1] - height, box[0] + width, box[3] + height])
    neighbours = np.count_nonzero(_covered(objects, around[None])) - 1
    return str(track_id) if neighbours or width > widest else text


def _covered(boxes: Array, others: Array) -> Array:
    """The share of each box's area that lies on the others, summed over them."""
    left, top, right, bottom = boxes.T[:, :, None]
    across = np.maximum(np.minimum(right, others[:, 2]) - np.maximum(left, others[:, 0]), 0)
    down = np.maximum(np.minimum(bottom, others[:, 3]) - np.maximum(top, others[:, 1]), 0)
    return np.asarray((across * down / ((right - left) * (bottom - top))).sum(1))


def printable(text: str) -> str:
    """Without accents, and with ? for the rest: the fonts of OpenCV 4 and RViz have only ASCII."""
    letters = unicodedata.normalize("NFKD", text[:_LONGEST])
    return "".join(c if " " <= c <= "~" else "?" for c in letters if not unicodedata.combining(c))


def _caption_size(text: str, weight: int) -> tuple[int, int]:
    (width, height), _ = cv2.getTextSize(text, _FONT, _scale(weight), _stroke(weight))
    return width + 2 * weight, height + 5 * weight


def _scale(weight: int) -> float:
    return 0.2 + 0.25 * weight


def _stroke(weight: int) -> int:
    return weight // 2 + 1
