"""What goes into a tracker and what comes out."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

MAX_BOXES = 4000
MAX_PIXELS = 8192 * 4320
_NOTHING = np.empty(0)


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


def as_label(value: Any) -> str:
    """A class as text. Detectors give class ids as floats too, so 2.0 is the class "2"."""
    if isinstance(value, str):
        return str(value)
    if getattr(value, "shape", None) in ((), (1,)):  # of NumPy or a tensor library
        value = value.item()
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _embeddings(values: ArrayLike, count: int) -> Array | None:
    vectors = _numbers("embeddings", values)
    if count == 0 and vectors.size == 0:
        return None
    if vectors.ndim != 2 or len(vectors) != count or vectors.shape[1] < 2:
        raise ValueError(
            f"embeddings must have the shape ({count}, 2 or more), a row for each box, "
            f"not {vectors.shape}"
        )
    return vectors


def check_distortion(coefficients: Array, model: str) -> None:
    counts = {"equidistant": (4,), "plumb_bob": (4, 5, 8), "rational_polynomial": (8, 12, 14)}
    if coefficients.any() and len(coefficients) not in counts.get(model, ()):
        raise ValueError(
            f"the distortion model {model!r} with {len(coefficients)} coefficients is not supported"
        )


class Detections:
    """One message of a detector.

    `xyxy` is (D, 4): left, top, right and bottom in pixels. Without `scores` every box is certain;
    without `labels` every label is "". `ranges` are the objects' z in the camera's optical frame,
    in metres, NaN where unknown; a detector that finds whole `positions` there gives those, as
    (D, 3). `embeddings` are (D, any length): vectors of any scale that are alike for one object,
    with a row of NaN where unknown. `Detections()` says that the detector saw nothing.
    """

    def __init__(
        self,
        xyxy: ArrayLike = (),
        scores: ArrayLike | None = None,
        labels: Iterable[object] | None = None,
        ranges: ArrayLike | None = None,
        positions: ArrayLike | None = None,
        embeddings: ArrayLike | None = None,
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
        self.labels: tuple[str, ...] = (
            ("",) * count if labels is None else tuple(map(as_label, labels))
        )
        self.positions = None if positions is None else _numbers("positions", positions)
        if self.positions is not None:
            if self.positions.size != 3 * count or self.positions.shape[1:] not in ((), (3,)):
                shape = self.positions.shape
                raise ValueError(f"positions must have the shape ({count}, 3), not {shape}")
            if ranges is not None:
                raise ValueError("give ranges or positions, not both")
            self.positions = self.positions.reshape(-1, 3)
            ranges = self.positions[:, 2]
        self.ranges: Array = (
            np.full(count, np.nan) if ranges is None else _numbers("ranges", ranges).ravel()
        )
        self.embeddings = None if embeddings is None else _embeddings(embeddings, count)
        for name in ("scores", "labels", "ranges"):
            if (given := len(getattr(self, name))) != count:
                raise ValueError(f"there are {count} boxes but {given} {name}")

    def __len__(self) -> int:
        return len(self.xyxy)

    def __getitem__(self, rows: Array) -> Detections:
        """The detections that an array of indices or a boolean mask selects."""
        part = Detections.__new__(Detections)
        part.xyxy, part.scores, part.ranges = self.xyxy[rows], self.scores[rows], self.ranges[rows]
        part.positions = None if self.positions is None else self.positions[rows]
        part.embeddings = None if self.embeddings is None else self.embeddings[rows]
        part.labels = ("",) * len(part.scores)
        if any(self.labels):
            part.labels = tuple(map(self.labels.__getitem__, np.arange(len(self))[rows].tolist()))
        return part

    def __repr__(self) -> str:
        return f"Detections({self.xyxy.tolist()}, {self.scores.tolist()}, {self.labels})"


class Viewpoint:
    """Where the camera is, and how it sees.

    `intrinsics` is 3x3, in the pixels of the boxes. `pose` is 4x4 and takes points from the optical
    frame (x right, y down, z forward) to a fixed one, in metres; without it, metres are in the
    optical frame. `size` is the image's width and height. `ground` is (a, b, c, d) with
    a x + b y + c z + d = 0 on the ground, in the frame of the metres. `distortion` and its model
    are as in sensor_msgs/CameraInfo. `depth` is z in metres over the same view, at any resolution.
    """

    def __init__(
        self,
        intrinsics: ArrayLike,
        pose: ArrayLike | None = None,
        size: tuple[int, int] | None = None,
        ground: ArrayLike | None = None,
        distortion: ArrayLike = (),
        distortion_model: str = "plumb_bob",
        depth: Array | None = None,
    ) -> None:
        self.intrinsics = _finite("intrinsics", intrinsics, (3, 3))
        self.has_pose = pose is not None
        self.pose = np.eye(4) if pose is None else _finite("pose", pose, (4, 4))
        terms = _numbers("distortion", distortion).ravel()
        self.distortion, self.distortion_model = (
            _finite("distortion", terms, terms.shape),
            distortion_model,
        )
        check_distortion(self.distortion, distortion_model)
        self.depth = depth
        if depth is not None and not (
            isinstance(depth, np.ndarray)
            and depth.dtype.kind == "f"
            and depth.ndim == 2
            and depth.size
        ):
            raise ValueError("depth must be an (H, W) array of floats, in metres")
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


@functools.lru_cache(maxsize=256)
def unknown_metres(count: int) -> dict[str, Array]:
    """Read-only and shared, so that tracks without metres cost nothing."""
    shapes: dict[str, tuple[int, ...]] = {
        "positions": (3,),
        "world_velocities": (3,),
        "position_covariances": (3, 3),
        "sizes": (3,),
        "headings": (),
        "world_velocity_covariances": (3, 3),
        "yaws": (),
        "yaw_variances": (),
    }
    return {name: np.broadcast_to(np.nan, (count, *shape)) for name, shape in shapes.items()}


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
    ages: Array = field(default_factory=lambda: _NOTHING)  # s since its id's first detection
    time_since_detection: Array = field(default_factory=lambda: _NOTHING)  # s
    # In metres, in the frame of the viewpoint's pose; NaN where unknown.
    positions: Array = field(default_factory=lambda: _NOTHING)  # (T, 3), of the centre
    world_velocities: Array = field(default_factory=lambda: _NOTHING)  # (T, 3)
    position_covariances: Array = field(default_factory=lambda: _NOTHING)  # (T, 3, 3)
    sizes: Array = field(default_factory=lambda: _NOTHING)  # (T, 3): length, width and height
    viewpoint: Viewpoint | None = None  # of this update, with the image's size and with no depth
    target: int = -1  # the row of the locked object, or -1 while it is not in view
    # In rad, anticlockwise about the up axis from x: its course, which is kept while it stands.
    headings: Array = field(default_factory=lambda: _NOTHING)  # NaN until it has moved
    world_velocity_covariances: Array = field(default_factory=lambda: _NOTHING)  # (T, 3, 3)
    # The direction of its length: the heading, or else the boxes' best guess, either way round.
    yaws: Array = field(default_factory=lambda: _NOTHING)
    yaw_variances: Array = field(default_factory=lambda: _NOTHING)  # rad^2

    def __post_init__(self) -> None:
        count = len(self.ids)
        if len(self.detection_index) != count:
            object.__setattr__(self, "detection_index", np.full(count, -1))
        for name in ("ages", "time_since_detection"):
            if getattr(self, name).shape != (count,):
                object.__setattr__(self, name, np.zeros(count))
        for name, default in unknown_metres(count).items():
            if getattr(self, name).shape != default.shape:
                object.__setattr__(self, name, default)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Array) -> Tracks:
        """The tracks that an array of indices or a boolean mask selects."""
        rows = np.arange(len(self))[rows]
        columns: dict[str, Any] = {
            name: value[rows] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        target = next(iter(np.flatnonzero(rows == self.target).tolist()), -1)
        labels = tuple(self.labels[row] for row in rows) if self.labels else ()
        return Tracks(self.stamp, labels=labels, viewpoint=self.viewpoint, target=target, **columns)


@dataclass(frozen=True, eq=False)
class Explanation:
    """What a filter thinks, for drawing. All positions are in pixels."""

    particles: Array = field(default_factory=lambda: np.empty((0, 2)))
    particle_ids: Array = field(default_factory=lambda: np.empty(0, int))
    links: Array = field(default_factory=lambda: np.empty((0, 2, 2)))
    notes: dict[int, str] = field(default_factory=dict)
