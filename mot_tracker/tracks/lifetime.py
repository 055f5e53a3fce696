"""When a track is shown, and when it ends."""

from __future__ import annotations

import numpy as np

from mot_tracker.declare import setting, settings_group
from mot_tracker.motion.boxes import area, to_xyxy
from mot_tracker.motion.gaussian import BOX, CENTRE, SIZE, Belief
from mot_tracker.motion.pace import REVIEW
from mot_tracker.motion.pairs import touching
from mot_tracker.tracks.census import Census
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.view import View
from mot_tracker.tracks.weights import Measures, Weights
from mot_tracker.values import Array

_CHECKED = 0.5  # seconds that may pass between two looks at a track that only the image follows
_IN_VIEW = 0.5  # a track that only the image follows is hidden once less of it is in the image
_CHANCE_MEETINGS = 0.3  # with clutter, up to which a missed track without an id is kept


@settings_group("tracks")
class LifetimeSettings:
    birth_score: float = setting(
        0.3, "A detection above this score may start a track.", range=(0, 1)
    )
    confirmation: float = setting(
        0.7,
        "A track gets its id once its scores' excess over `tracks.birth_score` adds up to this. "
        "While both are left as they are, the stream decides instead.",
        range=(0, 100),
    )
    memory: float = setting(
        4.0, "How long a lost track can still be recovered.", range=(0, 3600), unit="s"
    )
    long_memory: float = setting(
        30.0,
        "The same for one that the camera turned from, or whose looks tell it from all others.",
        range=(0, 3600),
        unit="s",
    )
    coast: float = setting(
        1.0,
        "The longest that a lost track is shown; it is hidden sooner if poorly located.",
        range=(0, 3600),
        unit="s",
    )

    @property
    def longest(self) -> float:
        """`long_memory`, unless `memory` alone was shortened, which then holds for all."""
        usual = LifetimeSettings
        only_memory = self.memory < usual.memory and self.long_memory == usual.long_memory
        return self.memory if only_memory else self.long_memory


class Lifetime:
    def __init__(
        self, settings: LifetimeSettings, weights: Weights, census: Census, view: View
    ) -> None:
        self._settings, self._weights, self._census, self._view = settings, weights, census, view
        self._swept = self._judged = -np.inf

    def survivors(self, roster: Roster, belief: Belief, time: float) -> Array:
        """Which tracks (T,) go on."""
        settings = self._settings
        alive = time - roster.followed <= settings.memory
        roster.followed[roster.away] = time
        if time - self._swept < REVIEW or not np.count_nonzero(roster.misses + roster.away):
            return np.asarray(alive)
        self._swept, missed, unseen = time, roster.misses > 0, time - roster.seen
        alive &= ~missed | roster.away | ~self._view.has_left(to_xyxy(belief.mean[:, BOX]))
        alive &= ~roster.away | (
            (unseen <= max(settings.longest, settings.memory)) & (roster.ids > 0)
        )
        # A track on trial is kept while a detection where it is expected would still prove much.
        rows = (missed & (roster.ids == 0) & (roster.misses > 1)).nonzero()[0]
        if len(rows):
            areas = (belief.mean[:, 2] * belief.mean[:, 3])[rows]
            spread = np.sqrt(belief.variance[:, 0] * belief.variance[:, 1])[rows]
            searched = 1 + 8 * np.pi * spread / areas
            crowd = self._census.density(areas, self._view.area, 1.0)
            alive[rows] &= crowd * unseen[rows] * searched / 3 < _CHANCE_MEETINGS
        return np.asarray(alive)

    def visible(self, roster: Roster, belief: Belief, time: float, answered: bool) -> Array:
        """Which tracks (T,) are shown: the present ones, and lost ones while well located.

        Only an answer of the detector is news of a lost track, so the verdict holds until the next.
        """
        shown = roster.misses == 0
        just_lost = np.count_nonzero(roster.misses[roster.shown] == 1)
        if answered and (just_lost or time - self._judged >= REVIEW):
            self._judged = time
            rows, measures = self.coasting(roster, belief, time)
            if len(rows):
                shown[rows] = self._weights.odds(measures) > 0
        else:
            shown |= roster.shown & (time - roster.seen <= self._settings.coast)
        unseen = (shown & (roster.seen < time)).nonzero()[0]
        if len(unseen):
            lately = time - roster.followed[unseen] <= self._settings.coast + _CHECKED
            shown[unseen] = lately & ~roster.away[unseen]
        if len(unseen) and self._view.size:
            within = self._view.share_within
            leaving = unseen[within(to_xyxy(belief.mean.take(unseen, 0)[:, BOX])) < _IN_VIEW]
            if len(leaving):  # a box that the detector itself puts outside the image stays
                shown[leaving] &= within(roster.box[leaving]) < _IN_VIEW
        return np.asarray(shown & (roster.ids > 0))

    def coasting(self, roster: Roster, belief: Belief, time: float) -> tuple[Array, Measures]:
        """The lost tracks that may be shown, and what says whether each box is on its target."""
        present, unseen = roster.misses == 0, time - roster.seen
        rows = (
            ~present & (roster.ids > 0) & ~roster.away & (unseen <= self._settings.coast)
        ).nonzero()[0]
        if not len(rows):
            return rows, {}
        boxes = to_xyxy(belief.mean[:, BOX])
        lost = boxes.take(rows, 0)
        relative = belief.variance[:, CENTRE] / np.square(belief.mean[:, SIZE])
        spread = (relative[:, 0] + relative[:, 1])[rows]
        hidden, _, shared = touching(lost, boxes.compress(present, 0))
        return rows, {
            "base": 1.0,
            "spread": np.log(spread + 1e-3) / 2,
            "covered": np.minimum(np.bincount(hidden, shared, len(rows)) / area(lost), 1),
            "outside": 1 - self._view.share_within(lost),
            "cut": roster.is_cut[rows],
            "misses": np.log(roster.misses[rows]),
            "images": roster.has_signature[rows],
            "score_worth": self._census.score_worth(roster.usual_score[rows]),
            "returning": self._census.returning,
            "regularity": np.log(roster.hits[rows] / (roster.hits[rows] + roster.gaps[rows])),
        }
