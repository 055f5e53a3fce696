"""What the Tracker asks of a filter."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.observation import Observation
from mot_tracker.filters.roles.roles import Roles
from mot_tracker.values import Explanation, Tracks


class Filter(ABC):
    """A tracking method. Its whole state must survive `copy.deepcopy`.

    It goes on with the tracks that `roles` hold, which another filter may have started.
    """

    GROUPS: ClassVar[tuple[type, ...]] = ()  # the settings groups that it reads

    def __init__(self, settings: Settings, rng: np.random.Generator, roles: Roles) -> None:
        self.rng, self.roles = rng, roles
        self.settled: list[Tracks] = []  # the frames that the last update made final

    @abstractmethod
    def update(self, observation: Observation) -> Tracks:
        """Take one input, set `settled`, and answer for the newest frame.

        The output's `detection_index` refers to `observation.detections`.
        """

    @abstractmethod
    def follow(self, given: Observation) -> Tracks:
        """Start a track on each of `given.detections`, at the time of the last update.

        The output has all tracks on show. Its `detection_index` refers to those boxes.
        """

    @property
    @abstractmethod
    def locked(self) -> int:
        """The id of the target, or 0."""

    @abstractmethod
    def lock(self, id_: int) -> bool:
        """Make that object the target, or with 0 none. False if no object has the id."""

    @abstractmethod
    def hidden(self, stamp: float) -> Tracks:
        """The lost tracks that are not on show, and the target however long it has been gone."""

    def can_take(self, settings: Settings) -> bool:
        """Whether its own state still means the same under these. If not, a new one takes over."""
        return True

    @abstractmethod
    def configure(self, settings: Settings) -> None:
        """Read its own settings. The roles have theirs already."""

    def flush(self) -> list[Tracks]:
        """The outputs for the frames that are not settled yet."""
        return []

    def hand_over(self) -> list[Tracks]:
        """As `flush`, and leave the roles' tracks with the ids that users know them by."""
        return self.flush()

    def explain(self) -> Explanation:
        return Explanation()
