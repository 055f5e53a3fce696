"""YOLO labels as Ultralytics saves them: a text file an image, and none where nothing was seen.

A line is a class, then a box, a box with keypoints, or a polygon, all in fractions of the image,
and then perhaps a score and an id.
"""

import itertools
import logging
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mot_tracker.files.cells import delimiter_of, is_number, split, trimmed
from mot_tracker.files.frame_names import Images, frames_named
from mot_tracker.files.mot_table import MotTable, check_rows
from mot_tracker.files.text import read_text

MAX_FILES = 1_000_000
_NAMES_FILE = "classes.txt"  # labelImg's: a class's name on the line of its number
_FARTHEST = 8.0  # image sizes; rotated boxes are not cut to the image, but more is a pixel
_HUMAN_POSE = 4 + 17 * 3  # numbers; told by its length, since unsure keypoints stray
_SAMPLE = 500  # rows that decide between keypoints and polygons

log = logging.getLogger("mot_tracker")


class _Row(NamedTuple):
    place: str
    frame: int
    label: str
    numbers: list[float]


def label_files(folder: Path) -> list[Path]:
    """The text files in `folder`, or else in its `labels/`."""
    for place in (folder / "labels", folder):
        files = (file for file in place.glob("*.[tT][xX][tT]") if not file.name.startswith("."))
        if found := list(itertools.islice(files, MAX_FILES + 1)):
            if len(found) > MAX_FILES:
                raise ValueError(f"{place}: its files are over the limit of {MAX_FILES}")
            return sorted(found)
    return []


def holds_labels(folder: Path) -> bool:
    """Whether the folder's text files begin as YOLO labels do."""
    for file in label_files(folder)[:100]:
        try:
            if file.name != _NAMES_FILE and (rows := _read_file(file, 1, [])):
                return max(map(abs, rows[0].numbers[:4])) <= _FARTHEST
        except ValueError:
            continue
    return False


def read_yolo(
    folder: Path, identities: bool, images: Images, size: tuple[int, int] | None
) -> MotTable:
    """Boxes are in pixels where the images' `size` is known, and stay fractions otherwise."""
    files = {file.stem: file for file in label_files(folder)}
    listed = files.pop(Path(_NAMES_FILE).stem, None)
    names = [line.strip() for line in read_text(listed).split("\n")] if listed else []
    frames = frames_named(folder, files, images) if files else {}
    rows = [row for stem, frame in frames.items() for row in _read_file(files[stem], frame, names)]
    xyxy, scores, ids = _read_shapes(folder, rows)
    if identities and len(rows) and (ids < 0).all():
        raise ValueError(f"{folder}: its labels end with no ids, so they are not tracks")
    table = MotTable(
        np.array([row.frame for row in rows], int),
        ids,
        xyxy * np.tile(size or (1, 1), 2),
        None if identities else scores,
        labels=np.array([row.label for row in rows], object),
        coordinates="image" if size else "normalized",
    )
    # Ultralytics leaves the ids out of a frame in which no track is confirmed yet.
    kept = np.flatnonzero(ids >= 0) if identities else np.arange(len(rows))
    return check_rows(table.select(kept), lambda row: rows[kept[row]].place, identities)


def _read_file(file: Path, frame: int, names: list[str]) -> list[_Row]:
    rows: list[_Row] = []
    for line, text in enumerate(read_text(file, "replace").split("\n"), 1):
        spaced = ";" not in text and ", " not in text and len(text.split()) > 4
        label, *cells = trimmed(split(text, " " if spaced else delimiter_of(text))) or ["#"]
        if label.startswith("#") or not (
            rows or is_number(label) or any(map(is_number, cells[1:]))
        ):
            continue  # a comment, a title or a header
        try:
            numbers = [float(cell.replace(",", ".").replace("\u2212", "-")) for cell in cells]
        except ValueError:
            numbers = []
        if len(numbers) < 4:
            raise ValueError(
                f"{file}:{line}: {text.strip()[:40]!r} is not a YOLO label: "
                "class, centre x and y, width, height"
            )
        if label.removesuffix(".0").isdecimal():
            number = int(label.removesuffix(".0"))
            label = names[number] if number < len(names) and names[number] else str(number)
        rows.append(_Row(f"{file}:{line}", frame, label, numbers))
    return rows


def _read_shapes(folder: Path, rows: list[_Row]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each row's upright box, its score or 1, and its id or -1."""
    lists = [row.numbers for row in rows]
    long = [numbers for numbers in lists if len(numbers) > 6]
    stride = _keypoint_stride(folder, long[:: len(long) // _SAMPLE + 1])
    # A coordinate of 1 at the border must not pass for an id.
    has_ids = 2 * sum(_is_id(numbers[-1]) for numbers in long) > len(long)
    boxes, scores, ids = np.empty((len(rows), 4)), np.ones(len(rows)), np.full(len(rows), -1.0)
    for index, numbers in enumerate(lists):
        ends_in_id = _is_id(numbers[-1]) and (has_ids or not long)
        is_box = len(numbers) <= 5 or (len(numbers) == 6 and ends_in_id)
        extra = len(numbers) - 4 if is_box else (len(numbers) - 4) % (stride or 2)
        extra += 2 * (not is_box and not extra and ends_in_id and stride != 3)
        shape, tail = numbers[: len(numbers) - extra], numbers[len(numbers) - extra :]
        if tail and ends_in_id:
            ids[index] = tail.pop()
        scores[index] = tail[0] if tail else 1
        boxes[index] = _centred(shape) if is_box or stride else _bounds(shape)
        if _FARTHEST < max(map(abs, shape[:4])) < math.inf:
            raise ValueError(
                f"{rows[index].place}: YOLO boxes are fractions of the image, not pixels"
            )
    return boxes, scores, ids


def _keypoint_stride(folder: Path, lists: list[list[float]]) -> int:
    """2 or 3 if long lines hold a box and keypoints; 0 if they hold polygons or rotated boxes."""
    lengths = [len(numbers) for numbers in lists]
    if not lists or max(lengths) - min(lengths) > 1:
        return 0
    if len(lists) > 2 and 0 <= min(lengths) - _HUMAN_POSE <= 2:
        return 3
    values = np.array([numbers[: min(lengths)] for numbers in lists])
    if 8 <= min(lengths) <= 10 and _are_rotated_boxes(values):
        return 0
    values = values[:, : max(min(lengths) - 2, 6)]
    # Read as a box, a polygon's first corners make one that is too loose or misses the others.
    spans = np.ptp(values[:, 0::2], axis=1) * np.ptp(values[:, 1::2], axis=1)
    share, stride = max((_share_in_the_box(values, stride), stride) for stride in (2, 3))
    is_loose = 2 * np.median(spans) < np.median(values[:, 2] * values[:, 3])
    stride = 0 if is_loose or share < 0.6 else stride
    guess = "boxes with keypoints" if stride else "polygons"
    log.warning("%s: lines of one length may hold keypoints or polygons; reading %s", folder, guess)
    return stride


def _share_in_the_box(values: np.ndarray, stride: int) -> float:
    starts = np.arange(4, values.shape[1] - 1, stride)
    points = np.stack([values[:, starts], values[:, starts + 1]], axis=2)
    near = abs(points - values[:, None, :2]) <= 0.6 * values[:, None, 2:4]
    return float(np.mean(near.all(2) | ~points.any(2)))  # an unseen keypoint is at 0, 0


def _are_rotated_boxes(values: np.ndarray) -> bool:
    """Opposite corners share their middle."""
    return np.allclose(values[:, 0:2] + values[:, 4:6], values[:, 2:4] + values[:, 6:8], 0, 1e-3)


def _is_id(number: float) -> bool:
    return number >= 1 and number.is_integer()


def _centred(shape: list[float]) -> list[float]:
    x, y, width, height = shape[:4]
    return [x - width / 2, y - height / 2, x + width / 2, y + height / 2]


def _bounds(polygon: list[float]) -> list[float]:
    return [min(polygon[0::2]), min(polygon[1::2]), max(polygon[0::2]), max(polygon[1::2])]
