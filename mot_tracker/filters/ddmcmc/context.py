"""What the default filter has learned of the stream, as each rectangle carries it."""

from __future__ import annotations

from typing import NamedTuple

from mot_tracker.values import Array


class Levels(NamedTuple):
    """Q and R as variances in sizes, each the geometric mean of x and y."""

    centre_error: float
    size_error: float
    centre_acceleration: float  # this and the next three are per second
    size_acceleration: float
    centre_wander: float = 0.0
    size_wander: float = 0.0
    centre_stretch: float = 1.0  # the spread along x over that along y
    size_stretch: float = 1.0


class RegionContext(NamedTuple):
    row: int = -1  # of its detection, as the filter was given them
    given_score: float = 1.0
    worth: float = 1.0  # a factor on C0 and C2: how unlike clutter it is
    birth: float = 1.0  # a factor on C1: how unlikely a track is to start here
    is_new: bool = False  # whether the default filter takes it for a birth or for clutter
    is_cut: bool = False  # by the border
    carrier: int = -1  # which of the default filter's tracks had it
    carried: complex = 0j  # how far the camera has moved that track so far
    pan: complex = 0j  # and all tracks
    levels: Levels | None = None
    variances: Array | None = None  # (3, 4) in px^2: error, wander and acceleration of cxwh

    def shift_to(self, other: RegionContext) -> complex:
        """How far the camera moves a target from one rectangle's frame to another's."""
        if self.carrier == other.carrier >= 0:
            return other.carried - self.carried
        return other.pan - self.pan
