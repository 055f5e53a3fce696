"""Turn what callers send into what filters expect: sound pixel boxes and probabilities."""

from __future__ import annotations

import logging
import unicodedata
from collections import Counter

import numpy as np

from mot_tracker.arrays.heaps import FEWEST_IN_HEAPS, lie_in_heaps, tops_of_heaps
from mot_tracker.core.box import Box, area_within
from mot_tracker.core.scan import Detection, sound_detections
from mot_tracker.declare import regions_of, setting, settings_group
from mot_tracker.filters.observation import as_arrays
from mot_tracker.values import MAX_BOXES, MAX_PIXELS, Array, Detections

_log = logging.getLogger("mot_tracker")

_BOXES_TO_JUDGE_SCALE = 300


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
    ignore: tuple[float, ...] = setting(
        (),
        "Regions to ignore, such as the robot's own gripper: left, top, right and bottom of each "
        "in turn. A box that lies mostly within them is dropped.",
        unit="px",
    )

    def __post_init__(self) -> None:
        if self.score_high <= self.score_low:
            raise ValueError("detections.score_high must be above detections.score_low")
        for name in ("input_size", "image_size"):
            if len(getattr(self, name)) != 2:
                raise ValueError(f"detections.{name} must be two numbers: width and height")
        regions_of("detections.ignore", self.ignore)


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


def as_objects(given: Detections, xyxy: Array) -> list[Detection]:
    """The sound ones, with the boxes `xyxy`."""
    scores, ranges = given.scores.tolist(), given.ranges.tolist()
    found = sound_detections(xyxy.ravel().tolist(), scores, list(given.labels), ranges)
    if given.positions is not None:
        positions = given.positions.tolist()
        for detection in found:
            detection.aside = positions[detection.row][0], positions[detection.row][1]
    if given.embeddings is not None:
        with np.errstate(all="ignore"):
            vectors = given.embeddings / np.abs(given.embeddings).max(1, keepdims=True)
            vectors = (vectors / np.linalg.norm(vectors, axis=1, keepdims=True)).astype(np.float32)
        is_known = np.isfinite(vectors).all(1).tolist()
        for detection in found:
            detection.embedding = vectors[detection.row] if is_known[detection.row] else None
    return found


def _plain_class(label: str) -> str:
    """What a label is compared by: "2.0" is the class "2", and an accent has one encoding."""
    whole, _, decimals = label.partition(".")
    is_id = whole.isdecimal() and not decimals.strip("0")
    return whole if is_id else unicodedata.normalize("NFC", label)


class Screen:
    """Maps boxes and scores, drops what cannot be tracked, and warns once of each cause."""

    def __init__(self, settings: DetectionSettings, counts: Counter[str]) -> None:
        self._settings = settings
        self._counts = counts
        self._warned: set[str] = set()
        self._ignored = [Box(*one) for one in regions_of("detections.ignore", settings.ignore)]
        self._classes = set(map(_plain_class, settings.classes))
        self._boxes_seen = 0
        self._reach = np.zeros(2)
        self._fits: tuple[int, int] | None = None  # a size whose pixels the boxes are plainly in

    def read(self, given: Detections, size: tuple[int, int] | None) -> list[Detection]:
        """`size` is the width and height of the latest image."""
        if not len(given):
            return []
        found = as_objects(given, self._to_image(given.xyxy, size))
        if dropped := len(given) - len(found):
            self._counts["dropped_boxes"] += dropped
            self._warn("bad", "dropping boxes with no area, or with NaN or infinite numbers")
        found = self._outside_ignored(self._of_wanted_classes(found))
        if len(found) >= FEWEST_IN_HEAPS:
            found = self._thin_out(found)
        if found:
            if size is not None and self._settings.coordinates == "image":
                self._warn_of_wrong_scale(found, size)
            self._make_probabilities(found)
        return found

    def read_own(self, boxes: Detections, has_labels: bool) -> list[Detection]:
        """A built-in detector's, which need no mapping and are in no caller's rows."""
        found = as_objects(boxes, boxes.xyxy)
        for detection in found:
            detection.row = -1
        return self._outside_ignored(self._of_wanted_classes(found) if has_labels else found)

    def _of_wanted_classes(self, found: list[Detection]) -> list[Detection]:
        if not any(self._classes):
            return found
        return [one for one in found if _plain_class(one.label) in self._classes]

    def _outside_ignored(self, found: list[Detection]) -> list[Detection]:
        if not self._ignored:
            return found
        return [one for one in found if 2 * area_within(one.box, self._ignored) <= one.box.area]

    def _thin_out(self, found: list[Detection]) -> list[Detection]:
        boxes = as_arrays(found)
        if not lie_in_heaps(boxes.xyxy):
            return found
        self._warn(
            "heaps",
            "the boxes lie in heaps, of which only the best are tracked; "
            "turn on the detector's non-maximum suppression",
        )
        return [found[row] for row in tops_of_heaps(boxes.xyxy, boxes.scores, boxes.labels)]

    def _make_probabilities(self, found: list[Detection]) -> None:
        scores = [detection.score for detection in found]
        least, most = min(scores), max(scores)
        low, high = self._settings.score_low, self._settings.score_high
        if least == most == 0:  # the detector does not fill them in
            low, high = -1.0, 0.0
        elif 0 == low <= least and most <= high == 1:
            return  # the mapping would change nothing, and it costs a twentieth of a frame
        elif low >= 0 and high <= 1 and (least < 0 or most > 1):
            self._warn(
                "scores",
                f"scores from {least:g} to {most:g} are not probabilities; set "
                "detections.score_low and detections.score_high to the detector's range",
            )
        for detection, score in zip(found, scores, strict=True):
            detection.score = detection.given_score = min(
                max((score - low) / (high - low), 0.0), 1.0
            )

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
        with np.errstate(invalid="ignore", over="ignore"):
            return np.asarray((boxes - np.tile(padding, 2)) * np.tile(scale, 2))

    def _warn_of_wrong_scale(self, found: list[Detection], size: tuple[int, int]) -> None:
        starts_inside = found[0].box.left <= size[0] and found[0].box.top <= size[1]
        if "scale" in self._warned or (size == self._fits and starts_inside):
            return
        boxes = as_arrays(found).xyxy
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
