"""What an image likelihood must offer to the particle filters."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

from mot_tracker.declare import Settings
from mot_tracker.values import Array
from mot_tracker.vision.frame import Frame

# Log likelihoods (R, N) of the states (R, N, 6) of the tracks in rows (R,).
Scorer = Callable[[Array, Array], Array]


class ImageModel(ABC):
    """The looks of every track, a row each."""

    def __init__(self, settings: Settings) -> None:  # noqa: B027
        pass

    @abstractmethod
    def add(self, count: int) -> None:
        """Append rows for new tracks, which have not been seen yet."""

    @abstractmethod
    def keep(self, rows: Array) -> None:
        """Drop every row that the boolean mask `rows` does not select."""

    @abstractmethod
    def learn(self, frame: Frame, cxwh: Array, share: Array) -> None:
        """Blend `share` (T,) of what is in each box (T, 4) into the model; 0 leaves a row alone.

        A row that has not been seen yet takes all of it.
        """

    @abstractmethod
    def scorer(self, frame: Frame, cxwh: Array, wanted: Array) -> Scorer:
        """Prepare to score states near the predicted boxes of the rows in the mask `wanted`.

        The scorer is asked about those rows only. A row that has not been seen yet scores 0.
        """
