"""Whether an object is real: sources that report it speak for it, and misses in view against."""

from __future__ import annotations

import math

from mot_tracker.fusion.fused_object import FusedObject
from mot_tracker.fusion.reports import Report
from mot_tracker.fusion.source import Source
from mot_tracker.fusion.visibility import visibilities

_TRACK = 2.0  # log odds that a source's track with a score of a half is of a real object
_PER_SCORE = 0.4  # more for each unit of the score's logit,
_LARGEST_LOGIT = 2.5  # up to this
_CORROBORATED = 1.0  # more for an object that several sources have reported at once
_EVIDENCE_TIME = 0.3  # s that one such verdict of all sources is worth
_SUREST = 4.0  # log odds, for or against
_PLAIN_VIEW = 0.7  # the visibility from which a hit or a miss tells how good the source is
_EXPECTED = -0.7  # log odds of the misses, from which a lost object is not merely hidden
_CONFIRMING_HITS = 2


def count_misses(
    source: Source, objects: list[FusedObject], asked: set[FusedObject] | None = None
) -> None:
    """Note what the source's newest list lacks. With `asked`, only of those, and learn nothing."""
    name = source.name
    if asked is None:
        for one in objects:
            one.misses.pop(name, None)
    if source.view is None:
        return
    for one, visibility, distance in visibilities(source.view, objects, source.time):
        is_hit = name in one.reports
        if not is_hit and visibility > 0 and (asked is None or one in asked):
            probability = source.detection_probability(one.label, distance)
            one.misses[name] = math.log1p(-visibility * probability)
        if (
            asked is None
            and visibility > _PLAIN_VIEW
            and len(one.reports) > is_hit
            and one.log_odds > -math.inf
        ):
            source.learn_detection(one.label, distance, is_hit, 1 / (1 + math.exp(-one.log_odds)))


def weigh_evidence(one: FusedObject, gap: float) -> None:
    evidence = sum(one.misses.values())
    if one.reports:
        one.was_corroborated |= len(one.reports) > 1
        evidence += sum(map(_support, one.reports.values())) + _CORROBORATED * one.was_corroborated
    total = evidence if math.isnan(one.log_odds) else one.log_odds + evidence * gap / _EVIDENCE_TIME
    one.log_odds = min(max(total, -_SUREST), _SUREST)


def should_list(one: FusedObject, unseen_for: float, coast: float, is_first_list: bool) -> bool:
    """A track has been confirmed by its source. A detection needs a second one."""
    if not one.log_odds > 0:
        return False
    if not one.reports:
        return one.is_listed and unseen_for <= coast and sum(one.misses.values()) > _EXPECTED
    return (
        is_first_list
        or one.hits >= _CONFIRMING_HITS
        or any(report.id is not None for report in one.reports.values())
    )


def _support(report: Report) -> float:
    score = report.score
    logit = (
        math.log(score / (1 - score)) if 0 < score < 1 else -math.inf if score <= 0 else math.inf
    )
    return _TRACK + _PER_SCORE * min(max(logit, -_LARGEST_LOGIT), _LARGEST_LOGIT)
