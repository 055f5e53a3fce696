"""Small functions of floats."""

from __future__ import annotations

import math
from typing import Final

TAILS: Final = 3.0  # degrees of freedom of Student's t, so that no one cue can veto alone


def clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def square(value: float) -> float:
    """Unlike `**`, it overflows to infinity, and compiles to one instruction."""
    return value * value


def length(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


def median(values: list[float]) -> float:
    ordered = sorted(values)
    return (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
