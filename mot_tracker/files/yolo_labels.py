"""YOLO labels as Ultralytics saves them: a text file an image, and none where nothing was seen."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mot_tracker.files.cells import delimiter_of, is_number, split, trimmed
from mot_tracker.files.column_names import meanings_of
from mot_tracker.files.frame_names import Images, frames_named
from mot_tracker.files.mot_columns import is_known_header
from mot_tracker.files.mot_table import MotTable, check_rows
from mot_tracker.files.text import read_text
from mot_tracker.files.yolo_data_set import NAMES_FILE, Keypoints, label_files, read_description
from mot_tracker.files.yolo_shapes import read_shapes

_FARTHEST = 8.0  # image sizes; rotated boxes are not cut to the image, but more is a pixel


class _Row(NamedTuple):
    place: str
    frame: int
    label: str
    numbers: list[float]


def holds_labels(folder: Path) -> bool:
    """Whether the folder's text files begin as YOLO labels do."""
    for file in label_files(folder)[:100]:
        try:
            if file.name != NAMES_FILE and (rows := _read_file(file, 1, {})):
                return max(map(abs, rows[0].numbers[:4])) <= _FARTHEST
        except ValueError:
            continue
    return False


def read_yolo(
    folder: Path,
    identities: bool,
    images: Images,
    size: tuple[int, int] | None,
    keypoints: Keypoints | None,
) -> MotTable:
    """Boxes are in pixels where the images' `size` is known, and stay fractions otherwise."""
    files = {file.stem: file for file in label_files(folder) if file.name != NAMES_FILE}
    names, stated = read_description(folder)
    frames = frames_named(folder, files, images) if files else {}
    rows = [row for stem, frame in frames.items() for row in _read_file(files[stem], frame, names)]
    for row in rows:
        if _FARTHEST < max(map(abs, row.numbers[:4])) < math.inf:
            raise ValueError(f"{row.place}: YOLO boxes are fractions of the image, not pixels")
    lines = [row.numbers for row in rows]
    xyxy, scores, ids = read_shapes(folder, lines, keypoints or stated, identities)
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


def _read_file(file: Path, frame: int, names: dict[int, str]) -> list[_Row]:
    rows: list[_Row] = []
    for line, text in enumerate(read_text(file).split("\n"), 1):
        spaced = ";" not in text and ", " not in text and len(text.split()) > 4
        label, *cells = trimmed(split(text, " " if spaced else delimiter_of(text))) or ["#"]
        if label.startswith("#") or not (
            rows or is_number(label) or any(map(is_number, cells[1:]))
        ):
            _check_header(f"{file}:{line}", [name for name in (label, *cells) if name != "#"])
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
            label = names.get(number) or str(number)
        rows.append(_Row(f"{file}:{line}", frame, label, numbers))
    return rows


def _check_header(place: str, names: list[str]) -> None:
    """YOLO labels have one order, so a header that names another is refused."""
    centred = [{"x": "cx", "y": "cy"}.get(name.lower(), name) for name in names]
    box = meanings_of(centred)[1:5]
    if is_known_header(names) and box != ["centre_x", "centre_y", "width", "height"]:
        raise ValueError(
            f"{place}: the header is not that of YOLO labels: class, cx, cy, width, height"
        )
