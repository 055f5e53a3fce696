"""An object's appearance over its whole life: a few views, each the mean of a second's vectors.

Vectors are of unit length, in NumPy. They are colour signatures, or a network's embeddings.
"""

from __future__ import annotations

import math
from typing import Any, Final

from mot_tracker.core.copying import Immutable, Mutable

_VIEW_SECONDS: Final = 0.7  # of clean detections, in one view
_MOST_VIEWS: Final = 4
_LONGEST_SAMPLE: Final = 0.25  # s that one detection stands for
_SHORTEST_SAMPLE: Final = 0.02


class Query:
    """A vector, or the mean of several, less the `centre` that the stream's vectors share."""

    def __init__(self, vector: Any, centre: Any) -> None:
        self.centre = centre
        self.offset = vector - centre
        self.centre_squared = float(centre.dot(centre))
        self.centre_along_offset = float(centre.dot(self.offset))
        # It is that of a single vector, so that a mean is as far from a view as its vectors are.
        self.length = math.sqrt(max(1 - 2 * self.centre_along_offset - self.centre_squared, 1e-12))


class _ClosedView(Immutable):
    def __init__(self, total: Any, weight: float, time: float) -> None:
        self.total = total  # the weighted sum of its vectors
        self.weight = weight
        self.length = max(math.sqrt(total.dot(total)), 1e-12)
        self.time = time  # of the last of them

    def similarity(self, vector: Any) -> float:
        return float(self.total.dot(vector)) / self.length

    def distance(self, query: Query) -> float:
        """1 less the cosine between the two, as seen from the query's centre."""
        along = self.similarity(query.offset) - query.centre_along_offset
        squared = 1 - 2 * self.similarity(query.centre) + query.centre_squared
        return 1 - along / (query.length * math.sqrt(max(squared, 1e-12)))

    def joined(self, other: _ClosedView) -> _ClosedView:
        weight, time = self.weight + other.weight, max(self.time, other.time)
        return _ClosedView(self.total + other.total, weight, time)


class Views(Mutable):
    def __init__(self, vector: Any, cleanness: float, time: float) -> None:
        self.size = len(vector)
        self._closed: list[_ClosedView] = []
        self._latest: _ClosedView | None = None
        # Of the view that is still being gathered:
        self._weight = cleanness * _SHORTEST_SAMPLE
        self._total = self._weight * vector
        self._seconds = _SHORTEST_SAMPLE
        self.added_at = time

    @property
    def cleanness(self) -> float:
        """From 0 to 1: how much of the object its best view has shown."""
        return 1.0 if self._closed else self._weight / self._seconds

    def add(self, vector: Any, cleanness: float, time: float) -> None:
        """`cleanness` falls from 1 as other boxes or the image's border hide the object."""
        seconds = min(max(time - self.added_at, _SHORTEST_SAMPLE), _LONGEST_SAMPLE)
        self._total = self._total + cleanness * seconds * vector
        self._weight += cleanness * seconds
        self._seconds += seconds
        self.added_at = time
        if self._weight >= _VIEW_SECONDS:
            self._latest = _ClosedView(self._total, self._weight, time)
            self._keep(self._latest)
            self._total, self._weight, self._seconds = 0 * vector, 0.0, 0.0

    def inherit(self, older: Views) -> None:
        if older.size == self.size:
            for view in older._closed:
                self._keep(view)

    def recent(self) -> Any:
        """The mean of its latest vectors, whose similarity to a view is the mean of theirs."""
        latest = self._latest
        if latest is None:
            return self._total / self._weight
        return (self._total + latest.total) / (self._weight + latest.weight)

    def distance(self, query: Query, before: float) -> float:
        """To the nearest view that ended before that time; infinite if none did.

        The view being gathered counts only while there is no other. It often ends half hidden.
        """
        nearest = math.inf
        for view in self._closed:
            if view.time < before:
                nearest = min(nearest, view.distance(query))
        if not self._closed and self.added_at < before:
            nearest = _ClosedView(self._total, self._weight, before).distance(query)
        return nearest

    def _keep(self, view: _ClosedView) -> None:
        """Where there are too many, the two that are most alike become one."""
        views = self._closed
        views.append(view)
        if len(views) > _MOST_VIEWS:
            first, second, most = 0, 1, -math.inf
            for row in range(len(views)):
                for column in range(row + 1, len(views)):
                    similarity = views[row].similarity(views[column].total) / views[column].length
                    if similarity > most:
                        first, second, most = row, column, similarity
            views[first] = views[first].joined(views.pop(second))
