"""How near each track is, which says how far the camera's travel moves it in the image.

A track keeps its size in metres, so its range follows from its size in pixels.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.motion.gaussian import SIZE, VELOCITY
from mot_tracker.motion.table import Table
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.values import Array, Viewpoint

_FIRST_GUESS = 1.5  # m: the root of the area that an object shows, until the stream says
_OWN_SPEED, _OWN_GROWTH, _UNLIKE_OTHERS = 1.0, 0.1, 0.5  # spreads: sizes/s, 1/s, relative
_LEARNING_TIME, _STREAM_MEMORY = 0.3, 5.0  # s


@dataclass
class _Rows(Table):
    smallness: Array  # 1 / size in metres
    measured: Array
    parallax: Array  # (T, 4) in the last step, at a smallness of 1


class Ranges:
    def __init__(self) -> None:
        self.usual = 1 / _FIRST_GUESS
        self._rows = self._new(0)

    def add(self, count: int) -> None:
        self._rows = self._rows.join(self._new(count))

    def keep(self, rows: Array) -> None:
        self._rows = self._rows.take(rows)

    def rest(self) -> None:
        self._rows.parallax[:] = 0

    def nearness(self, states: Array, viewpoint: Viewpoint | None) -> Array:
        """1 / range (T,), in 1/m."""
        if viewpoint is None:
            return np.zeros(len(states))
        return np.asarray(self._rows.smallness * _angles(states, viewpoint))

    def measure(
        self, states: Array, detection: Array, seen: Sighting, viewpoint: Viewpoint
    ) -> None:
        """Take the range from each track's `detection` (T,), or where that meets the ground."""
        ranges = seen.found.ranges
        if viewpoint.ground is not None:
            grounded = np.where(seen.cut[:, 3], np.nan, _on_ground(seen.found.xyxy, viewpoint))
            ranges = np.where(ranges > 0, ranges, grounded)
        ranges = np.append(ranges, np.nan)[detection]
        rows = ((ranges > 1e-3) & (ranges < np.inf)).nonzero()[0]
        if len(rows):
            smallness = 1 / (ranges[rows] * _angles(states[rows], viewpoint))
            share = np.where(self._rows.measured[rows], 0.3, 1)
            self._rows.smallness[rows] += share * (smallness - self._rows.smallness[rows])
            self._rows.measured[rows] = True

    def learn(
        self, states: Array, growth: Array, parallax: Array, sure: Array, gap: float
    ) -> tuple[Array, Array]:
        """Explain by its range as much of each track's own motion as is likely.

        `parallax` (T, 4) is how fast the camera's travel moves and swells each box; only tracks
        that are `sure` (T,) learn. Returns the rates (T, 4) that are no longer the tracks' own,
        and those that the camera's travel now adds.
        """
        # The velocities were measured under the last step's travel, which this one may reverse.
        past, self._rows.parallax = self._rows.parallax, parallax / self._rows.smallness[:, None]
        size = np.sqrt(states[:, 2:3] * states[:, 3:4])
        spreads = np.concatenate(
            [_OWN_SPEED * size, _OWN_SPEED * size, _OWN_GROWTH * states[:, SIZE]], 1
        )
        own = np.concatenate([states[:, VELOCITY], growth * states[:, SIZE]], 1) / spreads
        relative = self._rows.smallness / self.usual
        slope = past * self.usual / spreads
        evidence = (slope * slope).sum(1)
        change = (slope * own).sum(1) - (relative - 1) / _UNLIKE_OTHERS**2
        change *= min(gap / _LEARNING_TIME, 0.5) / (evidence + 1 / _UNLIKE_OTHERS**2)
        change = ((relative + change).clip(0.05, 5) - relative) * (sure & ~self._rows.measured)
        change *= self.usual
        self._rows.smallness += change
        telling = sure & (evidence > 1)
        if telling.any():
            self.usual *= float(np.median(relative[telling])) ** min(gap / _STREAM_MEMORY, 0.2)
            self.usual = min(max(self.usual, 0.05), 100.0)
        return past * change[:, None], self._rows.parallax * change[:, None]

    def _new(self, count: int) -> _Rows:
        return _Rows(np.full(count, self.usual), np.zeros(count, bool), np.zeros((count, 4)))


def _angles(states: Array, viewpoint: Viewpoint) -> Array:
    focal = viewpoint.intrinsics[0, 0] * viewpoint.intrinsics[1, 1]
    return np.asarray(np.sqrt(states[:, 2] * states[:, 3] / focal))


def _on_ground(xyxy: Array, viewpoint: Viewpoint) -> Array:
    """The z at which the middle of each box's bottom edge meets the ground; negative above it."""
    plane = viewpoint.ground @ viewpoint.pose
    feet = np.c_[(xyxy[:, 0] + xyxy[:, 2]) / 2, xyxy[:, 3], np.ones(len(xyxy))]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(-plane[3] / (feet @ np.linalg.inv(viewpoint.intrinsics).T @ plane[:3]))
