"""Tracks with all that is known of them, a row each, as CSV or JSON Lines."""

import json
import math
from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np

from mot_tracker.files.cells import quoted
from mot_tracker.files.mot_text import box_decimals
from mot_tracker.fusion.lists import Objects
from mot_tracker.streams.metric_tracks import MetricTracks
from mot_tracker.values import Tracks

PIXEL_COLUMNS = (
    *("stamp", "frame", "id", "left", "top", "width", "height", "score", "label"),
    *("vx", "vy", "detection_index"),
)
METRE_COLUMNS = (
    *("x_m", "y_m", "z_m", "vx_m", "vy_m", "vz_m", "size_x_m", "size_y_m", "size_z_m"),
    "metres_in",
)
# Newer columns come later, so that the others keep their places.
TIME_COLUMNS = ("age", "time_since_detection")
_PAIRS = ("xx", "xy", "xz", "yy", "yz", "zz")
SOLID_COLUMNS = (
    *("heading", "yaw"),
    *(f"cov_{pair}" for pair in _PAIRS),
    *(f"velocity_cov_{pair}" for pair in _PAIRS),
)
_IN_PIXELS = ("left", "top", "width", "height", "vx", "vy", "detection_index")
# Of the objects that several sensors give.
OBJECT_COLUMNS = (
    *(name for name in PIXEL_COLUMNS if name not in _IN_PIXELS),
    *(*METRE_COLUMNS, *TIME_COLUMNS, *SOLID_COLUMNS, "sources"),
)

Metres = tuple[str, MetricTracks]  # with the name of their frame


class JsonLinesWriter:
    """Like `MotWriter`, it writes a whole frame at a time. Unknown metres are left out."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, frame_number: int, tracks: Tracks, metres: Metres | None = None) -> None:
        self._stream.write(
            "".join(self._line(r) + "\n" for r in _rows(frame_number, tracks, metres))
        )
        self._stream.flush()

    def _line(self, row: dict[str, Any]) -> str:
        return json.dumps(row)


class CsvWriter(JsonLinesWriter):
    def __init__(
        self, stream: TextIO, with_metres: bool = False, columns: tuple[str, ...] = ()
    ) -> None:
        super().__init__(stream)
        usual = PIXEL_COLUMNS + METRE_COLUMNS * with_metres + TIME_COLUMNS
        self._columns = columns or usual + SOLID_COLUMNS * with_metres
        stream.write(",".join(self._columns) + "\n")

    def _line(self, row: dict[str, Any]) -> str:
        return ",".join(_cell(row.get(name)) for name in self._columns)


def _cell(value: Any) -> str:
    if isinstance(value, dict):
        value = json.dumps(value)
    if not isinstance(value, str):
        return "" if value is None else str(value)
    return quoted(value)


def _rows(frame_number: int, tracks: Tracks, metres: Metres | None) -> Iterator[dict[str, Any]]:
    located: dict[int, list[Any]] = {}
    solids = {} if metres is None else _solids(metres[1])
    if metres is not None:
        frame_id, found = metres
        states = np.hstack([found.positions, found.velocities, found.sizes])
        for track_id, state in zip(found.ids.tolist(), states, strict=True):
            located[track_id] = [*_rounded(state, 4), frame_id]
    for row, track_id in enumerate(tracks.ids.tolist()):
        left, top, right, bottom = tracks.xyxy[row]
        decimals = box_decimals(right - left, bottom - top)
        values = [round(float(tracks.stamp), 6), frame_number, track_id]
        values += _rounded([left, top, right - left, bottom - top], decimals)
        values += [float(f"{tracks.scores[row]:.4g}"), tracks.labels[row]]
        values += [*_rounded(tracks.velocities[row], decimals), int(tracks.detection_index[row])]
        values += located.get(track_id, [])
        times = _rounded([tracks.ages[row], tracks.time_since_detection[row]], 4)
        fields = dict(zip(PIXEL_COLUMNS + METRE_COLUMNS, values, strict=False))
        fields |= dict(zip(TIME_COLUMNS, times, strict=True)) | solids.get(track_id, {})
        if isinstance(tracks, Objects):
            fields = {name: value for name, value in fields.items() if name not in _IN_PIXELS}
            fields["sources"] = tracks.sources[row]
        yield fields


def _solids(found: MetricTracks) -> dict[int, dict[str, Any]]:
    """The `SOLID_COLUMNS` of each id, but for those that are unknown."""
    yaws, (rows, columns) = found.yaws, np.triu_indices(3)
    angles = np.column_stack([np.where(found.has_heading, yaws, np.nan), yaws])
    spreads = np.hstack(
        [c[:, rows, columns] for c in (found.covariances, found.velocity_covariances)]
    )
    solids = {}
    for track_id, own, spread in zip(found.ids.tolist(), angles, spreads, strict=True):
        cells = zip(SOLID_COLUMNS, _rounded(own, 4) + _rounded(spread, 8), strict=True)
        solids[track_id] = {name: value for name, value in cells if value is not None}
    return solids


def _rounded(values: Any, decimals: int) -> list[Any]:
    return [round(float(v), decimals) + 0.0 if math.isfinite(v) else None for v in values]
