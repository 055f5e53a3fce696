"""Which of a source's reports belongs to which object, and which objects are one."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from mot_tracker.core.association.assignment import assign
from mot_tracker.core.world.classes import ObjectClass
from mot_tracker.fusion.fused_object import FusedObject
from mot_tracker.fusion.plane import Gaussian, separation
from mot_tracker.fusion.reports import Report
from mot_tracker.fusion.source import Source

_TAILS = 6.0  # degrees of freedom of Student's t, for the distance between report and object
_RANGE_TAILS = 3.0
_GATE = 16.0  # squared deviations
_OWN_GATE = 40.0  # the same, for the object that a track belonged to
_BIRTH_DENSITY = 0.004  # of reports on new objects, per area of one squared radius...
_SAME_ID = 2.0  # log odds that a track stays on its object
_ALIKE_CLASS, _UNKNOWN_CLASS, _OTHER_CLASS = -1.0, -1.5, -8.0  # log odds of a different label
_VEHICLE = 0.7  # the `driving` of classes that detectors confuse
_MERGE_GATE = 6.0  # squared deviations
_FEW_PAIRS = 400  # for which a search tree costs more than it saves


def associate(
    source: Source, reports: list[Report], objects: list[FusedObject]
) -> dict[int, FusedObject]:
    """The likeliest pairs, by the report's index. A report with no object starts a new one."""
    predicted = [one.place_at(source.time) for one in objects]
    measured = [report.place for report in reports]
    known = {one.source_ids.get(source.name): column for column, one in enumerate(objects)}
    known.pop(None, None)
    pairs = set(_neighbours(measured, predicted, _OWN_GATE))
    pairs.update((row, known[r.id]) for row, r in enumerate(reports) if r.id in known)
    rows, columns, values = [], [], []
    for row, column in sorted(pairs):
        report, one = reports[row], objects[column]
        is_own = known.get(report.id) == column
        across, along, determinant = report.misfit(predicted[column])
        if across < (_OWN_GATE if is_own else _GATE):
            odds = _log_density(across, along, determinant) - math.log(_BIRTH_DENSITY)
            odds += _label_odds(report.label, report.kind, one) + _height_odds(report, one)
            odds += _presence_odds(one, source) + _SAME_ID * is_own
            rows.append(row)
            columns.append(column)
            values.append(max(odds, 1e-3) if is_own else odds)
    return {rows[index]: objects[columns[index]] for index in assign(rows, columns, values)}


def duplicates(objects: list[FusedObject], time: float) -> list[tuple[FusedObject, FusedObject]]:
    """Pairs at one place that no source reports as two, the closest first."""
    seen = [one for one in objects if one.reports]
    places = [one.estimate(time)[0] for one in seen]
    found = []
    for row, column in _neighbours(places, places, _MERGE_GATE):
        first, second = seen[row], seen[column]
        if row < column and first.reports.keys().isdisjoint(second.reports):
            squared, _ = separation(places[row], places[column])
            squared -= 2 * (
                _label_odds(first.label, first.kind, second) + _height_odds(first, second)
            )
            if squared < _MERGE_GATE:
                found.append((squared, row, column))
    return [(seen[row], seen[column]) for _, row, column in sorted(found)]


def _log_density(across: float, along: float, determinant: float) -> float:
    tail = (_TAILS + 1) / 2 * math.log1p(across / _TAILS)
    tail += (_RANGE_TAILS + 1) / 2 * math.log1p(along / _RANGE_TAILS)
    return -tail - math.log(2 * math.pi * math.sqrt(determinant))


def _presence_odds(one: FusedObject, source: Source) -> float:
    """An object that others see, or that this source just saw, is likelier to be reported."""
    if one.reports:
        return 0.0 if len(one.reports) > (source.name in one.reports) else -1.0
    return -1.0 + min(one.log_odds, 0.0) / 2


def _label_odds(label: str, kind: ObjectClass, one: FusedObject) -> float:
    if label == one.label or not label or not one.label:
        return 0.0
    if not kind.height or not one.kind.height:
        return _UNKNOWN_CLASS
    if kind is one.kind:
        return 0.0
    return _ALIKE_CLASS if min(kind.driving, one.kind.driving) > _VEHICLE else _OTHER_CLASS


def _height_odds(other: Report | FusedObject, one: FusedObject) -> float:
    """Sources differ on where an object's centre is, so only a gap beyond its height counts."""
    gap = abs(other.z - one.z) - one.height
    return 0.0 if gap <= 0 else -gap * gap / (2 * (other.z_variance + one.z_variance + 0.25))


def _neighbours(
    first: list[Gaussian], second: list[Gaussian], gate: float
) -> Iterator[tuple[int, int]]:
    """The pairs of indices that may be within the gate, at a cost that is linear in the places."""
    if len(first) * len(second) <= _FEW_PAIRS:
        for row, (x, y, xx, _, yy) in enumerate(first):
            for column, (u, v, uu, _, vv) in enumerate(second):
                if (x - u) ** 2 < gate * (xx + uu) and (y - v) ** 2 < gate * (yy + vv):
                    yield row, column
        return
    a, b = np.array(first), np.array(second)
    # Each pair is found from the side of its vaguer member.
    rows, columns = _within_reach(a, b, gate)
    more_columns, more_rows = _within_reach(b, a, gate)
    rows, columns = np.append(rows, more_rows), np.append(columns, more_columns)
    off, sums = a[rows, :2] - b[columns, :2], a[rows, 2:] + b[columns, 2:]
    xx, xy, yy = sums.T
    x, y = off.T
    near = yy * x * x - 2 * xy * x * y + xx * y * y < gate * (xx * yy - xy * xy)
    yield from set(zip(rows[near].tolist(), columns[near].tolist(), strict=True))


def _within_reach(
    own: np.ndarray, others: np.ndarray, gate: float
) -> tuple[np.ndarray, np.ndarray]:
    reach = np.sqrt(2 * gate * (own[:, 2] + own[:, 4]))
    found = cKDTree(others[:, :2]).query_ball_point(own[:, :2], reach, return_sorted=False)
    rows = np.repeat(np.arange(len(own)), list(map(len, found)))
    return rows, np.fromiter((index for some in found for index in some), int, len(rows))
