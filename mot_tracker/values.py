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


class Detections:
    """One answer of a detector.

    `xyxy` is (D, 4): left, top, right and bottom in pixels. Without `scores` every box is certain;
    without `labels` every label is "". `Detections()` says that the detector saw nothing.
    """

    def __init__(
        self,
        xyxy: ArrayLike = (),
        scores: ArrayLike | None = None,
        labels: Iterable[object] | None = None,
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
        for name, given in (("scores", len(self.scores)), ("labels", len(self.labels))):
            if given != count:
                raise ValueError(f"there are {count} boxes but {given} {name}")

    def __len__(self) -> int:
        return len(self.xyxy)

    def __getitem__(self, rows: Array) -> Detections:
        """The detections that an array of indices or a boolean mask selects."""
        part = Detections.__new__(Detections)
        part.xyxy, part.scores = self.xyxy[rows], self.scores[rows]
        part.labels = tuple(map(self.labels.__getitem__, np.arange(len(self))[rows].tolist()))
        return part

    def __repr__(self) -> str:
        return f"Detections({self.xyxy.tolist()}, {self.scores.tolist()}, {self.labels})"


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

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False)
class Explanation:
    """What a filter thinks, for drawing. All positions are in pixels."""

    particles: Array = field(default_factory=lambda: np.empty((0, 2)))
    particle_ids: Array = field(default_factory=lambda: np.empty(0, int))
    links: Array = field(default_factory=lambda: np.empty((0, 2, 2)))
    notes: dict[int, str] = field(default_factory=dict)
