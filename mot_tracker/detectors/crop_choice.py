"""Which boxes are worth an embedding. Each costs milliseconds, and most say nothing new."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot_tracker.arrays.boxes import iou
from mot_tracker.core.box import overlap
from mot_tracker.core.scan import CREDIBLE_SCORE, Detection
from mot_tracker.core.tolerances import PARTED
from mot_tracker.core.track import Track
from mot_tracker.filters.observation import as_arrays
from mot_tracker.filters.roles.roles import Roles

_SAME_OBJECT = 0.3  # IoU of a box with where a track is expected
_FIRST_WAIT, _LONGEST_WAIT = 0.25, 2.0  # s between two embeddings of a track; it doubles each time
_ABSENCE = 0.5  # s without a detection, after which a track's box may be someone else's
_CLEAN = 0.5
# In units of a track's wait: from when it goes along with one that is due, and any view will do.
_NEARLY_DUE, _OVERDUE = 0.5, 3.0


class _Embedded(NamedTuple):
    time: float
    wait: float  # until the next time


class CropChoice:
    def __init__(self) -> None:
        self._embedded: dict[int, _Embedded] = {}  # by the track's serial

    def choose(
        self, boxes: list[Detection], roles: Roles, time: float, budget: int
    ) -> list[Detection]:
        """The boxes of unknown objects, then of close calls that end, then views that are due."""
        self._catch_up(roles.tracks)
        owners = _owners(boxes, roles.tracks, time)
        real = [b for b in boxes if b.score >= CREDIBLE_SCORE or (b in owners and owners[b].id)]
        lateness = {box: self._lateness(owners.get(box), time) for box in real}
        unknown = [box for box in real if lateness[box] == math.inf]
        unknown.sort(key=lambda box: -box.cleanness)
        wanted = unknown + _parting(owners, roles) + _views_due(lateness, roles, time)
        chosen = list(dict.fromkeys(wanted))[:budget]
        for track in filter(None, map(owners.get, chosen)):
            last = self._embedded.get(track.serial)
            wait = _FIRST_WAIT if last is None else min(2 * last.wait, _LONGEST_WAIT)
            self._embedded[track.serial] = _Embedded(time, wait)
        return chosen

    def _catch_up(self, tracks: list[Track]) -> None:
        """Note the tracks that got a vector unforeseen, as at birth. Forget those that ended."""
        before, self._embedded = self._embedded, {}
        for track in tracks:
            views, last = track.appearance.views[1], before.get(track.serial)
            if views is not None and (last is None or views.added_at > last.time):
                last = _Embedded(views.added_at, _FIRST_WAIT if last is None else last.wait)
            if last is not None:
                self._embedded[track.serial] = last

    def _lateness(self, track: Track | None, time: float) -> float:
        """The time since its last embedding, in units of its wait."""
        last = None if track is None else self._embedded.get(track.serial)
        return math.inf if last is None else (time - last.time) / last.wait


def _views_due(lateness: dict[Detection, float], roles: Roles, time: float) -> list[Detection]:
    """In a scan that the calibration samples, some go early, so that it sees two objects too."""
    clean = [box for box, late in lateness.items() if box.cleanness >= _CLEAN or late > _OVERDUE]
    clean.sort(key=lambda box: -lateness[box])
    due = [box for box in clean if lateness[box] >= 1]
    if not (due and roles.calibration.similarities.is_sample_due(time)):
        return due
    return [box for box in clean if lateness[box] >= _NEARLY_DUE]


def _owners(boxes: list[Detection], tracks: list[Track], time: float) -> dict[Detection, Track]:
    """A guess at the association, for the tracks that are being detected."""
    tracks = [t for t in tracks if not t.history.misses or time - t.history.detected_at < _ABSENCE]
    expected = [(b.left, b.top, b.right, b.bottom) for b in (t.state.box for t in tracks)]
    overlaps = iou(as_arrays(boxes).xyxy, np.reshape(expected, (-1, 4)))
    pairs = zip(*linear_sum_assignment(overlaps, maximize=True), strict=True)
    return {boxes[i]: tracks[k] for i, k in pairs if overlaps[i, k] >= _SAME_OBJECT}


def _parting(owners: dict[Detection, Track], roles: Roles) -> list[Detection]:
    """The swap check needs the vectors of both tracks, in the scan in which it decides."""
    box_of, parting = {track: box for box, track in owners.items()}, []
    for call in roles.identifier.swap_check.open:
        first, second = box_of.get(call.first), box_of.get(call.second)
        if first is None or second is None:
            continue
        if overlap(first.box, second.box) < PARTED * min(first.box.area, second.box.area):
            parting += [first, second]
    return parting
