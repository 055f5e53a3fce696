"""Boxes over time, as every reader of detections, tracks and ground truth returns them."""

import dataclasses
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mot_tracker.values import Detections, Tracks

MAX_FRAME = 10_000_000  # four days at 30 Hz; more is a time stamp in the wrong column
FIRST_AREA_ID = 100_000  # from here up, ignored truth marks an area that nobody labelled
_NO_ROWS = np.empty(0, int)


@dataclass(frozen=True)
class MotTable:
    """Boxes over time, one a row. In ground truth, a score of 0 is the flag for "ignore"."""

    frames: np.ndarray  # (N,), counted from 1
    ids: np.ndarray  # (N,)
    xyxy: np.ndarray  # (N, 4)
    scores: np.ndarray | None = None  # (N,)
    classes: np.ndarray | None = None  # (N,), whole numbers to which MOT17's rules may apply
    labels: np.ndarray | None = None  # (N,), text
    min_height: float = 0  # px; in ground truth, objects up to this high were not labelled
    coordinates: str | None = None  # the `detections.coordinates` that the format dictates
    embeddings: np.ndarray | None = None  # (N, any length)
    skipped_rows: tuple[int, ...] = ()  # the rows of its file that hold no detection of ours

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
    def from_tracks(cls, outputs: Iterable[Tracks]) -> "MotTable":
        """Build a table from a tracker's outputs for frames 1, 2, 3, ..."""
        return cls.from_boxes((tracks.ids, tracks.xyxy) for tracks in outputs)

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
        rows, labels = self.rows(frame), self.classes if self.labels is None else self.labels
        return Detections(
            xyxy=self.xyxy[rows],
            scores=None if self.scores is None else self.scores[rows],
            labels=None if labels is None else labels[rows].tolist(),
            embeddings=None if self.embeddings is None else self.embeddings[rows],
        )

    def select(self, rows: np.ndarray) -> "MotTable":
        """Return the rows that indices or a mask select."""
        columns = {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}
        parts = {name: c[rows] for name, c in columns.items() if isinstance(c, np.ndarray)}
        return dataclasses.replace(self, **parts)

    def skipping(self, is_skipped: np.ndarray) -> "MotTable":
        """Return a file's table without some rows, which it notes."""
        skipped = tuple(np.flatnonzero(is_skipped).tolist())
        return dataclasses.replace(self.select(~is_skipped), skipped_rows=skipped)

    @cached_property
    def _rows_by_frame(self) -> dict[int, np.ndarray]:
        order = np.argsort(self.frames, kind="stable")
        numbers, starts = np.unique(self.frames[order], return_index=True)
        return dict(zip(numbers.tolist(), np.split(order, starts[1:]), strict=False))


def check_rows(table: MotTable, place: Callable[[int], str], identities: bool) -> MotTable:
    """Return the table with whole frames and ids, or raise `ValueError` at a row's `place`.

    With `identities`, it holds tracks or ground truth: numbers must be finite, and an id may stand
    once in a frame. Without it, bad boxes are left for the tracker to drop.
    """

    def require(good: np.ndarray, name: str, column: np.ndarray, cause: str) -> None:
        if not good.all():
            row = int(good.argmin())
            raise ValueError(f"{place(row)}: {name} {column[row]:.15g} {cause}")

    frames, ids = table.frames, table.ids
    require(is_whole(frames), "frame", frames, "is not a whole number")
    require(frames >= 1, "frame", frames, "is before the first: frames count from 1")
    require(frames <= MAX_FRAME, "frame", frames, f"is over the limit of {MAX_FRAME}")
    require(is_whole(ids), "id", ids, "is not a whole number")
    if identities:
        for name, column in zip(("left", "top", "width", "height"), table.xyxy.T, strict=True):
            require(np.isfinite(column), name, column, "is not finite")
        if table.scores is not None:
            require(np.isfinite(table.scores), "score", table.scores, "is not finite")
        first = np.zeros(len(ids), bool)
        first[np.unique(np.column_stack([frames, ids]), axis=0, return_index=True)[1]] = True
        require(first, "id", ids, "stands twice in one frame; is this a file of detections?")
    return dataclasses.replace(table, frames=frames.astype(int), ids=ids.astype(int))


def with_areas(truth: MotTable, is_area: np.ndarray) -> MotTable:
    """Return the truth with some rows marked as areas in which nothing was labelled."""
    first = max(FIRST_AREA_ID, truth.ids.max(initial=0) + 1)
    flags = np.ones(len(truth)) if truth.scores is None else truth.scores
    ids = np.where(is_area, first + np.arange(len(truth)), truth.ids)
    return dataclasses.replace(truth, ids=ids, scores=np.where(is_area, 0, flags))


def numbered_ids(names: list[str]) -> np.ndarray:
    """Return numbers for ids that may be words; -1 where there is none."""
    if all(name.removeprefix("-").isdecimal() for name in names if name):
        return np.array([name or -1 for name in names], float)
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names), 1)} | {"": -1}
    return np.array([numbers[name] for name in names], float)


def corners(left_top: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.hstack([left_top, left_top + sizes])


def is_whole(values: np.ndarray) -> np.ndarray:
    return (np.abs(values) < 2**53) & (values == np.round(values))
