"""One object that is being followed, and all that is known of it."""

from __future__ import annotations

import math
from typing import Any, Final

from mot_tracker.core.colours import Colours
from mot_tracker.core.copying import Mutable
from mot_tracker.core.labels import vote, winner
from mot_tracker.core.motion.dynamics import Dynamics
from mot_tracker.core.motion.kalman import FlowUpdate, Measurement, State
from mot_tracker.core.motion.warp import Drift
from mot_tracker.core.neighbours import BoxIndex
from mot_tracker.core.scan import Detection
from mot_tracker.core.statistics.shapes import ShapeStatistics, shape_of
from mot_tracker.core.world.metric_state import MetricState

_SCORE_RATE: Final = 0.05  # per detection, of the mean score
_CHROMA_RATE: Final = 0.08  # per detection, as for its colours


class Track(Mutable):
    """Times are the tracker's clock, in seconds."""

    def __init__(
        self, serial: int, detection: Detection, time: float, state: State, dynamics: Dynamics
    ) -> None:
        # Identity
        self.serial = serial  # in order of birth; it never changes, as an id may
        self.id = 0  # 0 while the track is tentative
        self.votes = vote({}, detection.label, detection.score)
        self.label = detection.label
        self.existence = 0.5  # the probability that it is on a real object
        self.is_held_back = False  # only that has kept it from being confirmed
        self.is_shown = False
        self.is_deleted = False

        # Motion
        self.state = state  # the latest estimate
        self.previous = state  # the estimate at the end of the last update
        self.predicted = state  # this update's, before any detection
        self.dynamics = dynamics
        self.drift = Drift()
        self.metres: MetricState | None = None  # once a viewpoint has come
        self.flow: FlowUpdate | None = None
        self.guessed_velocity = (0.0, 0.0)  # its neighbours' at its birth, in sizes/s

        # This update's evidence
        self.detection: Detection | None = detection
        self.shares_detection = False
        self.measurement: Measurement | None = None
        self.occlusion = 0.0  # the share of its detection that others overlap
        self.is_image_only = False  # the detector is silent, and only the images follow it

        # History
        self.hits = 1  # detections of its own
        self.misses = 0  # scans without it, in a row, while it was in view
        self.track_score = 0.0  # the evidence gathered towards confirmation
        self.losses = 0.0  # misses straight after a hit, fading
        self.expected_losses = 0.0  # by the class and score of those hits
        self.twin_time = 0.0  # s for which it has lain on a better track
        self.born_at = time
        self.first_seen = time  # the same, of the first track that had its id
        self.found_at = time  # the start of its present run of detections
        self.detected_at = time  # alone or in a merged box
        self.resolved_at = time  # when a detection last showed that it is really there
        self.followed_at = time  # when it was last detected, seen in the image, or out of view
        self.is_out_of_view = False  # because the camera has turned from it
        self.was_out_of_view = False  # at any time since its last detection

        # Its first detection
        self.first_box = detection.box
        self.entry = detection.border

        # Its last detection
        self.detected_box = detection.box
        self.is_truncated = detection.is_truncated
        self.border = detection.border
        self.is_merged = False  # that detection held other tracks too
        self.score = detection.score
        self.given_score = detection.given_score
        self.mean_score = detection.score

        # Appearance
        self.shape = shape_of(detection.box)  # a running mean
        self.colours = None if detection.colours is None else Colours(detection.colours)
        self.chroma = detection.chroma

        # What a particle filter keeps
        self.ambiguous_at = -math.inf  # when a Gaussian last failed to hold its evidence
        self.particles: Any = None
        self.template: Any = None  # of the image likelihood
        self.filter_state: Any = None

    @property
    def own_detection(self) -> Detection | None:
        """This update's detection, unless it holds other tracks too."""
        return None if self.shares_detection else self.detection

    def hit(self, detection: Detection, time: float) -> None:
        self._found(time, is_merged=False)
        self.resolved_at = time
        self.hits += 1
        self.detected_box, self.is_truncated = detection.box, detection.is_truncated
        self.border = detection.border
        self.score, self.given_score = detection.score, detection.given_score
        self.mean_score += max(1 / self.hits, _SCORE_RATE) * (self.score - self.mean_score)
        if detection.label:
            self.votes = vote(self.votes, detection.label, detection.score)
            self.label = winner(self.votes)
        if detection.colours is not None:
            share, (red, blue) = max(1 / self.hits, _CHROMA_RATE), self.chroma
            found = detection.chroma
            self.chroma = (red + share * (found[0] - red), blue + share * (found[1] - blue))
            self.colours = (
                Colours(detection.colours)
                if self.colours is None
                else self.colours.updated(detection.colours, self.hits, self.occlusion)
            )

    def hit_merged(self, time: float) -> None:
        self._found(time, is_merged=True)

    def miss(self) -> None:
        """Out of view it is lost, but further misses say nothing."""
        self.is_merged = False
        if self.is_out_of_view:
            self.was_out_of_view = True
        if not self.is_out_of_view or not self.misses:
            self.misses += 1

    def take_over(self, lost: Track) -> None:
        """This track turns out to be on the object of a lost one, which ends."""
        self.id, self.born_at, self.first_seen = lost.id, lost.born_at, lost.first_seen
        self.votes, self.label = lost.votes, lost.label
        lost.id, lost.is_deleted = 0, True

    def swap_ids(self, other: Track) -> None:
        self.id, other.id = other.id, self.id
        self.born_at, other.born_at = other.born_at, self.born_at
        self.first_seen, other.first_seen = other.first_seen, self.first_seen

    def _found(self, time: float, is_merged: bool) -> None:
        self.is_merged, self.was_out_of_view = is_merged, False
        if self.misses:
            self.found_at = time
        self.misses = 0
        self.detected_at = time
        self.followed_at = time


def by_place(tracks: list[Track]) -> BoxIndex[Track]:
    """An index of where their boxes are now."""
    return BoxIndex(tracks, [track.state.box for track in tracks])


def learn_shapes(
    tracks: list[Track], shapes: ShapeStatistics, time: float, interval: float
) -> None:
    if interval > 0:
        for track in tracks:
            if track.measurement is not None:
                shapes.observe(track.shape, track.state.box, time - track.born_at, interval)
        shapes.finish_scan(interval)
