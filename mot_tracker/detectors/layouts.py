"""How each family of detectors takes its image and lays out its boxes."""

from __future__ import annotations

import ast
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import cv2
import numpy as np

from mot_tracker.arrays.boxes import to_xyxy
from mot_tracker.detectors.network import Network
from mot_tracker.values import Array

_READABLE = (
    "a detector must take (batch, 3, height, width) of float, and give YOLOX's (batch, cells, "
    "5 + classes), Ultralytics YOLO's (batch, 4 + classes, cells), or with its own suppression "
    "(batch, boxes, 6) in pixels and with its metadata"
)
_USUAL_SIZE = (640, 640)
_STRIDES = ((8, 16, 32), (8, 16, 32, 64), (4, 8, 16, 32), (16, 32))  # of the feature maps
_UPRIGHT_TASKS = ("detect", "segment", "pose")


class Candidates(NamedTuple):
    xyxy: Array  # in the pixels of the network's input
    scores: Array
    classes: Array


class Layout(ABC):
    centres_image: ClassVar[bool]  # in its input; else the image lies at the top left
    shrinking: ClassVar[int]  # OpenCV's interpolation
    needs_suppression: ClassVar[bool] = True

    def __init__(self, size: tuple[int, int], classes: int, names: tuple[str, ...] = ()) -> None:
        self.size = size  # of the input: width and height
        self.classes, self.names = classes, names

    @abstractmethod
    def as_input(self, bgr: Array) -> Array:
        """A batch of one."""

    @abstractmethod
    def candidates(self, output: Array, min_score: float) -> Candidates:
        """The boxes in one image's output that have this score, each with its best class."""


class Yolox(Layout):
    """A row for each cell: offset and log size in cells, objectness, and the classes' scores.

    Exported with `--decode_in_inference`, it has centre and size in pixels, and `cells` is None.
    """

    centres_image = False
    shrinking = cv2.INTER_AREA  # its input is small, and aliasing would make the scores flicker

    def __init__(self, size: tuple[int, int], classes: int, cells: Array | None) -> None:
        super().__init__(size, classes)
        self._cells = cells

    def as_input(self, bgr: Array) -> Array:
        return bgr.transpose(2, 0, 1)[None]

    def candidates(self, output: Array, min_score: float) -> Candidates:
        rows = np.flatnonzero(output[:, 4] >= min_score)
        cxwh, scores = output[rows, :4], output[rows, 4:5] * output[rows, 5:]
        if self._cells is not None:
            places, strides = self._cells[rows, :2], self._cells[rows, 2:]
            cxwh = np.hstack([cxwh[:, :2] + places, np.exp(cxwh[:, 2:])]) * strides
        return _with_best_class(cxwh, scores, min_score)


class Ultralytics(Layout):
    """A column for each cell: centre and size, the classes' scores, and any mask or keypoints."""

    centres_image = True
    shrinking = cv2.INTER_LINEAR  # which gives the boxes of Ultralytics' own code

    def as_input(self, bgr: Array) -> Array:
        return np.multiply(bgr.transpose(2, 0, 1)[None, ::-1], 1 / 255, dtype=np.float32, order="C")

    def candidates(self, output: Array, min_score: float) -> Candidates:
        columns = output[:, output[4 : 4 + self.classes].max(0) >= min_score]
        return _with_best_class(columns[:4].T, columns[4 : 4 + self.classes].T, min_score)


class SuppressedUltralytics(Ultralytics):
    """A row for each box, or of zeros: corners, score, class, and any mask or keypoints."""

    needs_suppression = False

    def candidates(self, output: Array, min_score: float) -> Candidates:
        scores, classes = output[:, 4], output[:, 5]
        rows = output[(scores >= min_score) & (classes >= 0) & (classes < self.classes)]
        return Candidates(rows[:, :4].astype(float), rows[:, 4], rows[:, 5].astype(int))


def layout_of(network: Network) -> Layout:
    """By its metadata, and by its output for a blank image, since a file may leave shapes open."""
    if network.takes_images:
        size = network.input_size(_stated_size(network) or _USUAL_SIZE)
        output = network.run(np.zeros((1, 3, size[1], size[0])))
        if output.ndim == 3 and (layout := _recognised(network, size, output[0])):
            return layout
    raise network.unreadable(_READABLE)


def _recognised(network: Network, size: tuple[int, int], output: Array) -> Layout | None:
    task, names = network.metadata.get("task"), _stated_names(network)
    rows, columns = output.shape
    grids = {len(cells): cells for cells in (_cells(size, strides) for strides in _STRIDES)}
    if task is not None and task not in _UPRIGHT_TASKS:
        raise network.unreadable(f"its task is {task!r}, and {_READABLE}")
    if columns in grids and rows >= 4 + max(len(names), 1) and output[:4].max() > 2:
        return Ultralytics(size, len(names) or rows - 4, names)
    # RT-DETR has these shapes too, but gives centres and sizes as fractions.
    is_in_fractions = 2 * np.count_nonzero((output[:, :4] > 0) & (output[:, :4] <= 1)) > 4 * rows
    has_boxes = columns == 6 or (columns > 6 and task in ("segment", "pose"))
    if names and task and has_boxes and not is_in_fractions:
        return SuppressedUltralytics(size, len(names), names)
    # YOLOv6 has YOLOX's shapes but another input, and its objectness is always 1.
    if rows in grids and columns > 5 and task is None and output[:, 4].min() < 1:
        is_decoded = output[:, 0].max() > size[0] / 2
        return Yolox(size, columns - 5, None if is_decoded else grids[rows])
    return None


def _cells(size: tuple[int, int], strides: tuple[int, ...]) -> Array:
    """The column, row and stride of each cell of the feature maps, in the order of the output."""
    maps = []
    for stride in strides:
        row, column = np.indices((-(-size[1] // stride), -(-size[0] // stride))).reshape(2, -1)
        maps.append(np.column_stack([column, row, np.full(len(row), stride)]))
    return np.vstack(maps)


def _with_best_class(cxwh: Array, scores: Array, min_score: float) -> Candidates:
    best = scores.max(1)
    rows = best >= min_score
    return Candidates(to_xyxy(cxwh[rows]), best[rows], scores[rows].argmax(1))


def _stated(network: Network, key: str) -> Any:
    """Ultralytics writes its metadata as Python literals."""
    try:
        return ast.literal_eval(network.metadata.get(key, "None"))
    except (ValueError, SyntaxError):
        return None


def _stated_size(network: Network) -> tuple[int, int] | None:
    match _stated(network, "imgsz"):
        case [int(height), int(width)]:
            return width, height
    return None


def _stated_names(network: Network) -> tuple[str, ...]:
    names = _stated(network, "names")
    if isinstance(names, dict):
        return tuple(str(names.get(index, index)) for index in range(len(names)))
    return tuple(map(str, names)) if isinstance(names, list) else ()
