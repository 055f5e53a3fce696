"""Global nearest neighbour association: give each track its likeliest detection."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.association.assignment import assign
from mot_tracker.core.association.gating import Pair
from mot_tracker.core.box import iou
from mot_tracker.core.calibration.class_relations import ClassRelations
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.tolerances import SAME_OBJECT
from mot_tracker.core.track import Track

_OTHER_CLASS: Final = 0.25  # the worth of a pair whose labels differ: enough if nothing else fits
_HANDICAP: Final = 4.0  # log odds; about what the weights hold against a missed tentative track


def give(track: Track, detection: Detection) -> None:
    track.match.detection, detection.is_used = detection, True


def unmatch(tracks: list[Track], scan: Scan) -> None:
    for track in tracks:
        track.match.detection, track.match.shares_detection = None, False
    for detection in scan.detections:
        detection.is_used, detection.is_guessed = False, False


def refuse_other_classes(pairs: list[Pair], relations: ClassRelations) -> list[Pair]:
    """The pairs, but for those whose change of label is no slip of the detector."""
    return [p for p in pairs if not p.is_other_class or _may_be_mislabelled(p, relations)]


def _may_be_mislabelled(pair: Pair, relations: ClassRelations) -> bool:
    own, other, a, b = pair.track.label, pair.detection.label, pair.expected.box, pair.box
    if relations.are_confused(own, other):
        return True
    fit, history = pair.iou, pair.track.history
    if not history.misses:  # an unbroken box may change its shape quickly, as when someone falls
        fit = max(fit, iou(history.detected_box, b))
    if (
        pair.track.history.hits == 1
    ):  # its velocity is not known yet, so only the shapes can be compared
        shared = min(a.width, b.width) * min(a.height, b.height)
        fit = shared / (a.area + b.area - shared)
    return fit > SAME_OBJECT and not relations.are_nested(own, other)


def match(pairs: list[Pair], least_odds: float, confident_score: float) -> None:
    """Detections from `confident_score` up choose first."""
    if confident_score:
        _match([pair for pair in pairs if pair.detection.score >= confident_score], least_odds)
        pairs = [pair for pair in pairs if _is_free(pair)]
    _match(pairs, least_odds)


def match_tentative(pairs: list[Pair], least_odds: float) -> None:
    """Tentative tracks give way to confirmed ones, but need not to a birth just as unproven."""
    waiting = [
        pair
        for pair in pairs
        if not pair.track.id
        and pair.track.history.misses
        and _is_free(pair)
        and not pair.is_other_class
    ]
    if waiting:
        _match(waiting, least_odds - _HANDICAP)


def _match(pairs: list[Pair], least_odds: float) -> None:
    pairs = [pair for pair in pairs if pair.log_odds > least_odds]
    rows = [pair.track.serial for pair in pairs]
    columns = [pair.detection.index for pair in pairs]
    values = [
        (pair.log_odds - least_odds) * (_OTHER_CLASS if pair.is_other_class else 1.0)
        for pair in pairs
    ]
    for index in assign(rows, columns, values):
        give(pairs[index].track, pairs[index].detection)


def _is_free(pair: Pair) -> bool:
    return pair.track.match.detection is None and not pair.detection.is_used
