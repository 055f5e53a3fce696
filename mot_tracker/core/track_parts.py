"""The parts of a track. Each is written by one role of the update loop, and read by any."""

from __future__ import annotations

import math
from copy import deepcopy
from typing import Any, Final

from mot_tracker.core.colours import LEARNING_RATE, Colours
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.kalman import FlowUpdate, Measurement
from mot_tracker.core.scan import Detection
from mot_tracker.core.shape import shape_of
from mot_tracker.core.views import Views

_SCORE_RATE: Final = 0.05  # per detection, of the mean score


class Match(Mutable):
    """What the association has found for a track in this update."""

    def __init__(self, detection: Detection | None) -> None:
        self.detection = detection
        self.shares_detection = False
        self.measurement: Measurement | None = None
        self.occlusion = 0.0  # the share of its last detection that others overlap
        self.flow: FlowUpdate | None = None
        self.is_image_only = False  # no detector looks for it, so only the images follow it

    @property
    def own_detection(self) -> Detection | None:
        """The detection, unless it holds other tracks too."""
        return None if self.shares_detection else self.detection

    def clear(self) -> None:
        self.detection, self.shares_detection = None, False
        self.measurement, self.flow, self.is_image_only = None, None, False


class History(Mutable):
    """A track's detections so far. Times are the tracker's clock, in seconds."""

    def __init__(self, detection: Detection, time: float) -> None:
        self.hits = 1  # detections of its own
        self.misses = 0  # scans without it, in a row, while it was in view
        self.missed_for = 0.0  # s of those scans, as far as they had any detection at all
        self.is_reidentified = False  # it has taken the id of an earlier track
        self.is_given = False  # a user gave its box, and no detector has found it since
        self.born_at = time
        self.found_at = time  # the start of its present run of detections
        self.detected_at = time  # alone or in a merged box
        self.resolved_at = time  # when a detection last showed that it is really there
        self.first_box = detection.box
        self.entry = detection.border
        # Of its last detection:
        self.detected_box = detection.box
        self.is_truncated = detection.is_truncated
        self.border = detection.border
        self.is_merged = False  # that detection held other tracks too
        self.score = detection.score
        self.given_score = detection.given_score
        self.mean_score = detection.score

    def count_hit(self, detection: Detection, time: float) -> None:
        self.count_merged_hit(time)
        self.is_merged, self.resolved_at = False, time
        self.hits += 1
        self.detected_box, self.is_truncated = detection.box, detection.is_truncated
        self.border = detection.border
        self.score, self.given_score = detection.score, detection.given_score
        self.mean_score += max(1 / self.hits, _SCORE_RATE) * (self.score - self.mean_score)

    def count_merged_hit(self, time: float) -> None:
        if self.misses:
            self.found_at = time
        self.is_merged, self.is_given, self.misses, self.detected_at = True, False, 0, time
        self.missed_for = 0.0


class Status(Mutable):
    """Where a track is in its life, between its birth and its deletion."""

    def __init__(self, time: float) -> None:
        self.is_shown = False
        self.is_deleted = False
        self.confirmed_at = math.inf  # it may then wait for its id
        self.track_score = 0.0  # the evidence gathered towards confirmation
        self.existence = 0.5  # the probability that it is on a real object
        self.is_held_back = False  # only a low existence has kept it from being confirmed
        self.losses = 0.0  # misses straight after a hit, fading
        self.expected_losses = 0.0  # by the class and score of those hits
        self.duplicate_time = 0.0  # s for which it has lain on a better track
        self.followed_at = time  # when it was last detected, seen in the image, or out of view


class Appearance(Mutable):
    """What a track's detections look like: running means, and views from its whole life."""

    def __init__(self, detection: Detection, time: float) -> None:
        self.shape = shape_of(detection.box)
        self.colours = None if detection.colours is None else Colours(detection.colours)
        self.chroma = detection.chroma
        self.views: list[Views | None] = [None, None]  # of its colours, and of its embeddings
        self.has_views = False
        self._add_to_views(detection, time)

    @property
    def cleanness(self) -> float:
        return max([0.0 if views is None else views.cleanness for views in self.views])

    def recent(self) -> list[Any]:
        return [None if views is None else views.recent() for views in self.views]

    def inherit(self, older: Appearance) -> None:
        for kind, views in enumerate(older.views):
            own = self.views[kind]
            if own is not None and views is not None:
                own.inherit(views)
            elif views is not None:
                self.views[kind], self.has_views = deepcopy(views), True

    def learn(self, detection: Detection, hits: int, occlusion: float, time: float) -> None:
        self._add_to_views(detection, time)
        if detection.colours is None:
            return
        share, (red, blue) = max(1 / hits, LEARNING_RATE), self.chroma
        found = detection.chroma
        self.chroma = (red + share * (found[0] - red), blue + share * (found[1] - blue))
        self.colours = (
            Colours(detection.colours)
            if self.colours is None
            else self.colours.updated(detection.colours, hits, occlusion)
        )

    def _add_to_views(self, detection: Detection, time: float) -> None:
        if detection.colours is None and detection.embedding is None:
            return
        cleanness, self.has_views = detection.cleanness, True
        for kind, views in enumerate(self.views):
            vector = detection.vector(kind)
            if vector is not None and (views is None or views.size != len(vector)):
                self.views[kind] = Views(vector, cleanness, time)
            elif vector is not None and views is not None:
                views.add(vector, cleanness, time)


class Sampling(Mutable):
    """What a particle filter keeps of a track. A change of filter starts it afresh."""

    def __init__(self) -> None:
        self.ambiguous_at = -math.inf  # when a Gaussian last failed to hold its evidence
        self.particles: Any = None
        self.template: Any = None  # of the image likelihood
        self.filter_state: Any = None
