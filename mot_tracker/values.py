"""What goes into a tracker and what comes out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

MAX_BOXES = 4000
MAX_PIXELS = 8192 * 4320


def _numbers(name: str, values: ArrayLike) -> Array:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None


def _finite(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    numbers = _numbers(name, values)
    if numbers.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, not {numbers.shape}")
    if not np.isfinite(numbers).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return numbers


class Detections:
    """One answer of a detector.

    `xyxy` is (D, 4): left, top, right and bottom in pixels. Without `scores` every box is certain;
    without `labels` every label is "". `ranges` are the objects' z in the camera's optical frame,
    in metres, NaN where unknown. `Detections()` says that the detector saw nothing.
    """

    def __init__(
        self,
        xyxy: ArrayLike = (),
        scores: ArrayLike | None = None,
        labels: Iterable[object] | None = None,
        ranges: ArrayLike | None = None,
    ) -> None:
        boxes = _numbers("xyxy", xyxy)
        if boxes.size == 0 or boxes.shape == (4,):
            boxes = boxes.reshape(-1, 4)
        if boxes.ndim != 2 or boxes.shape[1] != 4:
            raise ValueError(f"xyxy must have the shape (boxes, 4), not {boxes.shape}")
        if isinstance(labels, str):
            labels = [labels]
        count = len(boxes)
        self.xyxy: Array = boxes
        self.scores: Array = (
            np.ones(count) if scores is None else _numbers("scores", scores).ravel()
        )
        self.labels: tuple[str, ...] = ("",) * count if labels is None else tuple(map(str, labels))
        self.ranges: Array = (
            np.full(count, np.nan) if ranges is None else _numbers("ranges", ranges).ravel()
        )
        for name in ("scores", "labels", "ranges"):
            if (given := len(getattr(self, name))) != count:
                raise ValueError(f"there are {count} boxes but {given} {name}")

    def __len__(self) -> int:
        return len(self.xyxy)

    def __getitem__(self, rows: Array) -> Detections:
        """The detections that an array of indices or a boolean mask selects."""
        part = Detections.__new__(Detections)
        part.xyxy, part.scores, part.ranges = self.xyxy[rows], self.scores[rows], self.ranges[rows]
        part.labels = ("",) * len(part.scores)
        if any(self.labels):
            part.labels = tuple(map(self.labels.__getitem__, np.arange(len(self))[rows].tolist()))
        return part

    def __repr__(self) -> str:
        return f"Detections({self.xyxy.tolist()}, {self.scores.tolist()}, {self.labels})"


class Viewpoint:
    """Where the camera is, and how it sees.

    `intrinsics` is 3x3, in the pixels of the boxes. `pose` is 4x4 and takes points from the optical
    frame (x right, y down, z forward) to a fixed one, in metres. `size` is the image's width and
    height. `ground` is (a, b, c, d) with a x + b y + c z + d = 0 on the ground, in the fixed frame.
    """

    def __init__(
        self,
        intrinsics: ArrayLike,
        pose: ArrayLike,
        size: tuple[int, int] | None = None,
        ground: ArrayLike | None = None,
    ) -> None:
        self.intrinsics = _finite("intrinsics", intrinsics, (3, 3))
        self.pose = _finite("pose", pose, (4, 4))
        self.ground = None if ground is None else _finite("ground", ground, (4,))
        self.size: tuple[int, int] | None = None
        if size is not None:
            width, height = _finite("size", size, (2,))
            if min(width, height) < 1:
                raise ValueError(f"size must be a width and a height in pixels, not {size}")
            self.size = int(width), int(height)
        matrix, rotation = self.intrinsics, self.pose[:3, :3]
        if min(matrix[0, 0], matrix[1, 1]) <= 0 or np.abs(matrix[2] - (0, 0, 1)).max() > 1e-6:
            raise ValueError("intrinsics must have positive focal lengths, and 0 0 1 as last row")
        if (
            np.abs(rotation @ rotation.T - np.eye(3)).max() > 0.02
            or np.linalg.det(rotation) < 0
            or np.abs(self.pose[3] - (0, 0, 0, 1)).max() > 1e-6
        ):
            raise ValueError("pose must be a rotation and a translation, with 0 0 0 1 as last row")
        if self.ground is not None and not self.ground[:3].any():
            raise ValueError("ground must have a normal, but its first three numbers are 0")

    def __repr__(self) -> str:
        return f"Viewpoint({self.intrinsics.tolist()}, {self.pose.tolist()})"


@dataclass(frozen=True, eq=False)
class Tracks:
    """The tracks at one stamp, a row each."""

    stamp: float = 0.0
    ids: Array = field(default_factory=lambda: np.empty(0, int))
    xyxy: Array = field(default_factory=lambda: np.empty((0, 4)))
    velocities: Array = field(default_factory=lambda: np.empty((0, 2)))  # of the centre, px/s
    covariances: Array = field(default_factory=lambda: np.empty((0, 2, 2)))  # of the centre, px^2
    scores: Array = field(default_factory=lambda: np.empty(0))
    labels: tuple[str, ...] = ()
    # Each track's row in the detections as they were given, or -1.
    detection_index: Array = field(default_factory=lambda: np.empty(0, int))

    def __post_init__(self) -> None:
        if len(self.detection_index) != len(self.ids):
            object.__setattr__(self, "detection_index", np.full(len(self.ids), -1))

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Explanation:
    """What a filter thinks, for drawing. All positions are in pixels."""

    particles: Array = field(default_factory=lambda: np.empty((0, 2)))
    particle_ids: Array = field(default_factory=lambda: np.empty(0, int))
    links: Array = field(default_factory=lambda: np.empty((0, 2, 2)))
    notes: dict[int, str] = field(default_factory=dict)
