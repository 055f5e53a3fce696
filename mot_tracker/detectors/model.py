"""A detector that is an ONNX file."""

from __future__ import annotations

import cv2
import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.detectors.base import Detector, Found
from mot_tracker.detectors.coco import COCO_CLASSES
from mot_tracker.detectors.layouts import Layout, layout_of
from mot_tracker.detectors.network import Network, NetworkFile
from mot_tracker.detectors.settings import ModelSettings
from mot_tracker.values import Array, Detections
from mot_tracker.vision.frame import Frame

_PADDING = 114  # the grey that both families are trained with
_MOST_CANDIDATES, _MOST_BOXES = 5000, 1000  # these bound the cost of a model that sees noise


class ModelDetector(Detector):
    GIVES_LABELS = True

    def __init__(self, settings: Settings) -> None:
        self._network = Network(NetworkFile.of("detector", settings.group(ModelSettings)))
        self._layout = layout_of(self._network)
        self._images = 0
        self.configure(settings)

    def can_take(self, settings: Settings) -> bool:
        models = settings.group(ModelSettings)
        is_same_file = self._network.file == NetworkFile.of("detector", models)
        return is_same_file and models.labels == self._settings.labels

    def configure(self, settings: Settings) -> None:
        self._settings = settings.group(ModelSettings)
        self._names = _class_names(self._settings.labels, self._layout)

    def forget(self) -> None:
        self._images = 0

    def detect(self, time: float, frame: Frame) -> Found:
        every, index, self._images = self._settings.detect_every, self._images, self._images + 1
        return Found() if (index % every if every else index) else Found(self.boxes(frame.image))

    def boxes(self, image: Array) -> Detections:
        """The objects in a BGR or grey image, the best first."""
        layout, size = self._layout, np.array(image.shape[1::-1])
        canvas, corner, scale = _letterboxed(image, layout)
        output = self._network.run(layout.as_input(canvas))[0]
        with np.errstate(over="ignore", invalid="ignore"):
            xyxy, scores, classes = layout.candidates(output, self._settings.min_score)
        rows = np.flatnonzero(np.isfinite(xyxy).all(1))
        rows = rows[np.argsort(-scores[rows], kind="stable")][:_MOST_CANDIDATES]
        if layout.needs_suppression:
            rows = rows[_unsuppressed(xyxy[rows], classes[rows], self._settings.max_overlap)]
        xyxy = ((xyxy[rows] - np.tile(corner, 2)) / scale).clip(0, np.tile(size, 2))
        found = Detections(xyxy, scores[rows], [self._names[index] for index in classes[rows]])
        return found[np.flatnonzero((xyxy[:, 2:] - xyxy[:, :2] >= 1).all(1))[:_MOST_BOXES]]


def _class_names(given: tuple[str, ...], layout: Layout) -> tuple[str, ...]:
    if any(given) and len(given) != layout.classes:
        raise ValueError(
            f"models.labels has {len(given)} names, but the detector has {layout.classes} classes"
        )
    numbers = tuple(map(str, range(layout.classes)))
    usual = COCO_CLASSES if layout.classes == len(COCO_CLASSES) else numbers
    return given if any(given) else layout.names or usual


def _letterboxed(image: Array, layout: Layout) -> tuple[Array, Array, float]:
    """The image scaled into the network's input, with its top left corner there and its scale."""
    size, canvas_size = np.array(image.shape[1::-1]), np.array(layout.size)
    scale = float((canvas_size / size).min())
    width, height = np.maximum(np.round(size * scale), 1).astype(int).tolist()
    corner = (canvas_size - (width, height)) // 2 * layout.centres_image
    canvas = np.full((*layout.size[::-1], 3), _PADDING, np.uint8)
    interpolation = layout.shrinking if scale < 1 else cv2.INTER_LINEAR
    scaled = cv2.resize(image, (width, height), interpolation=interpolation)
    canvas[corner[1] : corner[1] + height, corner[0] : corner[0] + width] = np.atleast_3d(scaled)
    return canvas, corner, scale


def _unsuppressed(xyxy: Array, classes: Array, max_overlap: float) -> Array:
    """Non-maximum suppression within each class, of boxes that are sorted best first."""
    kept = np.zeros(len(xyxy), bool)
    xywh = np.hstack([xyxy[:, :2], xyxy[:, 2:] - xyxy[:, :2]])
    for index in np.unique(classes):
        rows = np.flatnonzero(classes == index)
        ranks = list(range(len(rows), 0, -1))
        kept[rows[np.ravel(cv2.dnn.NMSBoxes(xywh[rows].tolist(), ranks, 0, max_overlap))]] = True
    return kept
