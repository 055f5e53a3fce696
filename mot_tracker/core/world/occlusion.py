"""Which edges of a box are not its object's own: the view's border, or a nearer object's edge."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.world.outline import BOTTOM, LEFT, RIGHT

_MARGIN: Final = 0.05  # of a side, by which an edge may fall short of what hides it
_COVERED: Final = 0.7  # the share of an edge's length, from which it is hidden


def cut_edges(detection: Detection | None) -> list[bool]:
    if detection is None:
        return [False, False, False, False]
    return [detection.cut_left, detection.cut_right, detection.cut_top, detection.cut_bottom]


def covered_edges(detection: Detection | None, scan: Scan | None) -> list[bool]:
    """Those that may be hidden. Many detectors draw the whole object all the same."""
    hidden = [False, False, False, False]
    if detection is None or scan is None:
        return hidden
    box = detection.box
    across, down = _MARGIN * box.width, _MARGIN * box.height
    for other in scan.touching(
        Box(box.left - across, box.top, box.right + across, box.bottom + down)
    ):
        near = other.box
        if other is detection or not other.is_used or near.bottom < box.bottom + down:
            continue  # on one ground, what is nearer ends lower
        if box.bottom - max(box.top, near.top) > _COVERED * box.height:
            hidden[LEFT] = hidden[LEFT] or near.left < box.left < near.right + across
            hidden[RIGHT] = hidden[RIGHT] or near.left - across < box.right < near.right
        if min(box.right, near.right) - max(box.left, near.left) > _COVERED * box.width:
            hidden[BOTTOM] = True
    return hidden
