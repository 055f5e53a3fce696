"""What an image likelihood must offer to the particle filters."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.values import Array
from mot_tracker.vision.frame import Frame

# Log likelihoods (R, N) of the states (R, N, 6) of the tracks in rows (R,).
Scorer = Callable[[Array, Array], Array]
Template = TypeVar("Template")


class ImageModel(ABC):
    """Each track owns a template of its appearance, whose fields are arrays.

    Methods get the templates and the boxes `cxwh` (T, 4) of all tracks, in one order.
    """

    def __init__(self, settings: Settings) -> None:  # noqa: B027
        pass

    @abstractmethod
    def new_template(self) -> Any:
        """That of a track which has not been seen yet."""

    @abstractmethod
    def learn(self, frame: Frame, templates: list[Any], cxwh: Array, share: Array) -> None:
        """Blend `share` (T,) of what is in each box into its template; 0 leaves that alone.

        One that has not been seen yet takes all of it.
        """

    @abstractmethod
    def scorer(self, frame: Frame, templates: list[Any], cxwh: Array, wanted: Array) -> Scorer:
        """Prepare to score states near the predicted boxes of the rows in the mask `wanted`.

        The scorer is asked about those rows only. One that has not been seen yet scores 0.
        """


def stacked(templates: Sequence[Template], rows: Array) -> Template:
    """One template whose fields have a row for each of `rows`, so that one call serves them all."""
    fields = zip(*(vars(templates[row]).values() for row in rows), strict=True)
    return type(templates[0])(*map(np.array, fields))


def store(stack: Template, templates: Sequence[Template], rows: Array) -> None:
    """The reverse of `stacked`."""
    for name, values in vars(stack).items():
        for row, value in zip(rows, values, strict=True):
            setattr(templates[row], name, value.copy())
