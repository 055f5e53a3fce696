"""What the Tracker asks of a filter."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.observation import Observation
from mot_tracker.values import Explanation, Tracks


class Filter(ABC):
    """A tracking method. Its whole state must survive `copy.deepcopy`."""

    GROUPS: ClassVar[tuple[type, ...]] = ()  # the settings groups that it reads

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        self.rng = rng
        self.next_id = 1
        self.settled: list[Tracks] = []  # the frames that the last update made final

    @abstractmethod
    def update(self, observation: Observation) -> Tracks:
        """Take one input, set `settled`, and answer for the newest frame.

        The output's `detection_index` refers to `observation.detections`.
        """

    @abstractmethod
    def adopt(self, tracks: Tracks, time: float) -> None:
        """Carry on another filter's tracks, as they were at `time`. Called before any update."""

    @abstractmethod
    def follow(self, given: Observation) -> Tracks:
        """Start a track on each of `given.detections`, at the time of the last update.

        The output has all tracks on show. Its `detection_index` refers to those boxes.
        """

    def flush(self) -> list[Tracks]:
        """The outputs for the frames that are not settled yet."""
        return []

    def explain(self) -> Explanation:
        return Explanation()

    def learned(self) -> dict[str, float | str]:
        """What it has learned from the stream, by name."""
        return {}
