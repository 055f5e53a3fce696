"""How restless the camera is, and how roughly its pose tells that."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.fading import Memories, Memory
from mot_tracker.core.copying import Mutable
from mot_tracker.core.numbers import clamp, square

_FINEST: Final = 1e-3  # px; keeps the log of an exact pose's error finite
_GEOMETRIC_MEAN_TO_DEVIATION: Final = 1.887  # of a Gaussian's absolute values
_SECOND_DIFFERENCE: Final = 10.0  # its variance over a shift's, if the pose has white noise
_SECONDS_AT_REST: Final = 5.0  # for which a camera is taken to have stood
_PRIOR_SHIFTS: Final = 0.1  # that a pose is taken to be exact for


class Jitter(Mutable):
    """How far a pose jitters along one axis, from the shifts that it gives the image."""

    def __init__(self, memory: Memory) -> None:
        self._log_roughness = memory.mean(math.log(_FINEST), _PRIOR_SHIFTS)
        self._last = math.nan
        self._before_last = math.nan

    def note(self, shift: float) -> None:
        """Second differences leave out a smooth turn, and their logs a single jolt."""
        roughness = abs(shift - 2 * self._last + self._before_last)
        self._before_last, self._last = self._last, shift
        if math.isfinite(roughness):
            self._log_roughness.add(math.log(roughness + _FINEST), 1.0)

    def variance(self) -> float:
        """Of one shift's error, in px^2."""
        deviation = _GEOMETRIC_MEAN_TO_DEVIATION * math.exp(self._log_roughness.value)
        return square(deviation) / _SECOND_DIFFERENCE


class CameraShake(Mutable):
    def __init__(self, memories: Memories) -> None:
        self.jitter_x = Jitter(memories.motion)
        self.jitter_y = Jitter(memories.motion)
        # The variance of the innovation that the tracks share in one scan, in px^2.
        self.shared_x = memories.motion.mean(0.0, 1.0)
        self.shared_y = memories.motion.mean(0.0, 1.0)
        # The image's squared speed, in (px/s)^2.
        self.unrest = memories.scene.mean(0.0, _SECONDS_AT_REST)
        self._agreement = memories.detector.count()

    @property
    def persistence(self) -> float:
        """The share of a shared innovation that goes on as a velocity."""
        return 0.5 + self._agreement.value

    def note_agreement(self, agreement: float) -> None:
        """It is positive if a shared innovation continues the last, and else negative."""
        self._agreement.value = clamp(self._agreement.value + agreement, -0.5, 0.5)
