"""MOTChallenge text: one box a line, as `frame, id, left, top, width, height, score, ...`."""

import logging
import math
from pathlib import Path
from typing import TextIO

import numpy as np

from mot_tracker.files.kitti_labels import is_kitti, read_kitti
from mot_tracker.files.mot_columns import as_left_top_width_height, is_known_header, place_columns
from mot_tracker.files.mot_table import MotTable, check_rows, corners, is_whole, numbered_ids
from mot_tracker.files.table_text import Table
from mot_tracker.values import Tracks

_ROWS_TO_SUSPECT_CORNERS = 20
_LARGEST_FRACTION = 1.5  # a box may reach past the image

log = logging.getLogger("mot_tracker")


class UnknownFormError(ValueError):
    """The file is in none of the forms that are read, as against one of them with a fault."""


def read_mot(path: str | Path, identities: bool = False, text: str | None = None) -> MotTable:
    """Read MOT text, a table with a header, or KITTI labels. See `check_rows` for `identities`.

    A `ValueError` names the file, the line and the cause.
    """
    table = Table(path, text, is_known_header)
    if not len(table):
        if table.title_line and not is_known_header(table.header):
            cause = "not MOT text: no row of numbers found"
            raise UnknownFormError(f"{path}:{table.title_line}: {cause}")
        return MotTable.from_boxes([])
    if is_kitti(table):
        return read_kitti(table, identities)
    try:
        places = place_columns(table, identities)
    except ValueError as error:
        raise UnknownFormError(f"{path}:{table.header_line or table.lines[0]}: {error}") from None
    columns = as_left_top_width_height(_numbers(table, places))
    corner = np.column_stack([columns["left"], columns["top"]])
    size = np.column_stack([columns["width"], columns["height"]])
    if not table.header and _look_like_corners(corner, size):
        log.warning(
            "%s: columns 5 and 6 are read as width and height, but look like right and bottom; "
            "if they are, add a header such as frame,id,x1,y1,x2,y2,score",
            path,
        )
    frames = columns["frame"]
    if table.header and frames.min() == 0:
        log.warning("%s: counts frames from 0, so its frame 0 is frame 1 here", path)
        frames = frames + 1
    labels = np.array(table.texts(places["label"]), object) if "label" in places else None
    classes = _classes(columns) if labels is None else None
    boxes = MotTable(
        frames, columns["id"], corners(corner, size), _scores(columns), classes, labels
    )
    return check_rows(boxes, lambda row: f"{path}:{table.lines[row]}", identities)


def _numbers(table: Table, places: dict[str, int]) -> dict[str, np.ndarray]:
    """The columns of numbers. Under a header, ids may be words, or absent."""
    places, columns = {n: p for n, p in places.items() if n != "label"}, {}
    if "id" not in places or table.is_empty(places["id"]):
        columns["id"] = np.full(len(table), -1.0)
    elif table.header and table.has_words(places["id"]):
        columns["id"] = numbered_ids(table.texts(places["id"]))
    places = {name: place for name, place in places.items() if name not in columns}
    return columns | dict(zip(places, table.numbers(places.values()).T, strict=True))


def _look_like_corners(corner: np.ndarray, size: np.ndarray) -> bool:
    """Whether the sizes always exceed the top left corner, and move with it."""
    if len(size) < _ROWS_TO_SUSPECT_CORNERS or not ((size > corner) & (size < 1e9)).all():
        return False
    return bool((size - corner).std(0).sum() < size.std(0).sum())


def _scores(columns: dict[str, np.ndarray]) -> np.ndarray | None:
    scores = columns.get("score")
    return None if scores is None or (scores == -1).all() else scores  # -1 fills unused columns


def _classes(columns: dict[str, np.ndarray]) -> np.ndarray | None:
    """Return column 8 if it holds classes, as in MOT17, and not MOT15's world coordinates."""
    classes = columns.get("class")
    if classes is None or not is_whole(classes).all() or classes.min() < -1 or classes.max() < 0:
        return None
    visibility = columns.get("visibility", np.zeros(1))
    is_fraction = (visibility == -1) | ((visibility >= 0) & (visibility <= 1))
    return classes.astype(int) if is_fraction.all() else None


def box_decimals(width: float, height: float) -> int:
    """Two for pixels. A box in fractions of the image gets six, or more to keep four digits."""
    if not max(width, height) <= _LARGEST_FRACTION:
        return 2
    return max(6, 3 - math.floor(math.log10(max(min(width, height), 1e-9))))


class MotWriter:
    """Writes MOT text a whole frame at a time, so that an interrupted file still reads."""

    def __init__(self, stream: TextIO, decimals: int = 2) -> None:
        self._stream = stream
        self._decimals = decimals

    def write(self, frame_number: int, tracks: Tracks) -> None:
        self.write_boxes(frame_number, tracks.ids, tracks.xyxy, tracks.scores)

    def write_boxes(
        self,
        frame_number: int,
        ids: np.ndarray,
        xyxy: np.ndarray,
        scores: np.ndarray,
        label: str = "-1",
    ) -> None:
        lines = []
        for track_id, (left, top, right, bottom), score in zip(ids, xyxy, scores, strict=True):
            box = (left, top, right - left, bottom - top)
            decimals = max(self._decimals, box_decimals(*box[2:]))
            cells = ",".join(f"{value:.{decimals}f}" for value in box)
            confidence = f"{score:.{self._decimals + 2}g}"
            lines.append(f"{frame_number},{track_id},{cells},{confidence},{label},-1,-1\n")
        self._stream.write("".join(lines))
        self._stream.flush()
