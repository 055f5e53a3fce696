"""Duplicates: a detection that only repeats a better one, and two tracks on one object."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.box import iou, overlap
from mot_tracker.core.calibration.class_relations import SAME_BOX, ClassRelations
from mot_tracker.core.labels import labels_differ
from mot_tracker.core.lifecycle.existence import LIKELY
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.track import Track, by_place

_REDUNDANT: Final = 0.65  # the IoU from which a doubtful or confused track adds nothing to another
_MERGE_AFTER: Final = 1.0  # s; two objects that cross do not share a box for so long
_SMALL: Final = 3.0  # a box this many times smaller than the one around it is rather another object


def redundancy(detection: Detection, scan: Scan, taken: set[Detection]) -> tuple[float, float]:
    """Its greatest IoU with those that outrank it, and the share that those of its class cover.

    The detections that are `taken` outrank the others; then the score counts.
    """
    box, rank = detection.box, _rank(detection, taken)
    best, covered = 0.0, 0.0
    for other in scan.touching(box):
        ahead = _rank(other, taken) - rank
        if ahead > 0 or (ahead == 0 and other.index < detection.index):
            best = max(best, iou(box, other.box))
            if other.label == detection.label:
                covered += overlap(box, other.box) / max(box.area, other.box.area / _SMALL)
    return best, min(covered, 1.0)


def _rank(detection: Detection, taken: set[Detection]) -> float:
    return detection.score + 1 if detection in taken else detection.score


def lesser_parts(scan: Scan, taken: set[Detection]) -> set[Detection]:
    """Of the detections that may be parts of one object, all but one that is taken or largest."""
    ranks = {
        part: (part in taken, part.box.area, part.index)
        for pair in scan.possible_parts
        for part in pair
    }
    best = dict(ranks)
    for _ in range(2):  # where four tiles meet, opposite parts are two steps apart
        for first, second in scan.possible_parts:
            best[first] = best[second] = max([best[first], best[second]])
    return {part for part, rank in ranks.items() if rank != best[part]}


def resolve_duplicates(
    tracks: list[Track], scan: Scan, relations: ClassRelations, locked: int
) -> None:
    """Hide a track that lies on a better one, and after a while merge the two."""
    if not any(detection.occlusion >= _REDUNDANT for detection in scan.detections):
        for track in tracks:
            track.status.duplicate_time = 0.0
        return
    shown = [
        track for track in tracks if track.status.is_shown and not track.match.shares_detection
    ]
    detected = by_place([track for track in shown if not track.history.misses])
    for track in shown:
        better: Track | None = None
        for other in detected.touching(track.state.box):
            if (
                other.status.is_shown
                and _outranks(other, track)
                and _repeats(track, other, relations)
            ):
                better = other
        track.status.duplicate_time = (
            0.0 if better is None else track.status.duplicate_time + scan.interval
        )
        if better is None:
            continue
        if track.status.duplicate_time > _MERGE_AFTER and not track.history.misses:
            is_older = track.history.born_at < better.history.born_at
            if track.id == locked or (is_older and better.id != locked):
                better.take_over(track)
            track.id, track.status.is_deleted, track.status.is_shown = 0, True, False
        elif _is_suspect(track, better, relations):
            track.status.is_shown = False


def _outranks(first: Track, second: Track) -> bool:
    if second.history.misses or (first.status.existence < LIKELY) != (
        second.status.existence < LIKELY
    ):
        return second.history.misses > 0 or second.status.existence < LIKELY
    return (first.history.mean_score, second.serial) > (second.history.mean_score, first.serial)


def _is_suspect(track: Track, better: Track, relations: ClassRelations) -> bool:
    return track.status.existence < LIKELY or relations.are_confused(track.label, better.label)


def _repeats(track: Track, better: Track, relations: ClassRelations) -> bool:
    shared = iou(track.state.box, better.state.box)
    if shared < _REDUNDANT:
        return False
    if labels_differ(track.label, better.label) and relations.are_nested(track.label, better.label):
        return False
    return shared >= SAME_BOX or _is_suspect(track, better, relations)
