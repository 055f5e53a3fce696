"""What is generally known of a class of objects: how tall it is, and how it moves."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.copying import Immutable

_STATED_SPREAD: Final = 0.05  # of a height that the user states without one


class ObjectClass(Immutable):
    def __init__(self, height: float, spread: float, is_grounded: bool, driving: float) -> None:
        self.height = height  # m; 0 if unknown
        self.spread = spread  # of the heights in the class, relative
        self.is_grounded = is_grounded  # it is seldom anywhere but on the ground
        self.driving = driving  # the share of the moving ones that move as cars do, not as people


UNKNOWN: Final = ObjectClass(0.0, 0.0, False, 0.3)

_PERSON: Final = ObjectClass(1.72, 0.06, True, 0.001)
_MOTORCYCLE: Final = ObjectClass(1.15, 0.12, True, 0.8)
_COUCH: Final = ObjectClass(0.85, 0.15, True, 0.02)
_TABLE: Final = ObjectClass(0.75, 0.15, True, 0.02)
_TV: Final = ObjectClass(0.5, 0.35, False, 0.02)
# By COCO's names, and those of Pascal VOC and the driving data sets where they differ.
_USUAL: Final = {
    "person": _PERSON,
    "pedestrian": _PERSON,
    "cyclist": ObjectClass(1.72, 0.08, True, 0.6),
    "bicycle": ObjectClass(1.05, 0.1, True, 0.6),
    "car": ObjectClass(1.55, 0.09, True, 0.9),
    "van": ObjectClass(2.1, 0.15, True, 0.9),
    "motorcycle": _MOTORCYCLE,
    "motorbike": _MOTORCYCLE,
    "bus": ObjectClass(3.2, 0.12, True, 0.9),
    "train": ObjectClass(3.9, 0.12, True, 0.9),
    "truck": ObjectClass(2.8, 0.3, True, 0.9),
    "traffic light": ObjectClass(0.9, 0.3, False, 0.02),
    "fire hydrant": ObjectClass(0.75, 0.2, True, 0.02),
    "stop sign": ObjectClass(0.75, 0.2, False, 0.02),
    "bench": ObjectClass(0.8, 0.25, True, 0.02),
    "cat": ObjectClass(0.3, 0.25, False, 0.3),
    "dog": ObjectClass(0.55, 0.35, True, 0.3),
    "horse": ObjectClass(2.0, 0.18, True, 0.2),
    "sheep": ObjectClass(0.9, 0.2, True, 0.1),
    "cow": ObjectClass(1.45, 0.15, True, 0.05),
    "backpack": ObjectClass(0.45, 0.2, False, 0.3),
    "suitcase": ObjectClass(0.65, 0.25, True, 0.1),
    "bottle": ObjectClass(0.24, 0.25, False, 0.3),
    "wine glass": ObjectClass(0.2, 0.15, False, 0.3),
    "cup": ObjectClass(0.1, 0.25, False, 0.3),
    "chair": ObjectClass(0.88, 0.15, True, 0.02),
    "couch": _COUCH,
    "sofa": _COUCH,
    "dining table": _TABLE,
    "diningtable": _TABLE,
    "toilet": ObjectClass(0.75, 0.15, True, 0.02),
    "tv": _TV,
    "tvmonitor": _TV,
    "laptop": ObjectClass(0.23, 0.2, False, 0.1),
    "microwave": ObjectClass(0.3, 0.15, False, 0.02),
    "refrigerator": ObjectClass(1.7, 0.2, True, 0.02),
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
    like = _USUAL.get(_plain(label), UNKNOWN)
    return ObjectClass(float(value), _STATED_SPREAD, like.is_grounded, like.driving)


def _plain(label: str) -> str:
    return label.lower().replace("_", " ")
