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


@dataclass(frozen=True)
class Rig:
    """Cameras on one robot that film the same objects at the same stamps."""

    cameras: dict[str, Scene]  # by name
    mounts: dict[str, np.ndarray]  # 4x4, from each one's optical frame to the robot's
    poses: np.ndarray  # (frames, 4, 4), from the robot's frame to the fixed one
    places: np.ndarray  # (frames, objects, 2), on the floor, of the ids 1, 2, ...
    label: str  # of the objects
