"""A box's shape, as a list: the logs of width, height and diagonal, then its four edges."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box

LOG_DIAGONAL: Final = 2
FIRST_EDGE: Final = 3  # left, top, right and bottom follow
PARTS: Final = 7


def shape_of(box: Box) -> list[float]:
    width, height, diagonal = math.log(box.width), math.log(box.height), math.log(box.diagonal)
    return [width, height, diagonal, box.left, box.top, box.right, box.bottom]


def unit_of(part: int, width: float, height: float) -> float:
    """What counts as one size for a part of a shape."""
    return 1.0 if part < FIRST_EDGE else width if (part - FIRST_EDGE) % 2 == 0 else height
