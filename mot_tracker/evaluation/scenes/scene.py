"""A generated sequence: frames with ground truth, drawn on demand."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mot_tracker.values import Detections, Viewpoint


class SceneFrame(NamedTuple):
    """One BGR image, what a detector finds in it, and where the objects really are."""

    stamp: float
    image: np.ndarray
    detections: Detections
    truth_ids: np.ndarray
    truth_xyxy: np.ndarray
    viewpoint: Viewpoint | None = None  # of a camera that moves
    truth_states: np.ndarray | None = None  # centre and velocity in its frame of ids 1, 2, ...


@dataclass(frozen=True)
class Scene:
    """`length` frames of `size` (width, height) at `rate` Hz. Every pass gives the same frames."""

    rate: float
    size: tuple[int, int]
    length: int
    frame: Callable[[int], SceneFrame]

    def __len__(self) -> int:
        return self.length

    def __iter__(self) -> Iterator[SceneFrame]:
        return map(self.frame, range(self.length))
