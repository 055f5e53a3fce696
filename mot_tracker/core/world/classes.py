"""What is generally known of a class of objects: its size, and how it moves."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.copying import Immutable

_STATED_SPREAD: Final = 0.05  # of a height that the user states without one
_TOO_WIDE: Final = 1.5  # times the diagonal of its footprint


class ObjectClass(Immutable):
    """Sizes are in metres, and 0 if unknown. The length lies along the heading."""

    def __init__(
        self,
        height: float,
        spread: float,
        length: float,
        width: float,
        is_grounded: bool,
        driving: float,
        fill: float = 1.0,
    ) -> None:
        self.height = height
        self.spread = spread  # of the heights in the class, relative
        self.length = length
        self.width = width
        self.is_grounded = is_grounded  # it is seldom anywhere but on the ground
        self.driving = driving  # the share of the moving ones that move as cars do, not as people
        self.fill = fill  # how far its near side is from its centre, in halves of its footprint

    def is_too_wide(self, aspect: float) -> bool:
        """Whether a box of this width over height shows another posture, as of one who lies."""
        diagonal = math.sqrt(self.length * self.length + self.width * self.width)
        return 0 < _TOO_WIDE * diagonal < aspect * self.height


UNKNOWN: Final = ObjectClass(0.0, 0.0, 0.0, 0.0, False, 0.3)

_SLIM: Final = 0.55  # the fill of what has limbs or a frame, and is far from a solid block
_ROUNDED: Final = 0.9  # the fill of a body with round corners
_PERSON: Final = ObjectClass(1.72, 0.06, 0.5, 0.55, True, 0.001, _SLIM)
_MOTORCYCLE: Final = ObjectClass(1.15, 0.12, 2.0, 0.75, True, 0.8, _SLIM)
_COUCH: Final = ObjectClass(0.85, 0.15, 0.9, 1.9, True, 0.02)
_TABLE: Final = ObjectClass(0.75, 0.15, 1.4, 0.9, True, 0.02)
_TV: Final = ObjectClass(0.5, 0.35, 0.1, 0.85, False, 0.02)
# By COCO's names, and those of Pascal VOC and the driving data sets where they differ.
_USUAL: Final = {
    "person": _PERSON,
    "pedestrian": _PERSON,
    "cyclist": ObjectClass(1.72, 0.08, 1.75, 0.6, True, 0.6, _SLIM),
    "bicycle": ObjectClass(1.05, 0.1, 1.75, 0.5, True, 0.6, _SLIM),
    "car": ObjectClass(1.52, 0.09, 4.1, 1.75, True, 0.9, _ROUNDED),
    "van": ObjectClass(2.1, 0.15, 5.1, 1.95, True, 0.9, _ROUNDED),
    "motorcycle": _MOTORCYCLE,
    "motorbike": _MOTORCYCLE,
    "bus": ObjectClass(3.2, 0.12, 11.5, 2.55, True, 0.9),
    "train": ObjectClass(3.9, 0.12, 25.0, 2.9, True, 0.9),
    "truck": ObjectClass(2.8, 0.3, 7.0, 2.4, True, 0.9),
    "traffic light": ObjectClass(0.9, 0.3, 0.3, 0.35, False, 0.02),
    "fire hydrant": ObjectClass(0.75, 0.2, 0.35, 0.35, True, 0.02, _SLIM),
    "stop sign": ObjectClass(0.75, 0.2, 0.1, 0.75, False, 0.02),
    "bench": ObjectClass(0.8, 0.25, 0.6, 1.6, True, 0.02),
    "cat": ObjectClass(0.3, 0.25, 0.5, 0.18, False, 0.3, _SLIM),
    "dog": ObjectClass(0.55, 0.35, 0.8, 0.28, True, 0.3, _SLIM),
    "horse": ObjectClass(2.0, 0.18, 2.4, 0.7, True, 0.2, _SLIM),
    "sheep": ObjectClass(0.9, 0.2, 1.2, 0.5, True, 0.1, _SLIM),
    "cow": ObjectClass(1.45, 0.15, 2.3, 0.8, True, 0.05, _SLIM),
    "backpack": ObjectClass(0.45, 0.2, 0.22, 0.32, False, 0.3),
    "suitcase": ObjectClass(0.65, 0.25, 0.3, 0.43, True, 0.1),
    "bottle": ObjectClass(0.24, 0.25, 0.07, 0.07, False, 0.3),
    "wine glass": ObjectClass(0.2, 0.15, 0.08, 0.08, False, 0.3),
    "cup": ObjectClass(0.1, 0.25, 0.09, 0.09, False, 0.3),
    "chair": ObjectClass(0.88, 0.15, 0.5, 0.5, True, 0.02, _SLIM),
    "couch": _COUCH,
    "sofa": _COUCH,
    "dining table": _TABLE,
    "diningtable": _TABLE,
    "toilet": ObjectClass(0.75, 0.15, 0.65, 0.4, True, 0.02),
    "tv": _TV,
    "tvmonitor": _TV,
    "laptop": ObjectClass(0.23, 0.2, 0.24, 0.33, False, 0.1),
    "microwave": ObjectClass(0.3, 0.15, 0.38, 0.5, False, 0.02),
    "refrigerator": ObjectClass(1.7, 0.2, 0.68, 0.7, True, 0.02),
}


class Classes(Immutable):
    """The usual classes and the user's. A number as a label is unknown: detectors count apart."""

    def __init__(self, stated: dict[str, str]) -> None:
        """`stated` gives a label a height in metres, or the name of a usual class."""
        self._by_name = dict(_USUAL)
        for label, value in stated.items():
            self._by_name[_plain(label)] = stated_class(label, value)

    def of(self, label: str) -> ObjectClass:
        return self._by_name.get(_plain(label), UNKNOWN) if label else UNKNOWN


def stated_class(label: str, value: str) -> ObjectClass:
    """ValueError if the value is neither a number nor a usual class."""
    if _plain(value) in _USUAL:
        return _USUAL[_plain(value)]
    like, height = _USUAL.get(_plain(label), UNKNOWN), float(value)
    factor = height / like.height if like.height > 0 else 0.0
    length, width = factor * like.length, factor * like.width
    return ObjectClass(
        height, _STATED_SPREAD, length, width, like.is_grounded, like.driving, like.fill
    )


def _plain(label: str) -> str:
    return label.lower().replace("_", " ")
