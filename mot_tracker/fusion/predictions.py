"""Sets aside what a source only predicts, where another source can see the object.

A track that coasts in a crowd soon drifts onto a neighbour, and it hides the source's miss.
"""

from __future__ import annotations

from collections.abc import Iterable

from mot_tracker.fusion.owners import Owner
from mot_tracker.fusion.reports import Report
from mot_tracker.fusion.source import Source

_HARMLESS = 0.2  # s of coasting, in which nobody gets as far as a neighbour


def without_predictions(
    source: Source, reports: list[Report], owners: dict[Report, Owner], watching: Iterable[Source]
) -> list[Report]:
    """Also sets each report's `measured_at`.

    No message says that a track coasts. But then it grows vaguer and keeps its exact size, while
    the source refines the sizes of others.
    """
    lasts = {r: owners[r].object.tracks[source.name] for r in reports if r in owners}
    sized = [report for report in lasts if report.size[0] > 0]
    unchanged = [report for report in sized if report.size == lasts[report].size]
    if len(unchanged) in (0, len(sized)):
        return reports
    predicted = [report for report in unchanged if _spread(report) > _spread(lasts[report])]
    for report in predicted:
        report.measured_at = lasts[report].measured_at
    others = [other.sights for other in watching if other is not source]
    needless = {
        report
        for report in predicted
        if report.time - report.measured_at > _HARMLESS
        and any(owners[report].object in sights for sights in others)
    }
    return [report for report in reports if report not in needless]


def _spread(report: Report) -> float:
    return report.place[2] + report.place[4]
