"""Split measurements: one object in two boxes, as a detector gives where two of its tiles meet."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.box import Box, around, iou, overlap, union
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.tolerances import CLEAR, INSIDE, STEADY_HITS

_IN_LINE: Final = 0.1  # of a side, within which the edges of two parts agree
_FIT: Final = 0.7  # the least IoU of the whole with the predicted box
_WHOLE: Final = 0.85  # the IoU from which a box that touches no other lacks nothing
_CLAIMED: Final = 0.4  # the IoU from which a part is rather another track's object


def join_parts(pairs: list[Pair], scan: Scan) -> list[Detection]:
    """Give the larger of two parts the whole box. Returns the smaller ones, which are now spare."""
    spare: list[Detection] = []
    for pair in pairs:
        if _may_be_a_part(pair) and pair.detection not in spare:
            larger = pair.detection
            for smaller in scan.touching(_with_margin(pair.expected.box)):
                if smaller not in spare and _completes(smaller, pair, pairs):
                    larger.box = union(larger.box, smaller.box)
                    larger.score = max(larger.score, smaller.score)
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
    if not _are_in_line(a, b) or iou(union(a, b), expected) < _FIT:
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
    """A sliver is not detected, so the track may have shrunk before the second part appears."""
    return around(box.x, box.y, (0.5 + _IN_LINE) * box.width, (0.5 + _IN_LINE) * box.height)


def _are_in_line(a: Box, b: Box) -> bool:
    """Whether they share both ends along one axis, and along the other one of them is cut short."""
    whole = union(a, b)
    across, down = _IN_LINE * whole.width, _IN_LINE * whole.height
    lefts, rights = abs(a.left - b.left) < across, abs(a.right - b.right) < across
    tops, bottoms = abs(a.top - b.top) < down, abs(a.bottom - b.bottom) < down
    if tops and bottoms:
        return not (lefts and rights) and a.width + b.width > whole.width - across
    return lefts and rights and a.height + b.height > whole.height - down
