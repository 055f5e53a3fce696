"""Which tracks a Gaussian cannot describe, and who competes with whom for the same evidence."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box, around, overlap
from mot_tracker.core.neighbours import BoxIndex
from mot_tracker.core.numbers import clamp
from mot_tracker.core.tolerances import AFTERMATH
from mot_tracker.core.track import Track

LOOK_ALIKE: Final = 0.5  # the likeness from which the image may take one for the other
_HIDES: Final = 0.4  # the share of a missed box under a detection that may hide it
_HIDDEN_FOR: Final = 2.0  # s; later, a missed track is too uncertain to say
_UNLIKE: Final = 0.6  # Bhattacharyya coefficients, between which colours cease to tell two apart
_ALIKE: Final = 0.8
_PILE_UP: Final = 0.1  # the share of a box under a third track at which clarity falls to 1/e


class Contact:
    """Two tracks that may overlap, the older first."""

    def __init__(self, first: Track, second: Track) -> None:
        self.first = first
        self.second = second
        self.likeness = 1.0  # down to 0 for targets that the image tells apart
        if first.appearance.colours is not None and second.appearance.colours is not None:
            similarity = first.appearance.colours.similarity(second.appearance.colours.signature)
            self.likeness = clamp((similarity - _UNLIKE) / (_ALIKE - _UNLIKE), 0.0, 1.0)


def ambiguous_tracks(tracks: list[Track], has_image: bool) -> list[Track]:
    """Those whose evidence is a shared box, or the image alone."""
    return [
        track
        for track in tracks
        if track.match.shares_detection
        or (has_image and track.match.detection is None and not track.history.misses)
    ]


def lately_ambiguous(tracks: list[Track], time: float) -> list[Track]:
    return [track for track in tracks if track.sampling.ambiguous_at >= time - AFTERMATH]


def find_occluders(tracks: list[Track], time: float) -> dict[Track, Box]:
    """For each missed track, the one detected box behind which it may be.

    Where it touches several, any may hide it, and the miss says little of its place.
    """
    occluders: dict[Track, Box] = {}
    missed = [
        track
        for track in tracks
        if track.history.misses
        and track.id
        and not track.drift.is_out_of_view
        and track.history.detected_at > time - _HIDDEN_FOR
    ]
    if missed:
        boxes = [
            track.match.detection.box
            for track in tracks
            if track.match.detection is not None and track.id
        ]
        index = BoxIndex(boxes, boxes)
        for track in missed:
            box = track.predicted.box
            touched = index.touching(box)
            if len(touched) == 1 and overlap(box, touched[0]) > _HIDES * box.area:
                occluders[track] = touched[0]
    return occluders


def find_contacts(tracks: list[Track]) -> list[Contact]:
    reaches = [_reach(track) for track in tracks]
    index, found = BoxIndex(list(range(len(tracks))), reaches), set()
    for row, reach in enumerate(reaches):
        for other in index.touching(reach):
            if other != row:
                found.add(min(row, other) * len(tracks) + max(row, other))
    return [Contact(tracks[c // len(tracks)], tracks[c % len(tracks)]) for c in sorted(found)]


def clarities(contacts: list[Contact]) -> dict[Track, float]:
    """1 alone or in a pair, down to 0 in a pile-up, where nobody can be seen."""
    shares: dict[Track, list[float]] = {}
    for contact in contacts:
        first, second = contact.first.predicted.box, contact.second.predicted.box
        shared = overlap(first, second)
        shares.setdefault(contact.first, []).append(shared / first.area)
        shares.setdefault(contact.second, []).append(shared / second.area)
    return {track: math.exp((max(own) - sum(own)) / _PILE_UP) for track, own in shares.items()}


def _reach(track: Track) -> Box:
    """The predicted box, widened by a deviation of its centre but at most doubled."""
    x, y = track.predicted.x, track.predicted.y
    reach_x = x.size / 2 + min(math.sqrt(x.centre_variance), x.size / 2)
    reach_y = y.size / 2 + min(math.sqrt(y.centre_variance), y.size / 2)
    return around(x.centre, y.centre, reach_x, reach_y)
