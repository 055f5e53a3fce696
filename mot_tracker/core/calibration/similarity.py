"""What a distance between two appearances is worth, as the stream shows it.

Two tracks in one image are two objects, and one track a second apart is one. So the stream labels
its own samples, whatever made the vectors, and however alike its objects are.
"""

from __future__ import annotations

import math
from typing import Any, Final

from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.copying import Mutable
from mot_tracker.core.numbers import clamp, square
from mot_tracker.core.scan import Scan
from mot_tracker.core.track import Track
from mot_tracker.core.views import Views

# Distances are taken as logs, in which those of one object are about Gaussian.
_FIRST_SAME: Final = -1.5
_FIRST_OTHER: Final = -0.6  # of two objects
_EMBEDDING_CONTRAST: Final = 1.4  # at most so far above the first, as some networks' vectors crowd
_LEAST_VARIANCE: Final = 0.09
_PRIOR_SAMPLES: Final = 4.0  # that this variance is worth
_MOST_LOG_RATIO: Final = 8.0  # some strangers look the same, and some objects do not
_CORRELATION: Final = 0.6  # between what colours and embeddings say
_SAMPLE_INTERVAL: Final = 0.2  # s
_APART: Final = 0.5  # s between a view and a detection that is compared with it
_MOST_SAMPLED: Final = 4  # tracks in a scan; this bounds the cost
_HIDDEN: Final = 0.5  # the hidden share from which a box is no sample


class Similarity(Mutable):
    """For one kind of vector. Distances under `finest` are all the same."""

    def __init__(self, memory: Memory, finest: float, first_contrast: float) -> None:
        self._finest = finest
        self._first_contrast = first_contrast
        self._same = memory.mean(_FIRST_SAME, 0.3)
        self._variance = memory.mean(_LEAST_VARIANCE, _PRIOR_SAMPLES)
        self._other = memory.mean(_FIRST_OTHER, 1.0)

    def log_ratio(self, distance: float) -> float:
        """The log of how much likelier it is for one object than for two, as a linear discriminant.

        Where objects look alike, the two means meet, and no distance says anything.
        """
        same, other = self._same.value, self._other.value
        slope = max(other - same, 0.0) / max(self._variance.value, _LEAST_VARIANCE)
        log_ratio = slope * ((same + other) / 2 - self._log(distance))
        return clamp(log_ratio, -_MOST_LOG_RATIO, _MOST_LOG_RATIO)

    def learn(self, views: list[Views], vectors: list[Any], time: float) -> None:
        """From some tracks' views, and the vectors of their detections in one scan."""
        for row, vector in enumerate(vectors):
            for column, known in enumerate(views):
                distance = known.distance(vector, time - _APART if row == column else math.inf)
                if distance < math.inf and row == column:
                    self._add_same(self._log(distance))
                elif distance < math.inf:
                    self._other.add(self._log(distance), 1.0)

    def _log(self, distance: float) -> float:
        return math.log(max(distance, 0.0) + self._finest)

    def _add_same(self, found: float) -> None:
        self._same.add(found, 1.0)
        self._variance.add(square(found - self._same.value), 1.0)
        self._other.prior = min(self._same.value + self._first_contrast, _FIRST_OTHER)


class Similarities(Mutable):
    def __init__(self, memory: Memory) -> None:
        self.colours = Similarity(memory, 0.02, math.inf)
        self.embeddings = Similarity(memory, 1e-3, _EMBEDDING_CONTRAST)
        self._sampled_at = -math.inf
        self._turn = 0

    def log_ratio(self, vectors: list[Any], views: list[Views | None]) -> tuple[float, float]:
        """That colours and embedding are of the object with these views, and how clean those are.

        The cleanness is 0 if there is nothing to compare.
        """
        total, most, kinds = 0.0, 0.0, 0
        for kind, similarity in enumerate([self.colours, self.embeddings]):
            vector, known = vectors[kind], views[kind]
            if vector is not None and known is not None and known.size == len(vector):
                total += similarity.log_ratio(known.distance(vector, math.inf))
                most, kinds = max(most, known.cleanness), kinds + 1
        return (total / (1 + _CORRELATION) if kinds == 2 else total), most

    def learn(self, tracks: list[Track], scan: Scan) -> None:
        """After the association, and before the tracks take in their detections."""
        if scan.time - self._sampled_at < _SAMPLE_INTERVAL:
            return
        self._sampled_at, self._turn = scan.time, self._turn + _MOST_SAMPLED - 1
        clear = [track for track in tracks if _is_sample(track)]
        first = self._turn % max(len(clear), 1)
        clear = clear[first:] + clear[:first]
        for kind, similarity in enumerate([self.colours, self.embeddings]):
            views: list[Views] = []
            vectors: list[Any] = []
            label = ""
            for track in clear:
                own, detection = track.appearance.views[kind], track.match.detection
                vector = None if detection is None else detection.vector(kind)
                if own is None or vector is None or len(vector) != own.size:
                    continue
                if not views or (track.label == label and own.size == views[0].size):
                    label = track.label
                    views.append(own)
                    vectors.append(vector)
                if len(views) == _MOST_SAMPLED:
                    break
            similarity.learn(views, vectors, scan.time)


def _is_sample(track: Track) -> bool:
    detection = track.match.own_detection
    if detection is None or (detection.colours is None and detection.embedding is None):
        return False
    return track.id > 0 and not track.history.misses and detection.hidden_share < _HIDDEN
