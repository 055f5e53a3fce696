"""Re-identification: one assignment of new tracks to lost objects, or to births."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.association.assignment import assign
from mot_tracker.core.identity.gallery import Gallery
from mot_tracker.core.identity.odds import Candidate
from mot_tracker.core.numbers import clamp
from mot_tracker.core.track import Track

_LIKELY: Final = 0.5  # the probability from which a track takes an id once it cannot wait
_SURE: Final = 0.9  # and at once; also the least for a locked id, or in place of a track's own
_UNLIKELY: Final = 0.4  # of being any lost object; below it, a track is a birth without waiting
_LONGEST_WAIT: Final = 0.6  # s
_YOUNG: Final = 1.5  # s for which a track's new id may give way to an old one
_ROUNDS: Final = 5
_MOST_LOG_ODDS: Final = 30.0


def unsettled(tracks: list[Track], locked: int, time: float) -> list[Track]:
    """Those with an id of their own that a better look may yet show to be a lost object."""
    is_target_lost = locked > 0 and not any(t.id == locked and not t.history.misses for t in tracks)
    return [
        track
        for track in tracks
        if track.id
        and track.id != locked
        and track.match.own_detection is not None
        and track.appearance.has_views
        and not track.history.is_reidentified
        and (is_target_lost or time - track.history.born_at < _YOUNG)
    ]


def decide(
    new: list[Track], candidates: list[Candidate], gallery: Gallery, time: float
) -> list[Track]:
    """Give back the ids that are likely enough, and return the tracks that are births.

    A track that is neither keeps waiting. Only an appearance can grow clearer meanwhile.
    """
    _set_probabilities(candidates)
    chances: dict[Track, float] = {}
    for one in candidates:
        if not one.looks_unlike:
            chances[one.track] = chances.get(one.track, 0.0) + one.probability
    accepted = [one for one in candidates if _is_accepted(one, gallery.locked, time)]
    rows, columns = (
        [one.track.serial for one in accepted],
        [one.lost.track.serial for one in accepted],
    )
    for index in assign(rows, columns, [one.probability for one in accepted]):
        gallery.give_back(accepted[index].lost, accepted[index].track)
    births: list[Track] = []
    for track in new:
        if not track.id and (chances.get(track, 0.0) < _UNLIKELY or not _may_wait(track, time)):
            births.append(track)
    return births


def _is_accepted(candidate: Candidate, locked: int, time: float) -> bool:
    track, is_target = candidate.track, candidate.lost.track.id == locked
    if track.id and not is_target and time - track.history.born_at >= _YOUNG:
        return False
    is_strict = track.id > 0 or is_target or _may_wait(track, time)
    return candidate.probability > (_SURE if is_strict else _LIKELY)


def _may_wait(track: Track, time: float) -> bool:
    return track.appearance.has_views and time - track.status.confirmed_at < _LONGEST_WAIT


def _set_probabilities(candidates: list[Candidate]) -> None:
    """The marginals over all assignments, by loopy belief propagation (Williams and Lau, 2014)."""
    odds = [math.exp(clamp(one.log_odds, -_MOST_LOG_ODDS, _MOST_LOG_ODDS)) for one in candidates]
    tracks = [one.track.serial for one in candidates]
    objects = [one.lost.track.serial for one in candidates]
    bids = odds
    for _ in range(_ROUNDS):
        bids = _against_rivals(odds, _against_rivals(odds, bids, tracks), objects)
    for index, lead in enumerate(_against_rivals(bids, bids, tracks)):
        candidates[index].probability = lead / (1 + lead)


def _against_rivals(odds: list[float], bids: list[float], groups: list[int]) -> list[float]:
    """Each of the odds, over 1 plus the other bids in its group."""
    totals: dict[int, float] = {}
    for index, group in enumerate(groups):
        totals[group] = totals.get(group, 0.0) + bids[index]
    return [odds[i] / (1 + max(totals[group] - bids[i], 0.0)) for i, group in enumerate(groups)]
