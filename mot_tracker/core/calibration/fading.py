"""The one way in which the calibration forgets: every learned number fades towards its prior.

A part asks a `Memory` for counts and means, and only ever adds to them. The tracker's clock fades
them, whether or not anything is in view.
"""

from __future__ import annotations

import math
from typing import Any

from mot_tracker.core.copying import Mutable


class Count(Mutable):
    """A sum that fades towards 0."""

    def __init__(self) -> None:
        self.value = 0.0

    def __deepcopy__(self, memo: Any) -> Any:
        """By hand, since a tracker has hundreds."""
        memo[id(self)] = clone = Count()
        clone.value = self.value
        return clone


class Mean(Mutable):
    """A weighted mean that starts at `prior`, which is worth `prior_weight`, and returns to it."""

    def __init__(self, prior: float, prior_weight: float) -> None:
        self.prior = prior
        self.prior_weight = prior_weight
        self.total = 0.0
        self.weight = 0.0

    def __deepcopy__(self, memo: Any) -> Any:
        memo[id(self)] = clone = Mean(self.prior, self.prior_weight)
        clone.total, clone.weight = self.total, self.weight
        return clone

    @property
    def value(self) -> float:
        return (self.total + self.prior * self.prior_weight) / (self.weight + self.prior_weight)

    def add(self, value: float, weight: float) -> None:
        self.total += weight * value
        self.weight += weight


class Memory(Mutable):
    """Counts and means whose evidence falls to 1/e in `seconds`."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._counts: list[Count] = []
        self._means: list[Mean] = []

    def count(self) -> Count:
        self._counts.append(Count())
        return self._counts[-1]

    def mean(self, prior: float, prior_weight: float) -> Mean:
        self._means.append(Mean(prior, prior_weight))
        return self._means[-1]

    def fade(self, kept: float) -> None:
        for count in self._counts:
            count.value *= kept
        for mean in self._means:
            mean.total *= kept
            mean.weight *= kept


class Memories(Mutable):
    """One memory for each kind of knowledge, by how soon that may change."""

    def __init__(self) -> None:
        self.motion = Memory(2.0)  # how objects and camera move just now
        self.scene = Memory(10.0)  # what kinds of object and clutter there are, and where
        self.detector = Memory(30.0)  # how the detector fares in this scene
        self.appearance = Memory(60.0)  # how alike objects look
        self.camera = Memory(300.0)  # the camera's mount, timing and light
        self.equipment = Memory(3600.0)  # what kind of detector it is
        self._all = [
            self.motion,
            self.scene,
            self.detector,
            self.appearance,
            self.camera,
            self.equipment,
        ]

    def advance(self, gap: float) -> None:
        for memory in self._all:
            memory.fade(math.exp(-gap / memory.seconds))

    def forget_scene(self) -> None:
        """What is known of camera and equipment holds in the next scene too."""
        for memory in (self.motion, self.scene, self.detector):
            memory.fade(0.0)
        # The scene may only have been hidden, and then its objects have to be recognised.
        self.appearance.fade(0.5)
