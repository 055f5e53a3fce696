"""Whether an object is real: sources that report it speak for it, and misses in view against."""

from __future__ import annotations

import math

from mot_tracker.fusion.fused_object import FusedObject
from mot_tracker.fusion.reports import Report
from mot_tracker.fusion.settings import FusionSettings
from mot_tracker.fusion.source import Source
from mot_tracker.fusion.visibility import Sight

_TRACK = 1.5  # log odds that a source's track with a score of a half is of a real object
_DETECTION = 0.0  # the same for a detection, which nothing has confirmed
_PER_LOGIT = 0.4  # more for each unit of the score's logit,
_LARGEST_LOGIT = 2.5  # up to this
_CORROBORATED = 1.0  # more for an object that several sources have reported at once
_DOUBLE = -2.0  # in place of both, for one that is inside another
_EVIDENCE_TIME = 0.3  # s that one such verdict of all sources is worth
_SUREST = 4.0  # log odds, for or against
_PLAIN_VIEW = 0.7  # the visibility from which a hit or a miss tells how good the source is
_LONE_WITNESS = 0.2  # the weight of such a miss, if the object may be one source's ghost
_EXPECTED = -2.5  # log odds of the misses, from which a lost object is not merely hidden
_CONFIRMING_HITS = 2
_MATURING = 1.0  # s in which an object gains its full claim on reports,
_NEWBORN = 0.3  # from this share of it
_LASTING = 2.0  # s for which a mature object that is missed in plain view is still sought
_LEAST, _MOST = 0.02, 0.995  # of its probability


def note_misses(source: Source, sights: dict[FusedObject, Sight]) -> None:
    """Of those objects that the source's newest list lacks."""
    for one, sight in sights.items():
        if source.name not in one.reports:
            probability = source.detection_probability(one.kind, sight.distance)
            one.misses[source.name] = math.log1p(-sight.visibility * probability)


def learn_detections(source: Source) -> None:
    """From the objects in plain view that another source reports."""
    for one, sight in source.sights.items():
        is_hit = source.name in one.reports
        if sight.visibility > _PLAIN_VIEW and len(one.reports) > is_hit and one.is_weighed:
            weight = _probability(one.log_odds) * (1.0 if len(one.reports) > 1 else _LONE_WITNESS)
            source.learn_detection(one.kind, sight.distance, is_hit, weight)


def weigh_evidence(one: FusedObject, gap: float, is_double: bool) -> None:
    """A double's reports speak for the object that it is inside, and its past counts no more."""
    evidence = sum(one.misses.values())
    if is_double:
        evidence, one.best_log_odds = evidence + _DOUBLE, one.log_odds
    elif one.reports:
        one.was_corroborated |= len(one.reports) > 1
        evidence += sum(map(_support, one.reports.values())) + _CORROBORATED * one.was_corroborated
    total = one.log_odds + evidence * gap / _EVIDENCE_TIME if one.is_weighed else evidence
    one.log_odds, one.is_weighed = min(max(total, -_SUREST), _SUREST), True
    one.best_log_odds = max(one.best_log_odds, one.log_odds)


def persistence(one: FusedObject, time: float) -> float:
    """The probability that it is there to be reported.

    What has long been seen does not vanish, so its misses rather mean that it is misplaced.
    """
    maturity = -math.expm1((one.born_at - one.seen_at) / _MATURING)
    now = _probability(one.log_odds) * (_NEWBORN + (1 - _NEWBORN) * maturity)
    fading = math.exp(min(one.seen_at - time, 0.0) / _LASTING)
    return min(max(now, maturity * fading * _probability(one.best_log_odds), _LEAST), _MOST)


def should_list(one: FusedObject, time: float, settings: FusionSettings) -> bool:
    """A track has been confirmed by its source. A detection needs a second one, but at time 0."""
    if not one.log_odds > 0:
        return False
    if not one.reports:
        coast = max(settings.coast, min(one.standing.duration, settings.coast_standing))
        is_hidden = sum(one.misses.values()) > _EXPECTED
        return one.is_listed and is_hidden and time - one.seen_at <= coast
    is_tracked = any(report.id is not None for report in one.reports.values())
    return is_tracked or one.hits >= _CONFIRMING_HITS or time == 0


def _support(report: Report) -> float:
    """A score that is unknown means certain."""
    score, logit = report.score, _LARGEST_LOGIT
    if score < 1:
        logit = min(max(math.log(max(score, 1e-9) / (1 - score)), -logit), logit)
    return _DETECTION + logit if report.id is None else _TRACK + _PER_LOGIT * logit


def _probability(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))
