"""Boxes that the user gives to be followed."""

from __future__ import annotations

from mot_tracker.core.box import iou
from mot_tracker.core.calibration.class_relations import SAME_BOX
from mot_tracker.core.scan import Detection
from mot_tracker.core.track import Track, by_place


def hand_out(boxes: list[Detection], tracks: list[Track]) -> list[Detection]:
    """Make each box the `detection` of a track on show that it repeats, and return the others."""
    shown, free = by_place([track for track in tracks if track.status.is_shown]), []
    for track in tracks:
        track.match.detection = None
    for given in boxes:
        for track in shown.touching(given.box):
            if track.match.detection is None and iou(given.box, track.state.box) >= SAME_BOX:
                track.match.detection = given
                break
        else:
            free.append(given)
    return free
