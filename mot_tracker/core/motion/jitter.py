"""How far a pose jitters from frame to frame, from the shifts that it gives the image."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.copying import Mutable
from mot_tracker.core.numbers import square

_FEWEST_SHIFTS: Final = 5  # for a median that means something
_MOST_SHIFTS: Final = 31  # about a second
_MEDIAN_TO_DEVIATION: Final = 1.483  # for a Gaussian
_SECOND_DIFFERENCE: Final = 10.0  # its variance over a shift's, if the pose has white noise


class Jitter(Mutable):
    """Along one axis."""

    def __init__(self) -> None:
        self._shifts: list[float] = []

    def note(self, shift: float) -> None:
        self._shifts.append(shift)
        if len(self._shifts) > _MOST_SHIFTS:
            self._shifts.pop(0)

    def variance(self) -> float:
        """Of one shift's error, in px^2. Second differences leave out a smooth turn."""
        shifts = self._shifts
        if len(shifts) < _FEWEST_SHIFTS:
            return 0.0
        rough = sorted(
            [abs(shifts[i] - 2 * shifts[i - 1] + shifts[i - 2]) for i in range(2, len(shifts))]
        )
        return square(_MEDIAN_TO_DEVIATION * rough[len(rough) // 2]) / _SECOND_DIFFERENCE
