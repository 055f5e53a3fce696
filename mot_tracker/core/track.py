"""One object that is being followed, and all that is known of it."""

from __future__ import annotations

from mot_tracker.core.copying import Mutable
from mot_tracker.core.labels import vote, winner
from mot_tracker.core.motion.dynamics import Dynamics
from mot_tracker.core.motion.kalman import State
from mot_tracker.core.motion.warp import Drift
from mot_tracker.core.neighbours import BoxIndex
from mot_tracker.core.scan import Detection
from mot_tracker.core.track_parts import Appearance, History, Match, Sampling, Status
from mot_tracker.core.world.metric_state import MetricState


class Track(Mutable):
    def __init__(
        self, serial: int, detection: Detection, time: float, state: State, dynamics: Dynamics
    ) -> None:
        self.serial = serial  # in order of birth; it never changes, as an id may
        self.id = 0  # 0 while the track is tentative
        self.first_seen = time  # by the first track that had its id
        self.votes = vote({}, detection.label, detection.score)
        self.label = detection.label

        self.state = state  # the latest estimate
        self.previous = state  # the estimate at the end of the last update
        self.predicted = state  # this update's, before any detection
        self.dynamics = dynamics
        self.drift = Drift()
        self.metres: MetricState | None = None  # once a viewpoint has come

        self.match = Match(detection)
        self.history = History(detection, time)
        self.status = Status(time)
        self.appearance = Appearance(detection, time)
        self.sampling = Sampling()

    def hit(self, detection: Detection, time: float) -> None:
        self.history.count_hit(detection, time)
        self.status.followed_at, self.drift.was_out_of_view = time, False
        self.appearance.learn(detection, self.history.hits, self.match.occlusion, time)
        if detection.label:
            self.votes = vote(self.votes, detection.label, detection.score)
            self.label = winner(self.votes)

    def hit_merged(self, time: float) -> None:
        self.history.count_merged_hit(time)
        self.status.followed_at, self.drift.was_out_of_view = time, False

    def miss(self, watched: float) -> None:
        """For `watched` seconds the detector saw other things. Out of view, a miss says nothing."""
        history, drift = self.history, self.drift
        history.is_merged = False
        if drift.is_out_of_view:
            drift.was_out_of_view = True
        else:
            history.missed_for += watched
        if not drift.is_out_of_view or not history.misses:
            history.misses += 1

    def inherit(self, lost: Track) -> None:
        """This track turns out to be on the object of a lost one."""
        self.id, self.first_seen = lost.id, lost.first_seen
        self.history.born_at, self.history.is_reidentified = lost.history.born_at, True
        self.votes, self.label = lost.votes, lost.label
        self.appearance.inherit(lost.appearance)

    def take_over(self, lost: Track) -> None:
        """The same for one that is still alive, and now ends."""
        self.inherit(lost)
        lost.id, lost.status.is_deleted = 0, True

    def swap_ids(self, other: Track) -> None:
        self.id, other.id = other.id, self.id
        self.first_seen, other.first_seen = other.first_seen, self.first_seen
        self.history.born_at, other.history.born_at = other.history.born_at, self.history.born_at
        own, its = self.appearance, other.appearance
        own.views, its.views = its.views, own.views
        own.has_views, its.has_views = its.has_views, own.has_views


def by_place(tracks: list[Track]) -> BoxIndex[Track]:
    """An index of where their boxes are now."""
    return BoxIndex(tracks, [track.state.box for track in tracks])
