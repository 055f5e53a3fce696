"""What the numbers on a line of YOLO labels mean. Nothing in the line itself says so.

After the class comes a box, a box with keypoints, or a polygon, and then perhaps a score and an id.
"""

import logging
from pathlib import Path

import numpy as np

from mot_tracker.files.yolo_data_set import Keypoints

_BOX = 4  # numbers
_HUMAN_POSE = (17, 3)  # told by its length, since unsure keypoints stray
_NONE = (0, 2)
_SAMPLE = 500  # lines that decide between keypoints and polygons

Line = list[float]

log = logging.getLogger("mot_tracker")


def read_shapes(
    folder: Path, lines: list[Line], keypoints: Keypoints | None, identities: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each line's upright box, its score or 1, and its id or -1."""
    long = [line for line in lines if len(line) > _BOX + 1]
    if all(len(line) == _BOX + 2 and _is_id(line[-1]) for line in long):
        long = []  # boxes with a score and an id
    count, numbers = keypoints or _guess(folder, long[:: len(long) // _SAMPLE + 1], identities)
    if count:
        whole = _BOX + count * numbers
        ends = [whole if len(line) >= whole else _BOX for line in lines]
    else:
        ends = _polygon_ends(lines)
    tails = [line[end:] for line, end in zip(lines, ends, strict=True)]
    if max(map(len, tails), default=0) > 2:
        raise ValueError(
            f"{folder}: its lines do not fit {count}x{numbers} keypoints; see --keypoints"
        )
    # A lone last number is an id only if all are whole: some scores are 0 or 1 too.
    lone_is_id = all(_is_id(tail[0]) for tail in tails if len(tail) == 1)
    boxes, scores, ids = np.empty((len(lines), 4)), np.ones(len(lines)), np.full(len(lines), -1.0)
    for row, (line, end, tail) in enumerate(zip(lines, ends, tails, strict=True)):
        boxes[row] = _centred(line) if count or end == _BOX else _bounds(line[:end])
        if len(tail) == 2 or (tail and lone_is_id):
            ids[row] = tail.pop()
        scores[row] = tail[0] if tail else 1
    return boxes, scores, ids


def _polygon_ends(lines: list[Line]) -> list[int]:
    """Points come in pairs. A last point on the border must not pass for a score and an id."""
    lasts = [line[-1] for line in lines if len(line) > _BOX and len(line) % 2 == 0]
    has_ids = 2 * sum(map(_is_id, lasts)) > len(lasts)
    return [
        len(line) - (len(line) % 2 or 2 * (has_ids and len(line) > _BOX and _is_id(line[-1])))
        for line in lines
    ]


def _guess(folder: Path, lines: list[Line], identities: bool) -> Keypoints:
    """Keypoints make all lines equally long, and lie in their box."""
    lengths = [len(line) for line in lines]
    if not lines or max(lengths) - min(lengths) > 1:
        return _NONE
    length = min(lengths)
    if len(lines) > 2 and 0 <= length - _BOX - _HUMAN_POSE[0] * _HUMAN_POSE[1] <= 2:
        return _HUMAN_POSE
    values = np.array([line[:length] for line in lines])
    if 8 <= length <= 10 and _are_rotated_boxes(values):
        return _NONE
    ends_in_ids = all(_is_id(line[-1]) for line in lines)
    # Of readings that fit alike, the first wins: one with ids if they are wanted.
    tails = ((1, 2, 0) if identities else (0, 1, 2)) if ends_in_ids else (0, 1)
    shapes = [
        ((length - _BOX - tail) // numbers, numbers)
        for tail in tails
        for numbers in (3, 2)
        if (length - _BOX - tail) % numbers == 0 and max(lengths) - 2 <= length - tail > _BOX
    ]
    shape = max(shapes, key=lambda shape: _fit(values, shape), default=_NONE)
    if not shape[0] or _fit(values, shape) < 0.6 or _is_loose(values, shape):
        shape = _NONE
    log.warning(
        "%s: lines of one length may hold keypoints or polygons; reading %s "
        "(settle it with --keypoints, or kpt_shape in data.yaml)",
        *(folder, "boxes with {}x{} keypoints".format(*shape) if shape[0] else "polygons"),
    )
    return shape


def _keypoints(values: np.ndarray, shape: Keypoints) -> np.ndarray:
    """(lines, keypoints, 2 or 3)"""
    return values[:, _BOX : _BOX + shape[0] * shape[1]].reshape(-1, *shape)


def _fit(values: np.ndarray, shape: Keypoints) -> float:
    """The share of keypoints that are in their box, or unseen and so at 0, 0."""
    points, visibility = np.split(_keypoints(values, shape), [2], axis=2)
    if not (((visibility >= 0) & (visibility <= 1)) | (visibility == 2)).all():
        return 0.0
    near = abs(points - values[:, None, :2]) <= 0.6 * values[:, None, 2:4]
    return float(np.mean(near.all(2) | ~points.any(2)))


def _is_loose(values: np.ndarray, shape: Keypoints) -> bool:
    """Read as a box, a polygon's first corners make one that is much larger than the polygon."""
    has_flags = shape[1] == 3 and np.isin(_keypoints(values, shape)[..., 2], (0, 1, 2)).all()
    if shape[0] == 1 or has_flags:
        return False
    corners = values[:, : _BOX + shape[0] * shape[1]]
    spans = np.ptp(corners[:, 0::2], axis=1) * np.ptp(corners[:, 1::2], axis=1)
    return bool(2 * np.median(spans) < np.median(values[:, 2] * values[:, 3]))


def _are_rotated_boxes(values: np.ndarray) -> bool:
    """Opposite corners share their middle."""
    return np.allclose(values[:, 0:2] + values[:, 4:6], values[:, 2:4] + values[:, 6:8], 0, 1e-3)


def _is_id(number: float) -> bool:
    """-1 stands for none."""
    return number >= -1 and number.is_integer()


def _centred(line: Line) -> Line:
    x, y, width, height = line[:_BOX]
    return [x - width / 2, y - height / 2, x + width / 2, y + height / 2]


def _bounds(polygon: Line) -> Line:
    return [min(polygon[0::2]), min(polygon[1::2]), max(polygon[0::2]), max(polygon[1::2])]
