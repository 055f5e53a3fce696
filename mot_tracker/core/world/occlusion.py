"""Which edges of a box are not its object's own: the view's border, or something in front."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.calibration.view import View
from mot_tracker.core.numbers import square
from mot_tracker.core.scan import CREDIBLE_SCORE, Detection, Scan
from mot_tracker.core.tolerances import EDGE_ERROR, INSIDE, SIGNIFICANT
from mot_tracker.core.world.gaussian import Constraint
from mot_tracker.core.world.metric_state import MetricState
from mot_tracker.core.world.outline import BOTTOM, LEFT, RIGHT

_LIKELY_HIDDEN: Final = 1.5  # deviations of shrinking that suffice if it was hidden, or is covered
_LEAST_HIDDEN: Final = 0.1  # of what shows; less is the detector's error


class Extent:
    """A box's two edges along one axis. `span` is the way between them, in heights."""

    def __init__(
        self, state: MetricState, first: Constraint, second: Constraint, span: float
    ) -> None:
        self.first = first
        self.second = second
        self.span = span
        self.size = size = first.combined(second, 1.0, 0.0)
        # By how much the object was expected to be larger: relatively, and in deviations.
        self.shrinking = state.estimate.innovation(size) / span
        self.deviations = state.deviations(size)
        self.noise = size.noise / square(span)


def cut_edges(detection: Detection | None, view: View) -> list[bool]:
    """By the image's border. Unlike the detection's own marks, both ends of a side may be."""
    if detection is None:
        return [False, False, False, False]
    return list(view.edges_on_border(detection.box))


def covered_edges(detection: Detection | None, scan: Scan | None) -> list[bool]:
    """By nearer boxes. That is only a hint: many detectors draw the whole object all the same."""
    covered = [False, False, False, False]
    if detection is None or scan is None:
        return covered
    box = detection.box
    across, down = EDGE_ERROR * box.width, EDGE_ERROR * box.height
    around = Box(box.left - across, box.top, box.right + across, box.bottom + down)
    for other in scan.touching(around):
        near = other.box
        if other is detection or not other.is_used or near.bottom < around.bottom:
            continue  # on one ground, what is nearer ends lower
        if box.bottom - max(box.top, near.top) > INSIDE * box.height:
            covered[LEFT] = covered[LEFT] or near.left < box.left < near.right + across
            covered[RIGHT] = covered[RIGHT] or near.left - across < box.right < near.right
        if min(box.right, near.right) - max(box.left, near.left) > INSIDE * box.width:
            covered[BOTTOM] = True
    return covered


def ends_in_a_box(detection: Detection | None, scan: Scan | None) -> bool:
    """Whether a nearer box holds its bottom edge, and leaves its top free."""
    if detection is None or scan is None:
        return False
    box = detection.box
    down = EDGE_ERROR * box.height
    return any(
        other.score > CREDIBLE_SCORE
        and other.box.top > box.top + down
        and other.box.bottom > box.bottom + down
        and min(box.right, other.box.right) - max(box.left, other.box.left) > box.width / 2
        for other in scan.touching(Box(box.left, box.bottom, box.right, box.bottom + down))
    )


def hidden_ends(
    state: MetricState,
    extents: list[Extent],
    axis: int,
    cut: list[bool],
    covered: list[bool],
    infers: bool,
    is_tall: bool,
) -> tuple[bool, bool]:
    """Of the two edges along one axis. It counts the time in the state's `hidden_for`."""
    extent, other, first = extents[axis], extents[1 - axis], 2 * axis
    waited = [state.hidden_for[first], state.hidden_for[first + 1]]
    state.hidden_for[first], state.hidden_for[first + 1] = 0.0, 0.0
    if cut[first] or cut[first + 1]:
        # A box that is larger than the whole was thought to be has something to say.
        return (cut[first], cut[first + 1]) if extent.shrinking > 0 else (False, False)
    inner = 0 if state.deviations(extent.first) > state.deviations(extent.second) else 1
    least = _LIKELY_HIDDEN if covered[first + inner] or waited[inner] > 0 else SIGNIFICANT
    # What recedes shrinks along both axes. Once the width gives the range, that is allowed for.
    is_by_width = is_tall and state.is_placed_by_width
    excess = extent.shrinking - (0.0 if is_by_width else max(other.shrinking, 0.0))
    error = math.sqrt(extent.noise + other.noise)
    is_new_shape = other.deviations < -SIGNIFICANT and other.shrinking < -_LEAST_HIDDEN
    infers = infers and not (is_new_shape and not is_tall)  # as of someone who gets up
    if infers and extent.deviations > least and excess > max(_LEAST_HIDDEN, least * error):
        state.hidden_for[first + inner] = waited[inner] + state.gap
        return inner == 0, inner == 1
    return False, False
