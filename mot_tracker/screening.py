"""Turn what callers send into what filters expect: sound pixel boxes and probabilities."""

from __future__ import annotations

import dataclasses
import logging
from collections import Counter, deque

import numpy as np

from mot_tracker.declare import setting, settings_group
from mot_tracker.motion.heaps import lie_in_heaps, tops_of_heaps
from mot_tracker.values import MAX_BOXES, MAX_PIXELS, Array, Detections, Tracks

_log = logging.getLogger("mot_tracker")

# Beyond these, squares and ratios of box sides overflow single precision.
_FARTHEST, _THINNEST = 1e6, 1e-3
_BOXES_TO_JUDGE_SCALE = 300
_SIDES = np.array([[-1.0, 0, -1, 0], [0, -1, 0, -1], [1, 0, 1, 0], [0, 1, 0, 1]])


@settings_group("detections")
class DetectionSettings:
    score_low: float = setting(0.0, "The detector's score that means 0.", range=(-1e9, 1e9))
    score_high: float = setting(1.0, "The detector's score that means 1.", range=(-1e9, 1e9))
    coordinates: str = setting(
        "image",
        "What the boxes refer to: the image's pixels, fractions of the image, or a network input "
        "of `detections.input_size` that the image was stretched or letterboxed (centred, or at "
        "the top left) into.",
        choices=("image", "normalized", "stretched", "letterboxed", "letterboxed_top_left"),
    )
    input_size: tuple[float, ...] = setting(
        (640.0, 640.0), "Width and height of the network's input.", range=(1, 1e5), unit="px"
    )
    image_size: tuple[float, ...] = setting(
        (0.0, 0.0),
        "Width and height that boxes are mapped to while no image has come.",
        range=(0, 1e5),
        unit="px",
    )
    classes: tuple[str, ...] = setting((), "Track only these labels; empty means all.")

    def __post_init__(self) -> None:
        if self.score_high <= self.score_low:
            raise ValueError("detections.score_high must be above detections.score_low")
        for name in ("input_size", "image_size"):
            if len(getattr(self, name)) != 2:
                raise ValueError(f"detections.{name} must be two numbers: width and height")


def checked_image(image: Array) -> Array:
    """The image as contiguous BGR or grey, or ValueError."""
    if not isinstance(image, np.ndarray) or image.dtype != np.uint8:
        found = getattr(image, "dtype", type(image).__name__)
        raise ValueError(f"the image must be a uint8 array, not {found}")
    if image.ndim == 3 and image.shape[2] == 1:
        image = image[:, :, 0]
    if image.ndim < 2 or image.shape[2:] not in ((), (3,)) or image.size == 0:
        raise ValueError(f"the image must be grey (H, W) or BGR (H, W, 3), not {image.shape}")
    if image.shape[0] * image.shape[1] > MAX_PIXELS:
        height, width = image.shape[:2]
        raise ValueError(f"a {width}x{height} image is over the limit of {MAX_PIXELS} pixels")
    return np.ascontiguousarray(image)


def check_detections(detections: Detections) -> None:
    if not isinstance(detections, Detections):
        raise ValueError(f"detections must be Detections or None, not {type(detections).__name__}")
    if len(detections) > MAX_BOXES:
        raise ValueError(f"{len(detections)} boxes are over the limit of {MAX_BOXES} boxes")


class Screen:
    """Maps boxes and scores, drops what cannot be tracked, and warns once of each cause."""

    def __init__(self, settings: DetectionSettings, counts: Counter[str]) -> None:
        self._settings = settings
        self._counts = counts
        self._warned: set[str] = set()
        self.kept: Array = np.empty(0, int)  # the rows that the last `clean` passed on
        self._boxes_seen = 0
        self._reach = np.zeros(2)
        self._fits: tuple[int, int] | None = None  # a size whose pixels the boxes are plainly in

    def clean(self, detections: Detections, size: tuple[int, int] | None) -> Detections:
        """`size` is the width and height of the latest image."""
        self.kept = np.empty(0, int)
        if not len(detections):
            return detections
        keep = np.isfinite(detections.scores)
        with np.errstate(invalid="ignore", over="ignore"):
            boxes = self._to_image(detections.xyxy, size)
            sound = (np.abs(boxes) < _FARTHEST) & (boxes.dot(_SIDES) > _THINNEST)
        if np.count_nonzero(sound) < sound.size:
            keep &= sound.all(1)
        if dropped := len(keep) - np.count_nonzero(keep):
            self._counts["dropped_boxes"] += int(dropped)
            self._warn("bad", "dropping boxes with no area, or with NaN or infinite numbers")
        if any(self._settings.classes):
            keep &= np.isin(detections.labels, self._settings.classes)
        self.kept = keep.nonzero()[0]
        kept = detections[self.kept]
        kept.xyxy = boxes.take(self.kept, 0)
        if lie_in_heaps(kept.xyxy):
            self._warn(
                "heaps",
                "the boxes lie in heaps, of which only the best are tracked; "
                "turn on the detector's non-maximum suppression",
            )
            tops = tops_of_heaps(kept.xyxy, kept.scores, kept.labels)
            self.kept, kept = self.kept[tops], kept[tops]
        if len(kept) and self._settings.coordinates == "image":
            self._warn_of_wrong_scale(kept.xyxy, size)
        kept.scores = self._probabilities(kept.scores)
        return kept

    def _probabilities(self, scores: Array) -> Array:
        if not np.count_nonzero(scores):
            return np.ones(len(scores))  # the detector does not fill them in
        low, high = self._settings.score_low, self._settings.score_high
        if (low, high) == (0, 1):
            if not np.count_nonzero((scores < 0) | (scores > 1)):
                return scores
            self._warn(
                "scores",
                f"scores from {scores.min():g} to {scores.max():g} are not probabilities; set "
                "detections.score_low and detections.score_high to the detector's range",
            )
        return np.clip((scores - low) / (high - low), 0, 1)

    def _to_image(self, boxes: Array, size: tuple[int, int] | None) -> Array:
        coordinates = self._settings.coordinates
        if coordinates == "image":
            return boxes
        image = np.array(size or self._settings.image_size, float)
        if not image.all():
            self._warn(
                "size", "boxes stay unmapped until an image comes; set detections.image_size"
            )
            return boxes
        source = np.array((1, 1) if coordinates == "normalized" else self._settings.input_size)
        scale, padding = image / source, np.zeros(2)
        if coordinates.startswith("letterboxed"):
            scale[:] = scale.max()
        if coordinates == "letterboxed":
            padding = (source - image / scale) / 2
        return np.asarray((boxes - np.tile(padding, 2)) * np.tile(scale, 2))

    def _warn_of_wrong_scale(self, boxes: Array, size: tuple[int, int] | None) -> None:
        if size is None or "scale" in self._warned:
            return
        if size == self._fits and (boxes[0, 0] <= size[0] and boxes[0, 1] <= size[1]):
            return
        self._boxes_seen += len(boxes)
        self._reach = np.maximum(self._reach, boxes[:, 2:].max(0))
        network = np.array(self._settings.input_size)
        if self._reach.max() <= 1.5 < min(size):
            hint = "lie within 0 to 1"
        elif (boxes[:, :2] > size).any(1).all():
            hint = "lie outside the image"
        elif (
            self._boxes_seen >= _BOXES_TO_JUDGE_SCALE
            and (self._reach <= 1.02 * network).all()
            and (1.5 * network < size).any()
        ):
            hint = f"have all stayed within {network[0]:g}x{network[1]:g}"
        else:
            if (self._reach > 1.02 * network).any() or (1.5 * network >= size).all():
                self._fits = size
            return
        self._warn(
            "scale",
            f"the image is {size[0]}x{size[1]} but the boxes {hint}; if they are not in its "
            "pixels, set detections.coordinates and detections.input_size",
        )

    def _warn(self, cause: str, message: str) -> None:
        if cause not in self._warned:
            self._warned.add(cause)
            _log.warning(message)


class GivenRows:
    """Turns a filter's `detection_index` into rows of the detections as the caller gave them."""

    def __init__(self) -> None:
        self._unsettled: deque[Array] = deque()  # for each update that is not final yet

    def note(self, answer: Tracks, kept: Array | None) -> Tracks:
        """`kept` are the rows that the filter got; None if the boxes were not the caller's."""
        self._unsettled.append(np.empty(0, int) if kept is None else kept)
        return _reindexed(answer, self._unsettled[-1])

    def settle(self, frames: list[Tracks]) -> list[Tracks]:
        return [_reindexed(tracks, self._unsettled.popleft()) for tracks in frames]

    def translate(self, unsettled: list[Tracks]) -> list[Tracks]:
        return list(map(_reindexed, unsettled, self._unsettled))


def _reindexed(tracks: Tracks, rows: Array) -> Tracks:
    """Boxes that were not the caller's lie beyond `rows`, and get -1."""
    none_dropped = len(rows) and rows[-1] == len(rows) - 1
    if none_dropped and not np.count_nonzero(tracks.detection_index >= len(rows)):
        return tracks
    index = np.append(rows, -1)[np.minimum(tracks.detection_index, len(rows))]
    return dataclasses.replace(tracks, detection_index=index)
