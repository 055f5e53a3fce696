"""Whether an object that has never shown whole lacks its feet, as behind a desk or another person.

Such a box is short, and ends above the ground's point, so both would put it too far away. It is
told by its shape, and by where its top is. One who sits may give the same box.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.ground import Ground
from mot_tracker.core.calibration.ground_hypothesis import Foot, GroundHypothesis
from mot_tracker.core.numbers import length, square
from mot_tracker.core.world.classes import ObjectClass
from mot_tracker.core.world.gaussian import normal
from mot_tracker.core.world.scale import Cases
from mot_tracker.core.world.stature import Feet

_HIDDEN: Final = 0.05  # the share of new objects whose feet are behind something not detected
_HIDDEN_IF_SUSPECT: Final = 0.5  # the same for those that end in a nearer box, or were just hidden
_STEP: Final = 0.05
_SHARES: Final = [0.25 + _STEP * k for k in range(13)]  # of its height that may show, all alike
_BOX_WIDTH: Final = 0.85  # of a footprint's diagonal: the usual width of a box around it
_SHAPE_SPREAD: Final = 0.22  # the deviation of a whole box's log aspect ratio
_BENT: Final = 0.5  # the share of those too low for their class that sit or crouch
_BENT_SPREAD: Final = 0.35


def weigh_feet(
    ground: Ground,
    kind: ObjectClass,
    foot: Foot,
    aspect: float,
    spread: float,
    is_suspect: bool,
) -> Feet:
    """`foot` and `aspect` are those of the box as it is. `spread` is of the class's height."""
    usual = _BOX_WIDTH * length(kind.length, kind.width) / kind.height
    widening = math.log(aspect / usual)
    whole, hidden, total, squares = 0.0, 0.0, 0.0, 0.0
    for hypothesis in ground.likely:
        cases = Cases(hypothesis, foot, ground.height, 1 / kind.height, spread, False, True)
        whole += hypothesis.weight * _if_whole(cases, widening)
        for share in _SHARES:
            density = hypothesis.weight * _if_hidden(hypothesis, cases, foot, spread, share)
            density *= normal(widening + math.log(share), square(_SHAPE_SPREAD)) / len(_SHARES)
            hidden += density
            total += density * share
            squares += density * share * share
    if not hidden > 0:
        return Feet(0.0, 1.0, 0.0)
    prior, share = _HIDDEN_IF_SUSPECT if is_suspect else _HIDDEN, total / hidden
    probability = prior * hidden / (prior * hidden + (1 - prior) * whole)
    return Feet(probability, share, max(squares / hidden - share * share, 0.0))


def _if_whole(cases: Cases, widening: float) -> float:
    """The density of the box's bottom and shape. A child has the shape of an adult."""
    upright = normal(widening, square(_SHAPE_SPREAD))
    lower = max(math.log(cases.found / cases.usual.by_class), 0.0) if cases.odd else 0.0
    bent = normal(widening - lower, square(_BENT_SPREAD) + square(lower / 2))
    return (cases.total - _BENT * cases.odd) * upright + _BENT * cases.odd * bent


def _if_hidden(
    hypothesis: GroundHypothesis, cases: Cases, foot: Foot, spread: float, share: float
) -> float:
    """The density of the box's bottom, for one of the usual size of whom this share shows."""
    above = cases.usual.by_class * cases.camera_height - 1  # from its top up, in its heights
    slope = hypothesis.error.variance_along(
        [-cases.usual.by_class / share, -foot.ahead, -foot.right, 0.0]
    )
    own = square(spread * (above + 1) / share) + square(above * _STEP / (2 * share * share))
    return normal(hypothesis.drop(foot) - 1 - above / share, slope + own + foot.noise)
