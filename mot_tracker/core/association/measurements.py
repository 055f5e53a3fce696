"""Turn each track's detection into a measurement, and count hits and misses."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.association.fast_starts import take_speed_from
from mot_tracker.core.box import overlap
from mot_tracker.core.motion.dynamics import error_inflation
from mot_tracker.core.motion.kalman import Measurement
from mot_tracker.core.numbers import square
from mot_tracker.core.scan import SLOW_DETECTOR, Scan
from mot_tracker.core.tolerances import CLEAR
from mot_tracker.core.track import Track, by_place

_JUST_MISSED: Final = 1.0  # s for which a hidden target may still show in a neighbour's box
_BLENDED_ERROR: Final = 0.1  # of the sides of a box that shows parts of two objects


def measure(tracks: list[Track], scan: Scan) -> None:
    """Set `measurement` and `occlusion` of each track that has a detection of its own."""
    for track in tracks:
        detection = track.match.own_detection
        if detection is not None:
            box = detection.whole_box(track.state.box)
            inflation = error_inflation(detection.score, detection.occlusion)
            track.match.measurement = track.dynamics.measurement(box, inflation)
            track.match.occlusion = detection.occlusion


def allow_for_hidden_neighbours(tracks: list[Track], scan: Scan) -> None:
    """A detection that lies on a track just missed may show part of it: trust its size less."""
    hidden = [
        track
        for track in tracks
        if track.match.detection is None
        and track.id
        and scan.time - track.history.detected_at < _JUST_MISSED
    ]
    if not hidden:
        return
    index = by_place(hidden)
    for track in tracks:
        own, box, share = track.match.measurement, track.state.box, 0.0
        if own is None:
            continue
        for neighbour in index.touching(box):
            other = neighbour.state.box
            share = max(share, overlap(box, other) / max(box.area, other.area))
        if share:
            width_noise = own.width_noise + share * square(_BLENDED_ERROR * own.box.width)
            height_noise = own.height_noise + share * square(_BLENDED_ERROR * own.box.height)
            track.match.measurement = Measurement(
                own.box, own.x_noise, own.y_noise, width_noise, height_noise
            )
            track.match.occlusion = max(track.match.occlusion, share)


def allow_for_fast_starts(tracks: list[Track], scan: Scan) -> None:
    for track in tracks:
        if track.history.hits == 1 and track.match.measurement is not None:
            take_speed_from(track, track.match.measurement, scan.time - track.history.detected_at)


def allow_for_manoeuvres(tracks: list[Track], scan: Scan) -> None:
    """Widen a prediction whose detection is far off, if no neighbour can be the cause.

    Behind a quicker detector the model bank follows a manoeuvre, and an outlier is a bad box.
    """
    if scan.interval <= SLOW_DETECTOR:
        return
    for track in tracks:
        if track.match.measurement is not None and track.match.occlusion < CLEAR:
            track.state = track.state.widened_for(track.match.measurement, scan.interval)


def count_hits(tracks: list[Track], scan: Scan) -> None:
    for track in tracks:
        if track.match.detection is None:
            track.miss(scan.interval if scan.detections else 0.0)
        elif track.match.shares_detection:
            track.hit_merged(scan.time)
        else:
            track.hit(track.match.detection, scan.time)
