"""Duplicates: a detection that only repeats a better one, and two tracks on one object."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.box import iou, overlap
from mot_tracker.core.labels import labels_differ
from mot_tracker.core.lifecycle.existence import LIKELY
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.statistics.class_relations import SAME_BOX, ClassRelations
from mot_tracker.core.track import Track, by_place

_TWINS: Final = 0.65  # the IoU from which a doubtful or confused track adds nothing to another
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


def resolve_twins(tracks: list[Track], scan: Scan, relations: ClassRelations) -> None:
    """Hide a track that lies on a better one, and after a while merge the two."""
    if not any(detection.occlusion >= _TWINS for detection in scan.detections):
        for track in tracks:
            track.twin_time = 0.0
        return
    shown = [track for track in tracks if track.is_shown and not track.shares_detection]
    detected = by_place([track for track in shown if not track.misses])
    for track in shown:
        twin: Track | None = None
        for other in detected.touching(track.state.box):
            if other.is_shown and _outranks(other, track) and _repeats(track, other, relations):
                twin = other
        track.twin_time = 0.0 if twin is None else track.twin_time + scan.interval
        if twin is None:
            continue
        if track.twin_time > _MERGE_AFTER and not track.misses:
            if track.born_at < twin.born_at:
                twin.take_over(track)
            track.id, track.is_deleted, track.is_shown = 0, True, False
        elif _is_suspect(track, twin, relations):
            track.is_shown = False


def _outranks(first: Track, second: Track) -> bool:
    if second.misses or (first.existence < LIKELY) != (second.existence < LIKELY):
        return second.misses > 0 or second.existence < LIKELY
    return (first.mean_score, second.serial) > (second.mean_score, first.serial)


def _is_suspect(track: Track, twin: Track, relations: ClassRelations) -> bool:
    return track.existence < LIKELY or relations.are_confused(track.label, twin.label)


def _repeats(track: Track, twin: Track, relations: ClassRelations) -> bool:
    shared = iou(track.state.box, twin.state.box)
    if shared < _TWINS:
        return False
    if labels_differ(track.label, twin.label) and relations.are_nested(track.label, twin.label):
        return False
    return shared >= SAME_BOX or _is_suspect(track, twin, relations)
