"""The object that a report's track was on, as far as its id can be believed."""

from __future__ import annotations

from typing import NamedTuple

from mot_tracker.fusion.fused_object import FusedObject
from mot_tracker.fusion.reports import AGE_ROUNDING, Report
from mot_tracker.fusion.source import Source


class Owner(NamedTuple):
    object: FusedObject
    is_sure: bool  # that this is the same track, and not a new one with its id


def owners_of(
    lists: dict[Source, list[Report]], objects: list[FusedObject], memory: float, locked: int | None
) -> dict[Report, Owner]:
    """A source that is reset gives its old ids to strangers.

    A track's age shows that. With no age, an id that returns is only a hint. It is none after
    `memory` seconds, after the source was silent, or for the `locked` object.
    """
    owners = {}
    for source, reports in lists.items():
        name = source.name
        known = {one.tracks[name].id: one for one in objects if name in one.tracks}
        for report in reports:
            if (one := known.get(report.id)) is None:
                continue
            last = one.tracks[name]
            gap = report.time - last.time
            if report.age > 0:
                if report.age > gap - AGE_ROUNDING:
                    owners[report] = Owner(one, True)
            elif last.time >= source.resumed_at:
                is_unbroken = one.reports.get(name) is last
                if is_unbroken or (gap <= memory and one.id != locked):
                    owners[report] = Owner(one, is_unbroken)
    return owners
