"""Merged measurements: one detection around several targets, as blobs give when those touch."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box, iou, overlap, union
from mot_tracker.core.calibration.fading import Mean
from mot_tracker.core.copying import Mutable
from mot_tracker.core.labels import labels_differ
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.track import Track

_MEMBER: Final = 0.55  # the share of a track's box that lies in a detection that holds it
_ELSEWHERE: Final = 0.4  # and in its own, below which it may rather be in another
_OVERSIZED: Final = 1.5  # a detection with this many times a track's area is not just its own
# The power of a detection's area in its claim on a track: a large blob's box may cover a small one.
_TIGHTNESS: Final = -0.1
_FIT: Final = 0.55  # the least IoU of a detection with the box around its members
_PILE_UP_FIT: Final = 0.3  # the same for three or more, whose predictions are rough
_TO_MERGE: Final = 0.2  # the least lead of that IoU over the one with any member, to begin a merge
_TO_STAY: Final = -0.25  # and to go on: at full overlap there is no lead
_TELLING_LEAD: Final = 0.1  # shows that the box grew to hold both
_ROOMY: Final = 1.25  # of the largest member's area; likewise
_LATECOMER: Final = 0.5  # s after its loss in which a track may still join a blob
_UNPROVEN: Final = 0.2  # s for which a merge holds without such a sign
_MOST_MEMBERS: Final = 16  # bounds the cost


class Merges(Mutable):
    """`merge_share` learns whether this detector merges what touches, or drops the hidden one."""

    def __init__(self, merge_share: Mean) -> None:
        self._merge_share = merge_share

    def find(self, tracks: list[Track], scan: Scan) -> None:
        """After the matching: let the members of each merged detection share it."""
        by_blobs = self._merge_share.value > 0.5
        present = [track for track in tracks if _may_merge(track, scan.time, by_blobs)]
        if not any(_is_unplaced(track, by_blobs) for track in present):
            return
        members: dict[int, list[Track]] = {}
        suspects: set[int] = set()
        for track in present:
            home, box = track.match.detection, track.state.box
            is_unsure = _is_unplaced(track, by_blobs)
            if is_unsure or (home is not None and home.box.area > _OVERSIZED * box.area):
                home, is_unsure = _container(track, scan) or home, True
            if home is not None:
                members.setdefault(home.index, []).append(track)
                if is_unsure:
                    suspects.add(home.index)
        merged: dict[Track, Detection] = {}
        for index in sorted(suspects):
            detection, group = scan.detections[index], members[index][:_MOST_MEMBERS]
            if len(group) > 1 and self._holds(detection.box, group, by_blobs, scan.time):
                for track in group:
                    merged[track] = detection
        if merged:
            _share(merged, tracks, scan)

    def _holds(self, blob: Box, members: list[Track], by_blobs: bool, time: float) -> bool:
        """The box around the tracks must fit the detection clearly better than any one of them.

        No such proof is needed from a detector that is known to merge, or from tracks that already
        share a box.
        """
        boxes = [track.state.box for track in members]
        hull = boxes[0]
        for box in boxes:
            hull = union(hull, box)
        fit = iou(hull, blob)
        lead = fit - max([iou(box, blob) for box in boxes])
        merged_before = len([track for track in members if track.history.is_merged])
        if not merged_before and not any(track.history.misses > 0 for track in members):
            self._merge_share.add(1.0 if lead > _TELLING_LEAD else 0.0, 1.0)
        # A box that one would fill alone proves nothing: the other may have slipped off.
        if lead > _TELLING_LEAD / 2 or blob.area > _ROOMY * max([box.area for box in boxes]):
            for track in members:
                track.history.resolved_at = time
        if any(time - track.history.resolved_at > _UNPROVEN for track in members):
            return False
        if merged_before > 2:
            return fit > _PILE_UP_FIT
        return fit > _FIT and lead > (_TO_STAY if merged_before > 1 or by_blobs else _TO_MERGE)


def _may_merge(track: Track, time: float, by_blobs: bool) -> bool:
    is_present = not track.history.misses or (
        by_blobs and time - track.history.detected_at < _LATECOMER
    )
    return is_present and track.id > 0 and track.drift.pending is None


def _is_unplaced(track: Track, by_blobs: bool) -> bool:
    """The matching gives a blob to one of its members, and the others any box left over."""
    detection, box = track.match.detection, track.state.box
    return detection is None or (by_blobs and overlap(box, detection.box) < _ELSEWHERE * box.area)


def _container(track: Track, scan: Scan) -> Detection | None:
    best: Detection | None = None
    box, most = track.state.box, 0.0
    for detection in scan.touching(box):
        inside = overlap(box, detection.box) / box.area
        value = inside * math.pow(detection.box.area, _TIGHTNESS)
        if inside > _MEMBER and value >= most and not labels_differ(track.label, detection.label):
            best, most = detection, value
    return best


def _share(merged: dict[Track, Detection], tracks: list[Track], scan: Scan) -> None:
    blobs = set(merged.values())
    for detection in scan.detections:
        detection.is_used = False
    for track in tracks:
        if track in merged:
            track.match.detection, track.match.shares_detection = merged[track], True
        elif track.match.detection in blobs:
            track.match.detection = None
        if track.match.detection is not None:
            track.match.detection.is_used = True
