"""Split measurements: one object in two boxes, as a detector gives where two of its tiles meet.

The two are joined if they end on a known seam, or if a track expects the whole.
"""

from __future__ import annotations

from typing import Final

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.box import Box, around, iou, overlap, union
from mot_tracker.core.calibration.seams import Parts, Seams, edge
from mot_tracker.core.labels import labels_differ
from mot_tracker.core.lifecycle.deletion import remove_deleted
from mot_tracker.core.motion.kalman import State
from mot_tracker.core.scan import CREDIBLE_SCORE, Detection, Scan
from mot_tracker.core.shape import shape_of
from mot_tracker.core.tolerances import CLEAR, IN_LINE, INSIDE, STEADY_HITS
from mot_tracker.core.track import Track

_FIT: Final = 0.7  # the least IoU of the whole with the predicted box
_WHOLE: Final = 0.85  # the IoU from which a box that touches no other lacks nothing
_CLAIMED: Final = 0.4  # the IoU from which a part is rather another track's object


def join_at_seams(tracks: list[Track], scan: Scan, seams: Seams, locked: int) -> None:
    """Make one detection of the parts that a seam cuts, and one of the tracks begun on them."""
    found = _in_line(scan)
    scan.possible_parts = [(parts.larger, parts.smaller) for parts in seams.learn(found, scan)]
    while True:  # where four tiles meet, the halves are parts again
        spare: list[Detection] = []
        joined: set[Detection] = set()
        for parts in found:
            if (
                seams.cut(parts)
                and parts.larger not in joined
                and parts.smaller not in joined
                and _merge_tracks(tracks, parts, seams, locked)
            ):
                _absorb(parts.larger, parts.smaller)
                spare.append(parts.smaller)
                joined.update((parts.larger, parts.smaller))
        if not spare:
            return
        scan.drop(spare)
        found = _in_line(scan)


def _in_line(scan: Scan) -> list[Parts]:
    found: list[Parts] = []
    for larger in scan.detections:
        box = larger.box
        for smaller in scan.touching(_with_margin(box)):
            if max(larger.score, smaller.score) <= CREDIBLE_SCORE:
                continue
            area = smaller.box.area
            if area < box.area or (area == box.area and smaller.index > larger.index):
                axis = _axis_in_line(box, smaller.box)
                if axis >= 0 and smaller.label == larger.label:
                    found.append(Parts(larger, smaller, axis))
    return found


def _merge_tracks(tracks: list[Track], parts: Parts, seams: Seams, locked: int) -> bool:
    """Leave one track on the parts. Returns False if two objects have come to stand there."""
    of_parts: list[Track] = []
    of_objects: list[Track] = []
    for track in tracks:
        box, history = track.state.box, track.history
        fit = max(iou(box, parts.larger.box), iou(box, parts.smaller.box))
        if fit <= _CLAIMED or labels_differ(track.label, parts.larger.label):
            continue
        if any(
            seams.holds(side, edge(history.first_box, side))
            and seams.holds(side, edge(history.detected_box, side))
            for side in parts.sides
        ):
            of_parts.append(track)
        elif track.id and not history.misses:
            of_objects.append(track)
    if len(of_objects) > 1:
        return False
    if of_parts:
        of_parts.sort(key=lambda track: (not track.id, track.id))
        kept = of_objects[0] if of_objects else _extended(of_parts.pop(0), parts)
        for track in of_parts:
            if locked and track.id == locked:
                kept.take_over(track)
            track.id, track.status.is_deleted = 0, True
        remove_deleted(tracks)
    return True


def _extended(track: Track, parts: Parts) -> Track:
    """Give it the whole box at once, or the step would be taken for motion."""
    x, y, whole = track.state.x, track.state.y, parts.whole
    if parts.axis:
        y = y.shifted(whole.y - y.centre, whole.height - y.size, 0.0)
    else:
        x = x.shifted(whole.x - x.centre, whole.width - x.size, 0.0)
    track.state = track.previous = track.predicted = State(x, y)
    track.history.first_box = track.history.detected_box = whole
    track.appearance.shape, track.metres = shape_of(whole), None
    return track


def _absorb(larger: Detection, smaller: Detection) -> None:
    larger.box, larger.score = union(larger.box, smaller.box), max(larger.score, smaller.score)


def join_parts(pairs: list[Pair], scan: Scan) -> list[Detection]:
    """Give the larger of two parts the whole box. Returns the smaller ones, which are now spare."""
    spare: list[Detection] = []
    for pair in pairs:
        if _may_be_a_part(pair) and pair.detection not in spare:
            larger = pair.detection
            for smaller in scan.touching(_with_margin(pair.expected.box)):
                if smaller not in spare and _completes(smaller, pair, pairs):
                    _absorb(larger, smaller)
                    spare.append(smaller)
    return spare


def _may_be_a_part(pair: Pair) -> bool:
    """Whether the detection is the best that a steady track has, and may not be all of it."""
    track, detection = pair.track, pair.detection
    if pair.iou < pair.best_iou or (detection.occlusion == 0 and pair.iou > _WHOLE):
        return False
    if track.match.occlusion > CLEAR:
        return False  # a second box is then most likely the neighbour's
    if not track.id or track.history.misses or track.history.hits < STEADY_HITS:
        return False
    return (
        not pair.is_other_class
        and overlap(detection.box, pair.expected.box) > INSIDE * detection.box.area
    )


def _completes(smaller: Detection, pair: Pair, pairs: list[Pair]) -> bool:
    a, b, expected = pair.detection.box, smaller.box, pair.expected.box
    if smaller is pair.detection or smaller.label != pair.detection.label:
        return False
    if _axis_in_line(a, b) < 0 or iou(union(a, b), expected) < _FIT:
        return False
    for rival in pairs:
        is_same_box = rival.detection is smaller or rival.detection is pair.detection
        if (
            is_same_box
            and rival.track is not pair.track
            and rival.track.id
            and rival.iou > _CLAIMED
        ):
            return False
    return True


def _with_margin(box: Box) -> Box:
    """Where the other part may be: tiles need not overlap, and a track may shrink to a part."""
    return around(box.x, box.y, (0.5 + IN_LINE) * box.width, (0.5 + IN_LINE) * box.height)


def _axis_in_line(a: Box, b: Box) -> int:
    """The axis along which one of them is cut short, if they share both other ends; else -1."""
    width = max(a.right, b.right) - min(a.left, b.left)
    height = max(a.bottom, b.bottom) - min(a.top, b.top)
    across, down = IN_LINE * width, IN_LINE * height
    has_same_x = abs(a.left - b.left) < across and abs(a.right - b.right) < across
    if abs(a.top - b.top) < down and abs(a.bottom - b.bottom) < down:
        return 0 if not has_same_x and a.width + b.width > width - across else -1
    return 1 if has_same_x and a.height + b.height > height - down else -1
