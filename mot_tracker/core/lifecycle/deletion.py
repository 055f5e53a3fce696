"""When a track ends."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.rates import Rates
from mot_tracker.core.calibration.view import View
from mot_tracker.core.copying import Mutable
from mot_tracker.core.settings import LifetimeSettings
from mot_tracker.core.tolerances import OUTAGE
from mot_tracker.core.track import Track

_CHANCE_MATCHES: Final = 0.3  # with clutter, up to which a missed tentative track is kept
_GATE: Final = 8.0  # squared deviations, within which it would take a detection
_DIVERGED: Final = 1e9  # px; only absurd input takes a track so far, or makes it so uncertain


class Deleter(Mutable):
    def __init__(self, settings: LifetimeSettings, rates: Rates, view: View) -> None:
        self._memory = settings.memory
        self._long_memory = max(settings.long_memory, settings.memory)
        self._rates = rates
        self._view = view

    def is_outage(self, gap: float) -> bool:
        return gap > self._memory + OUTAGE

    def mark(self, tracks: list[Track], time: float) -> None:
        for track in tracks:
            if self._has_ended(track, time):
                track.status.is_deleted = True
            elif track.drift.is_out_of_view:
                track.status.followed_at = time

    def _has_ended(self, track: Track, time: float) -> bool:
        unseen = time - track.history.detected_at
        if time - track.status.followed_at > self._memory or _has_diverged(track):
            return True
        if track.drift.is_out_of_view:
            return unseen > self._long_memory or not track.id
        if track.history.misses and self._view.has_left(track.state.box):
            return True
        return not track.id and track.history.misses > 1 and self._chance_matches(track, unseen)

    def _chance_matches(self, track: Track, unseen: float) -> bool:
        """Whether clutter would fall into its gate anyway, so that a detection proves nothing."""
        state = track.state
        gate = math.pi * _GATE * math.sqrt(state.x.centre_variance * state.y.centre_variance)
        rate = self._rates.clutter_density(state.box, 1.0) * (1 + gate / state.box.area)
        return rate * unseen / 3 >= _CHANCE_MATCHES  # the gate has grown as a cone does


def _has_diverged(track: Track) -> bool:
    x, y = track.state.x, track.state.y
    place = abs(x.centre) + abs(y.centre) + x.size + y.size + abs(x.velocity) + abs(y.velocity)
    spread = x.centre_variance + y.centre_variance + x.velocity_variance + y.velocity_variance
    return not (place < _DIVERGED and spread < _DIVERGED * _DIVERGED)


def remove_deleted(tracks: list[Track]) -> list[Track]:
    """Take them out of the list, and return them."""
    deleted = [track for track in tracks if track.status.is_deleted]
    if deleted:
        tracks[:] = [track for track in tracks if not track.status.is_deleted]
    return deleted


def keep_alive(seen: list[Track], time: float) -> None:
    """For the tracks that an image shows to be still on their targets."""
    for track in seen:
        track.status.followed_at = time
