"""MOTChallenge text: one box a line, as `frame, id, left, top, width, height, score, ...`."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TextIO

import numpy as np

from mot_tracker.files.mot_columns import is_known_header, name_columns
from mot_tracker.files.table_text import read_numbers
from mot_tracker.values import Detections, Tracks

MAX_FRAME = 10_000_000  # four days at 30 Hz; more is a time stamp in the wrong column
FIRST_AREA_ID = 100_000  # from here up, ignored truth marks an area that nobody labelled
_NO_ROWS = np.empty(0, int)
_ROWS_TO_SUSPECT_CORNERS = 20

log = logging.getLogger("mot_tracker")


@dataclass(frozen=True)
class MotTable:
    """Boxes over time, one a row. In ground truth, a score of 0 is the flag for "ignore"."""

    frames: np.ndarray  # (N,), counted from 1
    ids: np.ndarray  # (N,)
    xyxy: np.ndarray  # (N, 4)
    scores: np.ndarray | None = None  # (N,)
    classes: np.ndarray | None = None  # (N,)

    @classmethod
    def from_boxes(cls, frames: Iterable[tuple[np.ndarray, np.ndarray]]) -> "MotTable":
        """Build a table from the `(ids, xyxy)` of frames 1, 2, 3, ..."""
        ids, boxes = [_NO_ROWS], [np.empty((0, 4))]
        for frame_ids, frame_boxes in frames:
            ids.append(np.asarray(frame_ids, int))
            boxes.append(np.asarray(frame_boxes, float).reshape(-1, 4))
        numbers = np.repeat(np.arange(len(ids)), [len(some) for some in ids])
        return cls(numbers, np.concatenate(ids), np.concatenate(boxes))

    @classmethod
    def from_tracks(cls, answers: Iterable[Tracks]) -> "MotTable":
        """Build a table from a tracker's answers for frames 1, 2, 3, ..."""
        return cls.from_boxes((tracks.ids, tracks.xyxy) for tracks in answers)

    def __len__(self) -> int:
        return len(self.frames)

    @property
    def last_frame(self) -> int:
        return int(self.frames.max(initial=0))

    def rows(self, frame: int) -> np.ndarray:
        """Return the indices of a frame's rows, in the file's order."""
        return self._rows_by_frame.get(frame, _NO_ROWS)

    def detections(self, frame: int) -> Detections:
        """Return a frame's boxes as a detector's output; their ids are not passed on."""
        rows = self.rows(frame)
        return Detections(
            xyxy=self.xyxy[rows],
            scores=None if self.scores is None else self.scores[rows],
            labels=None if self.classes is None else [str(c) for c in self.classes[rows]],
        )

    @cached_property
    def _rows_by_frame(self) -> dict[int, np.ndarray]:
        order = np.argsort(self.frames, kind="stable")
        numbers, starts = np.unique(self.frames[order], return_index=True)
        return dict(zip(numbers.tolist(), np.split(order, starts[1:]), strict=False))


def read_mot(path: str | Path, identities: bool = False) -> MotTable:
    """Read MOT text. A `ValueError` names the file, the line and the cause.

    With `identities`, the file holds tracks or ground truth: numbers must be finite, and an id
    may stand once in a frame. Without it, bad boxes are left for the tracker to drop.
    """
    table = read_numbers(path)
    if not len(table.values):
        if table.header and not is_known_header(table.header):
            raise ValueError(f"{path}:{table.header_line}: not MOT text: no row of numbers found")
        return MotTable.from_boxes([])
    try:
        columns = name_columns(table.values, table.header)
    except ValueError as error:
        raise ValueError(f"{path}:{table.header_line or table.lines[0]}: {error}") from None

    def require(good: np.ndarray, column: str, cause: str) -> None:
        if not good.all():
            row = int(good.argmin())
            value = columns[column][row]
            raise ValueError(f"{path}:{table.lines[row]}: {column} {value:.15g} {cause}")

    frames, ids = columns["frame"], columns["id"]
    require(_is_whole(frames), "frame", "is not a whole number")
    require(frames >= 1, "frame", "is before the first: frames count from 1")
    require(frames <= MAX_FRAME, "frame", f"is over the limit of {MAX_FRAME}")
    require(_is_whole(ids), "id", "is not a whole number")
    if identities:
        for name, column in columns.items():
            require(np.isfinite(column), name, "is not finite")
        first = np.zeros(len(ids), bool)
        first[np.unique(np.column_stack([frames, ids]), axis=0, return_index=True)[1]] = True
        require(first, "id", "stands twice in one frame; is this a file of detections?")
    corner = np.column_stack([columns["left"], columns["top"]])
    size = np.column_stack([columns["width"], columns["height"]])
    if not table.header and _look_like_corners(corner, size):
        log.warning(
            "%s: columns 5 and 6 are read as width and height, but look like right and bottom; "
            "if they are, add a header such as frame,id,x1,y1,x2,y2,score",
            path,
        )
    with np.errstate(invalid="ignore", over="ignore"):
        xyxy = np.hstack([corner, corner + size])
    return MotTable(frames.astype(int), ids.astype(int), xyxy, _scores(columns), _classes(columns))


def _look_like_corners(corner: np.ndarray, size: np.ndarray) -> bool:
    """Whether the sizes always exceed the top left corner, and move with it."""
    if len(size) < _ROWS_TO_SUSPECT_CORNERS or not ((size > corner) & (size < 1e9)).all():
        return False
    return bool((size - corner).std(0).sum() < size.std(0).sum())


def _is_whole(values: np.ndarray) -> np.ndarray:
    return (np.abs(values) < 2**53) & (values == np.round(values))


def _scores(columns: dict[str, np.ndarray]) -> np.ndarray | None:
    scores = columns.get("score")
    return None if scores is None or (scores == -1).all() else scores  # -1 fills unused columns


def _classes(columns: dict[str, np.ndarray]) -> np.ndarray | None:
    """Return column 8 if it holds classes, as in MOT17, and not MOT15's world coordinates."""
    classes = columns.get("class")
    if classes is None or not _is_whole(classes).all() or classes.min() < -1 or classes.max() < 0:
        return None
    visibility = columns.get("visibility", np.zeros(1))
    is_fraction = (visibility == -1) | ((visibility >= 0) & (visibility <= 1))
    return classes.astype(int) if is_fraction.all() else None


class MotWriter:
    """Writes MOT text a whole frame at a time, so that an interrupted file still reads."""

    def __init__(self, stream: TextIO, decimals: int = 2) -> None:
        self._stream = stream
        self._decimals = decimals

    def write(self, frame_number: int, tracks: Tracks) -> None:
        self.write_boxes(frame_number, tracks.ids, tracks.xyxy, tracks.scores)

    def write_boxes(
        self, frame_number: int, ids: np.ndarray, xyxy: np.ndarray, scores: np.ndarray
    ) -> None:
        lines = []
        for track_id, (left, top, right, bottom), score in zip(ids, xyxy, scores, strict=True):
            box = (left, top, right - left, bottom - top)
            cells = ",".join(f"{value:.{self._decimals}f}" for value in box)
            confidence = f"{score:.{self._decimals + 2}g}"
            lines.append(f"{frame_number},{track_id},{cells},{confidence},-1,-1,-1\n")
        self._stream.write("".join(lines))
        self._stream.flush()
