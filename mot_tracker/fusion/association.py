"""Which reports belong to which object, for the lists of several sources at one time.

The assignment over all sources at once is NP-hard, so it is improved one dimension at a time. Each
source is assigned given the others, which groups the reports. Then the groups are assigned anew to
the objects, which undoes a swap that all sources made together.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from mot_tracker.core.association.assignment import assign
from mot_tracker.fusion.existence import persistence
from mot_tracker.fusion.fused_object import FusedObject
from mot_tracker.fusion.neighbours import neighbours
from mot_tracker.fusion.odds import (
    BIRTH,
    CLUTTER,
    id_odds,
    likeness_odds,
    place_density,
    report_probability,
)
from mot_tracker.fusion.owners import Owner
from mot_tracker.fusion.plane import Gaussian, product, separation
from mot_tracker.fusion.reports import Report
from mot_tracker.fusion.source import Source

_GATE = 25.0  # squared deviations
_OWN_GATE = 150.0  # the same, for the object that a track was on
_SPLIT_GATE = 30.0  # the same across a ray, beyond which two sources report two objects
_MOST_PASSES = 5
_DOUBT_LEFT = 0.3  # of an object's existence, by each other source that reports it
_LEAST_MISS = 0.05  # the probability that all other sources miss an object
_BARELY = 1e-3  # log odds


class Group(NamedTuple):
    """At most one report of each source, and their object; None if that is new."""

    reports: list[Report]
    object: FusedObject | None


class _Pair(NamedTuple):
    row: int  # of the report
    column: int  # of the object
    odds: float  # all that does not depend on the other sources
    probability: float  # that the source reports the object, if it exists
    is_own: bool


class _Joint(NamedTuple):
    """What some of the sources say of an object's place, and how many they are."""

    place: Gaussian
    sources: int


def associate(
    lists: dict[Source, list[Report]],
    objects: list[FusedObject],
    predicted: list[Gaussian],
    owners: dict[Report, Owner],
    time: float,
) -> list[Group]:
    """`predicted` are the objects' places at `time`. Also sets each report's `weighed` place."""
    existences = [persistence(one, time) for one in objects]
    findable = [i for i, place in enumerate(predicted) if _is_findable(place, existences[i])]
    pairs = [_candidates(s, own, objects, predicted, findable, owners) for s, own in lists.items()]
    chosen = _assign_sources(list(lists.values()), pairs, predicted, existences)
    known: dict[int, list[Report]] = {}
    new: list[list[Report]] = []
    for reports, own in zip(lists.values(), chosen, strict=True):
        for column, report in own.items():
            known.setdefault(column, []).append(report)
        taken = set(own.values())
        _group_new([report for report in reports if report not in taken], new)
    groups, columns = [*known.values(), *new], dict(enumerate(known))
    if len(lists) > 1:
        columns = _assign_groups(groups, columns, lists, objects, predicted, existences, owners)
    return [Group(g, objects[columns[i]] if i in columns else None) for i, g in enumerate(groups)]


def _is_findable(place: Gaussian, existence: float) -> bool:
    """Whether one report could outweigh clutter. What is long lost takes an id or a group."""
    xx, xy, yy = place[2:]
    density = place_density(0.0, 0.0, xx * yy - xy * xy)
    return density + math.log(existence / (1 - existence)) > CLUTTER


def _candidates(
    source: Source,
    reports: list[Report],
    objects: list[FusedObject],
    predicted: list[Gaussian],
    findable: list[int],
    owners: dict[Report, Owner],
) -> list[_Pair]:
    places, sought = [report.place for report in reports], [predicted[i] for i in findable]
    near = {(row, findable[index]) for row, index in neighbours(places, sought, _GATE)}
    columns = {one: column for column, one in enumerate(objects)}
    own = {
        (row, columns[owners[report].object])
        for row, report in enumerate(reports)
        if report in owners and owners[report].is_sure
    }
    for row, column in own - near:
        if max(reports[row].misfit(predicted[column])[:2]) < _OWN_GATE:
            near.add((row, column))
    pairs = []
    for row, column in sorted(near):
        report, one = reports[row], objects[column]
        owner = owners[report].object if report in owners else None
        odds = likeness_odds(report, one) + id_odds(source, owner, one) - CLUTTER
        is_own = (row, column) in own
        pairs.append(_Pair(row, column, odds, report_probability(source, one), is_own))
    return pairs


def _assign_sources(
    lists: list[list[Report]],
    pairs: list[list[_Pair]],
    predicted: list[Gaussian],
    existences: list[float],
) -> list[dict[int, Report]]:
    """For each source, the report of each column.

    A source chooses again whenever another has changed its mind about one of its candidates.
    """
    chosen: list[dict[int, Report]] = [{} for _ in lists]
    candidates = [{pair.column for pair in own} for own in pairs]
    stale = set(range(len(lists)))
    for _ in range(_MOST_PASSES):
        if not stale:
            break
        earlier = [_Joint(place, 0) for place in predicted]
        for index, later in enumerate(_later(chosen)):
            if index in stale:
                new = _assign_source(lists[index], pairs[index], earlier, later, existences)
                changed = {column for column, _ in new.items() ^ chosen[index].items()}
                stale |= {i for i, own in enumerate(candidates) if not changed.isdisjoint(own)}
                stale.discard(index)
                chosen[index] = new
            for column, report in chosen[index].items():
                place, count = earlier[column]
                earlier[column] = _Joint(product([place, report.weighed]), count + 1)
    return chosen


def _later(chosen: list[dict[int, Report]]) -> list[dict[int, _Joint]]:
    """For each source, what those after it say of each object."""
    joints: list[dict[int, _Joint]] = [{}]
    for own in chosen[:0:-1]:
        joints.append(joint := dict(joints[-1]))
        for column, report in own.items():
            rest = joint.get(column)
            place = product([rest.place, report.weighed]) if rest else report.weighed
            joint[column] = _Joint(place, rest.sources + 1 if rest else 1)
    return joints[::-1]


def _assign_source(
    reports: list[Report],
    pairs: list[_Pair],
    earlier: list[_Joint],
    later: dict[int, _Joint],
    existences: list[float],
) -> dict[int, Report]:
    """The report of each column, given the prediction and what the other sources say."""
    others = list(earlier)
    for column in later.keys() & {pair.column for pair in pairs}:
        own, (place, count) = earlier[column], later[column]
        others[column] = _Joint(product([own.place, place]), own.sources + count)
    values = []
    for row, column, odds, probability, is_own in pairs:
        place, count = others[column]
        probability *= 1 - (1 - existences[column]) * _DOUBT_LEFT**count
        across, along, determinant = reports[row].misfit(place)
        odds += place_density(across, along, determinant) + math.log(
            probability / (1 - probability)
        )
        has_split = count > 0 and across > _SPLIT_GATE
        values.append(0.0 if has_split else max(odds, _BARELY) if is_own else odds)
    chosen = _best([pair[:2] for pair in pairs], values)
    for row, column in chosen.items():
        reports[row].weigh(others[column].place)
    return {column: reports[row] for row, column in chosen.items()}


def _group_new(reports: list[Report], groups: list[list[Report]]) -> None:
    """Add one source's reports of no known object to those of the sources before it."""
    places = [product([report.weighed for report in group]) for group in groups]
    pairs = neighbours([report.place for report in reports], places, _GATE)
    values = [
        place_density(*reports[row].misfit(places[column]))
        + likeness_odds(reports[row], groups[column][0])
        - CLUTTER
        for row, column in pairs
    ]
    chosen = _best(pairs, values)
    for row, report in enumerate(reports):
        report.weighed = report.place
        if row in chosen:
            groups[chosen[row]].append(report)
        else:
            groups.append([report])


def _assign_groups(
    groups: list[list[Report]],
    columns: dict[int, int],
    lists: dict[Source, list[Report]],
    objects: list[FusedObject],
    predicted: list[Gaussian],
    existences: list[float],
    owners: dict[Report, Owner],
) -> dict[int, int]:
    """The column of each group that has one; `columns` are those that the sources chose."""
    sources, missed = {source.name: source for source in lists}, dict.fromkeys(objects, 1.0)
    for source in lists:
        for one in source.sights if source.view else objects:
            missed[one] *= 1 - report_probability(source, one)
    places = [product([report.weighed for report in group]) for group in groups]
    pairs, values = sorted({*neighbours(places, predicted, _GATE), *columns.items()}), []
    for row, column in pairs:
        group, one, exists = groups[row], objects[column], existences[column]
        squared, determinant = separation(places[row], predicted[column])
        odds = place_density(squared, 0.0, determinant) + likeness_odds(group[0], one)
        odds += math.log(exists / (1 - exists + exists * missed[one] + 1e-9))
        odds -= BIRTH if len(group) > 1 else CLUTTER - math.log(max(missed[one], _LEAST_MISS))
        for report in group:
            if report in owners:
                odds += id_odds(sources[report.source], owners[report].object, one)
        values.append(max(odds, _BARELY) if columns.get(row) == column else odds)
    return _best(pairs, values)


def _best(pairs: list[tuple[int, int]], values: list[float]) -> dict[int, int]:
    rows, columns = [row for row, _ in pairs], [column for _, column in pairs]
    return dict(pairs[index] for index in sorted(assign(rows, columns, values)))
