"""The ways in which an object moves, and how it changes between them: it stands, walks or drives.

The state is the offset from the camera and the velocity, both in the object's own heights, the
inverse height in 1/m (its scale), and half the width in heights.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.copying import Immutable
from mot_tracker.core.motion.affine import Vector
from mot_tracker.core.numbers import square
from mot_tracker.core.world.gaussian import Gaussian, merged

VELOCITY: Final = 3  # indices in the state, which begins with the offset
SCALE: Final = 6
WIDTH: Final = 7
COUNT: Final = 8


class Model(Immutable):
    """Nearly constant velocity. Lengths are in the object's heights."""

    def __init__(self, speed: float, start: float, acceleration: float) -> None:
        self.speed = speed  # per s: the spread of a new track's velocity
        self.start = start  # per s: the same just after it has stood
        self.acceleration = acceleration  # per s^1.5


STANDS: Final = 0
WALKS: Final = 1
DRIVES: Final = 2
MODELS: Final = [Model(0.0, 0.0, 0.0), Model(0.6, 0.45, 0.08), Model(6.0, 1.0, 0.55)]
START_RATE: Final = 0.07  # 1/s
_STOP_RATE: Final = 1.0  # 1/s, of what is slow already
_SLOW: Final = 0.08  # heights/s, from which it can stop at once
_SWITCH_RATE: Final = 0.05  # 1/s, between walking and driving
_FASTEST_WALK: Final = 2.0  # heights/s
_OUTRUN_RATE: Final = 5.0  # 1/s, at which what is faster is taken to drive


class ErrorDrift:
    """Variances per second of what changes without any motion, as the outline does."""

    def __init__(self, height: float, width: float, place: float) -> None:
        self.height = height  # relative
        self.width = width  # in heights
        self.place = place


class Freedom:
    """How an object may move: `vertical` is the factor on motion along `up`."""

    def __init__(self, up: Vector, vertical: float, driving: float, feet: float) -> None:
        self.driving = driving  # the share of its class's motion that is not walking
        self.upward = up
        self._up = [up[0], up[1], up[2]]
        self._vertical = vertical
        self._feet = feet  # heights from its centre down to where it touches the ground; else 0

    def resizing(self, mean: list[float]) -> list[float]:
        """How the state changes as the outline shrinks: another unit, and the feet stay put."""
        return [mean[i] - self._feet * self._up[i] if i < 3 else mean[i] for i in range(COUNT)]

    def add_motion(self, own: Gaussian, place: float, both: float, velocity: float) -> None:
        """Add variances of the offset and the velocity, and their covariance."""
        if velocity == 0:
            return
        held = 1 - square(self._vertical)
        for i in range(3):
            for j in range(3):
                share = (1.0 if i == j else 0.0) - held * self._up[i] * self._up[j]
                if share != 0:
                    own.add_noise(i, VELOCITY + j, share * both)
                    if j >= i:
                        own.add_noise(i, j, share * place)
                        own.add_noise(VELOCITY + i, VELOCITY + j, share * velocity)


def mix(
    states: list[Gaussian], weights: list[float], gap: float, freedom: Freedom
) -> tuple[list[Gaussian], list[float]]:
    """The IMM's mixing: each model starts from all that may have turned into it."""
    flows = [_transitions(source, states[source], gap, freedom.driving) for source in range(3)]
    mixed: list[Gaussian] = []
    totals: list[float] = []
    for target, model in enumerate(MODELS):
        parts = [weights[source] * flows[source][target] for source in range(3)]
        parts[target] += 1e-30
        total = sum(parts, 0.0)
        own = merged(states, [part / total for part in parts])
        if target == STANDS:
            for i in range(3):
                own.scale(VELOCITY + i, 0.0)
        else:
            freedom.add_motion(own, 0.0, 0.0, square(model.start) * parts[STANDS] / total)
        mixed.append(own)
        totals.append(total)
    return mixed, totals


def _transitions(source: int, state: Gaussian, gap: float, driving: float) -> list[float]:
    if source == STANDS:
        starting = 1 - math.exp(-gap * START_RATE)
        return [1 - starting, starting * (1 - driving), starting * driving]
    squared = square(state.mean[3]) + square(state.mean[4]) + square(state.mean[5])
    stopping = 1 - math.exp(-gap * _STOP_RATE * math.exp(-squared / (2 * _SLOW * _SLOW)))
    rate = _SWITCH_RATE * (driving if source == WALKS else 1 - driving)
    if squared > square(_FASTEST_WALK):
        rate = _OUTRUN_RATE if source == WALKS else 0.0
    switching = (1 - stopping) * (1 - math.exp(-gap * rate))
    staying = 1 - stopping - switching
    return [stopping, staying, switching] if source == WALKS else [stopping, switching, staying]
