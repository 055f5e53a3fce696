"""Ages and metres for the chain's outputs. The metres are those of the guide's track there."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from mot_tracker.arrays.boxes import area
from mot_tracker.arrays.pairs import touching
from mot_tracker.core.track import Track
from mot_tracker.core.world.whole_object import NUMBERS
from mot_tracker.filters.output import metres_as_table, metres_from_table
from mot_tracker.values import Array, Tracks

_SAME_OBJECT = 0.3  # IoU
_LONGEST_COASTED = 2.0  # s for which metres are carried through a gap that hindsight has filled


class _Known(NamedTuple):
    first_seen: float
    detected_at: float
    placed_at: float
    metres: Array | None  # a row of `metres_as_table`


class AgesAndMetres:
    """For one series of outputs. An id is forgotten after `memory` seconds."""

    def __init__(self, known: list[Track]) -> None:
        """`known` are the tracks that were there before this filter."""
        self.memory = 0.0
        self._known = {
            track.id: _Known(track.first_seen, track.history.detected_at, 0.0, None)
            for track in known
            if track.id
        }

    def __deepcopy__(self, memo: object) -> AgesAndMetres:
        clone = AgesAndMetres([])
        clone.memory, clone._known = self.memory, dict(self._known)
        return clone

    def annotated(self, tracks: Tracks, guide: Tracks, time: float) -> Tracks:
        found, rows = _metres_by_row(tracks, guide), []
        for row, (id_, index) in enumerate(
            zip(tracks.ids.tolist(), tracks.detection_index.tolist(), strict=True)
        ):
            first, detected, placed, metres = self._known.pop(id_, (time, time, time, None))
            if row in found:
                placed, metres = time, found[row]
            rows.append(_Known(first, time if index >= 0 else detected, placed, metres))
            self._known[id_] = rows[-1]
        while self._known:
            oldest = next(iter(self._known))
            if time - self._known[oldest].detected_at <= self.memory:
                break
            del self._known[oldest]
        times = time - np.reshape([known[:3] for known in rows], (-1, 3))
        tracks = dataclasses.replace(tracks, ages=times[:, 0], time_since_detection=times[:, 1])
        table = np.full((len(rows), NUMBERS), np.nan)
        for row, known in enumerate(rows):
            if known.metres is not None and times[row, 2] <= _LONGEST_COASTED:
                table[row] = known.metres
        fields, gaps = metres_from_table(table), times[:, 2:]
        fields["positions"] += gaps * fields["world_velocities"]
        fields["position_covariances"] += gaps[:, None] ** 2 * fields["world_velocity_covariances"]
        return dataclasses.replace(tracks, **fields)  # type: ignore[arg-type]


def _metres_by_row(tracks: Tracks, guide: Tracks) -> dict[int, Array]:
    placed = np.flatnonzero(np.isfinite(guide.positions[:, 0]))
    if not len(placed) or not len(tracks):
        return {}
    table = metres_as_table(guide)[placed]
    rows, columns, shared = touching(tracks.xyxy, guide.xyxy[placed])
    ious = shared / (area(tracks.xyxy)[rows] + area(guide.xyxy[placed])[columns] - shared)
    return {int(rows[i]): table[columns[i]] for i in np.argsort(ious) if ious[i] > _SAME_OBJECT}
