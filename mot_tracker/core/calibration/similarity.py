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
from mot_tracker.core.views import Query, Views

# Distances are taken as logs, in which those of one object are about Gaussian.
_FIRST_SAME: Final = -1.5
_FIRST_OTHER: Final = -0.4  # of two objects
_EMBEDDING_CONTRAST: Final = 1.4  # at most so far above the first, as some networks' vectors crowd
_LEAST_VARIANCE: Final = 0.09
_PRIOR_SAMPLES: Final = 4.0  # that this variance is worth
_DRIFT: Final = 0.3  # an object that was hidden looks less like itself than one that was in view
_CHANGED: Final = 0.05  # the share of objects that then look like any other
_FIRST_CONFUSABLE: Final = 0.003  # the share of pairs of objects that look like one object
_PRIOR_PAIRS: Final = 20.0  # that this share is worth
_FEWEST_PAIRS: Final = 3.0  # of objects, from which their distances say something
_MOST_CENTRING: Final = 0.9  # the share of the stream's mean vector that is taken off each vector
_FEW_OBJECTS: Final = 2.0  # in view, at which half of that is; with one, the mean is that object
_MOST_LOG_RATIO: Final = 8.0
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
        self._confusable = memory.mean(_FIRST_CONFUSABLE, _PRIOR_PAIRS)
        self._objects = memory.mean(0.0, 1.0)  # in view at a time
        self._vectors = memory.count()  # that the mean holds
        self._mean: Any = None
        self._centre: Any = None

    def log_ratio(self, views: Views, vector: Any, before: float) -> float:
        """The log likelihood ratio that the vector is of these views' object, and not another's.

        Only views from `before` that time count. Where a share of the objects look like each
        other, as in a team, a close match says little more than that it is one of those.
        """
        distance = views.distance(self._query(vector), before)
        if distance == math.inf:
            return 0.0
        ratio = math.exp(self._discriminant(self._log(distance)))
        return math.log(_CHANGED + ratio / math.sqrt(1 + self._confusable.value * ratio))

    def tells_objects_apart(self) -> bool:
        """Whether several objects have been seen, and the usual two look clearly different."""
        usual_log_ratio = self._discriminant(self._other.value)
        return self._other.weight > _FEWEST_PAIRS and usual_log_ratio < math.log(_CHANGED)

    def learn(self, views: list[Views], vectors: list[Any], objects: int, time: float) -> None:
        """From some tracks' views, and the vectors of their detections in a scan of `objects`."""
        self._move_centre(vectors, objects)
        for row, vector in enumerate(vectors):
            query = self._query(vector)
            for column, known in enumerate(views):
                distance = known.distance(query, time - _APART if row == column else math.inf)
                if distance < math.inf and row == column:
                    self._add_same(self._log(distance))
                elif distance < math.inf:
                    self._add_other(self._log(distance))

    def _discriminant(self, log_distance: float) -> float:
        """Linear, for two Gaussians. Where all objects look alike, their means meet."""
        other = self._other.value
        same = min(self._same.value + _DRIFT, other)
        slope = (other - same) / max(self._variance.value, _LEAST_VARIANCE)
        return clamp(slope * ((same + other) / 2 - log_distance), -_MOST_LOG_RATIO, _MOST_LOG_RATIO)

    def _query(self, vector: Any) -> Query:
        is_known = self._centre is not None and len(self._centre) == len(vector)
        return Query(vector, self._centre if is_known else 0 * vector)

    def _move_centre(self, vectors: list[Any], objects: int) -> None:
        """What all vectors share, such as the scene's light, tells no object from another."""
        for vector in vectors:
            if self._mean is None or len(self._mean) != len(vector):
                self._mean, self._vectors.value = vector, 0.0
            self._vectors.value += 1
            self._mean = self._mean + (vector - self._mean) / self._vectors.value
        self._objects.add(float(objects), 1.0)
        share = self._objects.value / (self._objects.value + _FEW_OBJECTS)
        self._centre = _MOST_CENTRING * share * self._mean

    def _add_other(self, found: float) -> None:
        self._other.add(found, 1.0)
        if self._same.weight > 1:
            self._confusable.add(1.0 if self._discriminant(found) > 0 else 0.0, 1.0)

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
                total += similarity.log_ratio(known, vector, math.inf)
                most, kinds = max(most, known.cleanness), kinds + 1
        return (total / (1 + _CORRELATION) if kinds == 2 else total), most

    def is_sample_due(self, time: float) -> bool:
        return time - self._sampled_at >= _SAMPLE_INTERVAL

    def tell_objects_apart(self) -> bool:
        return self.colours.tells_objects_apart() or self.embeddings.tells_objects_apart()

    def learn(self, tracks: list[Track], scan: Scan) -> None:
        """After the association, and before the tracks take in their detections."""
        if not self.is_sample_due(scan.time):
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
            if vectors:
                similarity.learn(views, vectors, len(clear), scan.time)


def _is_sample(track: Track) -> bool:
    detection = track.match.own_detection
    if detection is None or (detection.colours is None and detection.embedding is None):
        return False
    return track.id > 0 and not track.history.misses and detection.hidden_share < _HIDDEN
