"""Objects' places on the floor, frame by frame: `gt/world.txt`, and tracks with metres."""

from __future__ import annotations

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mot_tracker.files.mot_table import is_whole, numbered_ids
from mot_tracker.files.table_text import Table
from mot_tracker.files.text import read_text
from mot_tracker.values import Array

WORLD_TRUTH_FILE = Path("gt", "world.txt")
_NAMES = ("frame", "id", "x_m", "y_m")
_LABEL_COLUMN = 5  # without a header
_FEW_COLUMNS = 6  # MOT text has more


class PlaceTable(NamedTuple):
    """A row for each object in each frame."""

    frames: Array
    ids: Array
    places: Array  # (N, 2), in metres
    labels: Array  # text; empty where unknown

    def select(self, rows: Array) -> PlaceTable:
        return PlaceTable(*(column[rows] for column in self))


def read_place_table(path: Path) -> PlaceTable:
    """Read rows of `frame,id,x,y,z,class`, or the CSV or JSON Lines that `track` writes.

    Tracks that have no metres are left out. A `ValueError` names the file, the line and the cause.
    """
    text = read_text(path)
    read = _read_json_lines if text.lstrip().startswith("{") else _read_table
    lines, numbers, labels = read(path, text)
    is_placed = ~np.isnan(numbers[:, 2:]).all(1)
    if len(lines) and not is_placed.any():
        raise ValueError(f"{path}: has no places in metres")
    _, first = np.unique(numbers[:, :2], axis=0, return_index=True)
    for is_right, fault in (
        (is_whole(numbers[:, :2]).all(1), "the frame and the id must be whole numbers"),
        (np.isfinite(numbers[:, 2:]).all(1) | ~is_placed, "x and y must be finite"),
        (np.isin(np.arange(len(lines)), first), "this id is listed twice in one frame"),
    ):
        if not is_right.all():
            raise ValueError(f"{path}:{lines[is_right.argmin()]}: {fault}")
    frames, ids = numbers[:, :2].T.astype(int)
    return PlaceTable(frames, ids, numbers[:, 2:], np.array(labels, object)).select(is_placed)


def _read_table(path: Path, text: str) -> tuple[list[int], Array, list[str]]:
    table = Table(path, text, lambda names: {"frame", "id"} <= set(names))
    if not len(table):
        return [], np.empty((0, 4)), []
    if set(_NAMES) <= set(table.header):
        frame, name, *place = map(table.header.index, _NAMES)
        label = table.header.index("label") if "label" in table.header else table.width
        places = np.column_stack([table.loose_numbers(column) for column in place])
    elif len(_NAMES) <= table.width <= _FEW_COLUMNS:
        frame, name, label, places = 0, 1, _LABEL_COLUMN, table.numbers([2, 3])
    else:
        raise ValueError(
            f"{path}: has no places in metres; wanted are rows of frame,id,x,y,z,class, or the "
            "columns x_m and y_m that `track` writes with --format csv or jsonl"
        )
    ids = numbered_ids(table.texts(name)) if table.has_words(name) else table.numbers([name])
    numbers = np.column_stack([table.numbers([frame]), ids, places])
    return list(table.lines), numbers, table.texts(label)


def _read_json_lines(path: Path, text: str) -> tuple[list[int], Array, list[str]]:
    lines, rows, labels = [], [], []
    for line, record in enumerate(text.split("\n"), 1):
        if record.strip():
            try:
                row = json.loads(record)
                rows.append(np.array([row.get(name) for name in _NAMES], float))
            except (ValueError, TypeError, AttributeError, OverflowError) as error:
                raise ValueError(f"{path}:{line}: not a row as `track` writes: {error}") from None
            lines.append(line)
            labels.append(str(row.get("label", "")))
    return lines, np.array(rows), labels


def write_world_truth(folder: Path, places: Array, label: str) -> None:
    """`places` are (frames, objects, 2), of the ids 1, 2, ..."""
    (folder / WORLD_TRUTH_FILE).parent.mkdir(exist_ok=True)
    lines = (
        f"{number},{name},{x:.4f},{y:.4f},0,{label}\n"
        for number, frame in enumerate(places.tolist(), 1)
        for name, (x, y) in enumerate(frame, 1)
    )
    (folder / WORLD_TRUTH_FILE).write_text("".join(lines), encoding="utf-8")
