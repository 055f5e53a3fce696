"""The log odds that a report is of an object, term by term."""

from __future__ import annotations

import math

from mot_tracker.core.world.classes import ObjectClass
from mot_tracker.fusion.fused_object import FusedObject
from mot_tracker.fusion.reports import Report
from mot_tracker.fusion.source import Source

CLUTTER = math.log(0.003)  # log density, per m^2, of reports that are of no known object
BIRTH = math.log(0.001)  # likewise, of new objects that several reports agree on
_TAILS, _RANGE_TAILS = 6.0, 3.0  # degrees of freedom of Student's t, across a ray and along it
# Log odds that a source's track stays on its object, or moves to one that overlaps it in the
# source's view, or to any other; each against its moving to a new object.
_STAYS, _MOVES_NEAR, _MOVES_FAR = 3.0, 2.0, -1.0
_OVERLAP = 1.3  # times the angle at which two objects touch
_ALIKE_CLASS, _UNKNOWN_CLASS, _OTHER_CLASS = -1.0, -1.5, -8.0  # log odds of a different label
_VEHICLE = 0.7  # the `driving` of classes that detectors confuse
_HEIGHT_VARIANCE = 0.25  # m^2
# The probability that a source reports an object that is in plain view, hidden, or out of view.
# A track coasts on its hidden object, and a detector needs only a part of one.
_IN_PLAIN_VIEW, _HIDDEN, _OUT_OF_VIEW = 0.95, 0.45, 0.2
_WITH_NO_VIEW = 0.7


def place_density(across: float, along: float, determinant: float) -> float:
    """The log density of what `Report.misfit` gives."""
    tail = (_TAILS + 1) * math.log1p(across / _TAILS)
    tail += (_RANGE_TAILS + 1) * math.log1p(along / _RANGE_TAILS)
    return -(tail + math.log(determinant)) / 2 - math.log(2 * math.pi)


def id_odds(source: Source, owner: FusedObject | None, one: FusedObject) -> float:
    """`owner` is the object that the report's track was on, if any."""
    if owner is None:
        return 0.0
    if owner is one:
        return _STAYS
    old, new = source.sights.get(owner), source.sights.get(one)
    if (
        old
        and new
        and abs(old.bearing - new.bearing) < _OVERLAP * (old.half_angle + new.half_angle)
    ):
        return _MOVES_NEAR
    return _MOVES_FAR


def report_probability(source: Source, one: FusedObject) -> float:
    if source.view is None:
        return _WITH_NO_VIEW
    sight = source.sights.get(one)
    return _HIDDEN + (_IN_PLAIN_VIEW - _HIDDEN) * sight.visibility if sight else _OUT_OF_VIEW


def likeness_odds(first: Report | FusedObject, second: Report | FusedObject) -> float:
    """By class and height. Sources differ on where a centre is, so only a clear gap counts."""
    odds = 0.0
    if first.label != second.label and first.label and second.label:
        odds = _class_odds(first.kind, second.kind)
    if (gap := abs(first.z - second.z) - max(first.height, second.height)) > 0:
        odds -= gap * gap / (2 * (first.z_variance + second.z_variance + _HEIGHT_VARIANCE))
    return odds


def _class_odds(first: ObjectClass, second: ObjectClass) -> float:
    if not first.height or not second.height:
        return _UNKNOWN_CLASS
    if first is second:
        return 0.0
    return _ALIKE_CLASS if min(first.driving, second.driving) > _VEHICLE else _OTHER_CLASS
