"""Learn by how much the images' stamps lag the poses'.

With a lag, every bearing in the fixed frame is off by the lag times the camera's rate of turn. An
object's own steady motion is filtered out of both, and the one is regressed on the other.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import Vector
from mot_tracker.core.numbers import clamp, square
from mot_tracker.core.tolerances import NOTICEABLE_SQUARED, SIGNIFICANT_SQUARED

_PRIOR: Final = 0.05  # s: the spread of lags
_LONGEST: Final = 0.25  # s
_SMOOTHING: Final = 0.4  # s over which an object is taken to move steadily
_LONGEST_GAP: Final = 0.5  # s between two boxes, beyond which they are not compared
_LEAST_ERROR: Final = 0.004  # rad, of a bearing


class _Residual(Mutable):
    """What an alpha-beta filter fails to predict of a signal, which is given by its changes."""

    def __init__(self) -> None:
        self._error = 0.0
        self._rate = 0.0
        self._steps = 0

    def after(self, change: float, gap: float) -> float:
        """The first few are 0, while the rate is found."""
        self._steps = 1 if gap > _LONGEST_GAP else self._steps + 1
        count, fading = self._steps + 1, math.exp(-gap / _SMOOTHING)
        alpha = max(2 * (2 * count - 1) / (count * (count + 1)), 1 - fading * fading)
        beta = max(6 / (count * (count + 1)), square(1 - fading))
        innovation = self._error + change - self._rate * gap
        self._error = (1 - alpha) * innovation
        self._rate += beta * innovation / gap
        return innovation if self._steps > 2 else 0.0


class Bearing(Mutable):
    """One track's direction about one axis, with the camera's rate of turn and the assumed lag."""

    def __init__(self, turn_rate: float, lag: float) -> None:
        self.turn_rate = turn_rate
        self.lag = lag
        self.angles = _Residual()
        self.turn_rates = _Residual()


class Bearings(Mutable):
    """One track's last direction, as the camera pans and as it nods."""

    def __init__(self, ray: Vector, pan: Bearing, nod: Bearing) -> None:
        self.ray = ray
        self.pan = pan
        self.nod = nod


class Lag(Mutable):
    def __init__(self, memory: Memory) -> None:
        self.seconds = 0.0
        self.is_learned = False
        self._stated = 0.0
        self._information = memory.count()
        self._moment = memory.count()

    def configure(self, stated: float, learns: bool) -> None:
        self._stated, self.is_learned = stated, learns
        self.update()

    def note(self, last: Bearing, turn: float, rate: float, gap: float, error: float) -> None:
        """The bearing has changed by `turn`, give or take `error`; the camera turns at `rate`."""
        assumed = self.seconds * rate - last.lag * last.turn_rate
        bearing = last.angles.after(turn + assumed, gap)
        turn_rate = last.turn_rates.after(rate - last.turn_rate, gap)
        last.turn_rate, last.lag = rate, self.seconds
        variance = square(error) + square(_LEAST_ERROR)
        off = square(bearing - self.seconds * turn_rate)
        variance = max(variance, off / NOTICEABLE_SQUARED)
        if math.isfinite(variance + turn_rate):
            self._information.value += turn_rate * turn_rate / variance
            self._moment.value += turn_rate * bearing / variance

    def update(self) -> None:
        """The stated lag holds until the bearings clearly show another."""
        information = self._information.value
        precision = information + 1 / square(_PRIOR)
        excess = (self._moment.value - information * self._stated) / precision
        evidence = (
            square(excess * excess * precision / SIGNIFICANT_SQUARED) if self.is_learned else 0.0
        )
        self.seconds = self._stated + clamp(excess * evidence / (1 + evidence), -_LONGEST, _LONGEST)
