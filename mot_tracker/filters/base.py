"""What the Tracker asks of a filter."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.values import Array, Detections, Explanation, Tracks
from mot_tracker.vision.frame import Frame


@dataclass(frozen=True)
class Observation:
    """One checked input. A filter may keep the detections, but not the frame or the mask."""

    stamp: float  # the caller's; only for labelling the answer
    time: float  # seconds since the first update; never decreases
    gap: float  # seconds since the previous update; may be 0
    detections: Detections | None  # None: the detector did not run
    frame: Frame | None
    mask: Array | None  # the built-in detector's foreground (uint8, 0 or 255), maybe scaled down


class Filter(ABC):
    """A tracking method. Its whole state must survive `copy.deepcopy`."""

    GROUPS: ClassVar[tuple[type, ...]] = ()  # the settings groups that it reads

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        self.rng = rng
        self.next_id = 1
        self.settled: list[Tracks] = []  # the frames that the last update made final

    @abstractmethod
    def update(self, observation: Observation) -> Tracks:
        """Take one input, set `settled`, and answer for the newest frame."""

    @abstractmethod
    def adopt(self, tracks: Tracks, time: float) -> None:
        """Carry on another filter's tracks, as they were at `time`. Called before any update."""

    def flush(self) -> list[Tracks]:
        """The answers for the frames that are not settled yet."""
        return []

    def explain(self) -> Explanation:
        return Explanation()
