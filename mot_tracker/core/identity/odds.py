"""The log odds that a new track is on a lost object, against a birth. Each cue adds its own."""

from __future__ import annotations

import math
from typing import Any, Final

from mot_tracker.core.box import around
from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.classifier import Classifier, Features
from mot_tracker.core.copying import Mutable
from mot_tracker.core.identity import whereabouts
from mot_tracker.core.identity.gallery import Gallery, LostObject
from mot_tracker.core.identity.whereabouts import Misfit
from mot_tracker.core.labels import labels_differ
from mot_tracker.core.numbers import clamp
from mot_tracker.core.tolerances import GATE, OUTAGE
from mot_tracker.core.track import Track, by_place

_MOMENT: Final = 0.1  # s, added to times that may be 0
_ANYWHERE: Final = 1e12  # px
_MOST_PAIRS: Final = 4096  # beyond so many, each object is looked for only on its course
_LEFT_STANDING: Final = 4.0  # log odds; what stood when the camera turned away is mostly there
_NEXT_IN_LINE: Final = -15.0  # log odds, for one that follows an object that has left, as on a belt
_ROUND_TRIP: Final = 3.0  # s in which an object may get back to where it came in
_LOCKED: Final = -4.0  # the least log odds, before its appearance, that a locked object is back
_IN_ITS_PLACE: Final = math.log(1 + GATE * GATE)  # the `off_course` of so many deviations
_IMPOSSIBLE: Final = math.log(1 + 10.0**2)  # and of ten
_CONFORMING: Final = 0.6  # the share of its neighbours' velocity that a part on a belt has
_UNLIKE: Final = -2.0  # the `appearance` of one that a longer look would not show to be the same
_HOPELESS: Final = -11.0  # log odds that no appearance would make up for


class Candidate:
    def __init__(self, track: Track, lost: LostObject, features: Features) -> None:
        self.track = track
        self.lost = lost
        self.features = features
        self.offset = 0.0  # the log odds that are not fitted
        self.log_odds = 0.0
        self.probability = 0.0  # among all candidates

    @property
    def looks_unlike(self) -> bool:
        return self.features.get("appearance", 0.0) < _UNLIKE


class IdentityOdds(Mutable):
    def __init__(self, classifier: Classifier, calibration: Calibration, gallery: Gallery) -> None:
        self._classifier = classifier
        self._calibration = calibration
        self._gallery = gallery

    def candidates(
        self, new: list[Track], tracks: list[Track], time: float, has_fixed_frame: bool
    ) -> list[Candidate]:
        gallery, index, found = self._gallery.lost_objects(tracks, time), by_place(new), []
        recent = {track: track.appearance.recent() for track in new}
        for lost in gallery:
            old = lost.track
            is_placed = has_fixed_frame and old.metres is not None
            is_telling = old.appearance.has_views or is_placed or old.id == self._gallery.locked
            reach = _ANYWHERE
            if not is_telling or len(new) * len(gallery) > _MOST_PAIRS:
                reach = GATE * whereabouts.reach_of(lost) + whereabouts.usual_diagonal(old)
            for track in index.centred_in(around(old.state.box.x, old.state.box.y, reach, reach)):
                candidate = self._weigh(track, recent[track], lost, time, is_placed)
                if candidate is not None:
                    found.append(candidate)
        return found

    def _weigh(
        self, new: Track, recent: list[Any], lost: LostObject, time: float, is_placed: bool
    ) -> Candidate | None:
        old, relations = lost.track, self._calibration.class_relations
        if old is new or old.history.resolved_at >= new.history.born_at:
            return None  # two that were seen side by side are two objects
        if labels_differ(old.label, new.label) and not relations.are_confused(old.label, new.label):
            return None
        is_locked = old.id == self._gallery.locked
        place = whereabouts.in_metres(new, old, time) if is_placed else None
        was_left = place is not None and whereabouts.was_left_standing(old, new)
        has_looks = old.appearance.has_views and new.appearance.has_views
        is_off_image = old.status.is_deleted or old.drift.is_suspended
        if is_off_image and not (has_looks or was_left or is_locked):
            return None
        # The times are up to the new track's birth. While the view is blocked or turned away, no
        # object can come back, and none is replaced.
        unseen = new.history.born_at - min(old.history.detected_at, new.history.born_at)
        missed = old.history.missed_for + self._gallery.watched - lost.watched
        missed = 0.0 if was_left else clamp(missed - (time - new.history.born_at), 0.0, unseen)
        was_turned_from = old.drift.was_out_of_view and not was_left
        has_left = whereabouts.was_seen_leaving(lost, self._calibration.view)
        blocked = 0.0 if was_turned_from else unseen - missed
        pan = self._gallery.camera_speed * blocked
        misfit = _misfit(new, lost, place, was_left, time, pan)
        farthest = _IN_ITS_PLACE if was_left and not has_looks else _IMPOSSIBLE
        if misfit.off_course > farthest and not (is_locked or was_turned_from):
            return None
        features = {
            "off_course": misfit.off_course,
            "uncertainty": misfit.uncertainty,
            "resizing": misfit.resizing,
            "unseen": math.log(unseen + _MOMENT),
            "unwatched": math.log((unseen + _MOMENT) / (unseen - blocked + _MOMENT)),
            "left": 1.0 if has_left and not was_left else 0.0,
            "out_of_view": 1.0 if was_turned_from else 0.0,
            "score_change": abs(new.history.mean_score - old.history.mean_score),
            "birth_rarity": self._calibration.rates.birth_rarity,
        }
        candidate = Candidate(new, lost, features)
        offset = _LEFT_STANDING if was_left and misfit.off_course < _IN_ITS_PLACE else 0.0
        may_have_turned = has_looks and not has_left and unseen - missed > OUTAGE
        may_have_circled = has_looks and unseen > _ROUND_TRIP and not self._may_be_a_belt()
        is_free = was_left or may_have_turned or may_have_circled
        if not is_free and whereabouts.follows_behind(new, lost, has_left):
            offset = _NEXT_IN_LINE
        log_odds = self._classifier.log_odds(features) + offset
        if is_locked and log_odds < _LOCKED:
            offset += _LOCKED - log_odds
        elif log_odds < _HOPELESS:
            return None
        if has_looks:
            similarities = self._calibration.similarities
            log_ratio, cleanness = similarities.log_ratio(recent, old.appearance.views)
            features["cleanness"] = math.sqrt(min(cleanness, new.appearance.cleanness))
            features["appearance"] = features["cleanness"] * log_ratio
        candidate.offset, candidate.log_odds = offset, self._classifier.log_odds(features) + offset
        return candidate

    def _may_be_a_belt(self) -> bool:
        """Unless the stream has shown objects that look different, and go their own ways."""
        calibration = self._calibration
        is_in_step = calibration.initial_velocity.conformity() > _CONFORMING
        return is_in_step or not calibration.similarities.tell_objects_apart()


def _misfit(
    new: Track, lost: LostObject, place: Misfit | None, was_left: bool, time: float, pan: float
) -> Misfit:
    """In metres where the image cannot say, and else the mean of what both say."""
    if place is not None and (was_left or lost.track.drift.is_suspended):
        return place
    misfit = whereabouts.in_image(new, lost, time, pan)
    if place is not None:
        misfit.off_course = (misfit.off_course + place.off_course) / 2
        misfit.uncertainty = (misfit.uncertainty + place.uncertainty) / 2
        misfit.resizing = (misfit.resizing + place.resizing) / 2
    return misfit
