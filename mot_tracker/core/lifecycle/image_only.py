"""Which tracks no detector looks for, so that only the images follow them."""

from __future__ import annotations

from mot_tracker.core.calibration.scan_clock import DETECTOR_SILENCE
from mot_tracker.core.track import Track


def mark(tracks: list[Track], time: float, has_scan: bool, longest_silence: float) -> None:
    """For an update with an image. The detector may not know the kind of a box that a user gave."""
    for track in tracks:
        history = track.history
        is_unscanned = not has_scan and time - history.detected_at > longest_silence
        track.match.is_image_only = not history.misses and (history.is_given or is_unscanned)


def any_given(tracks: list[Track]) -> bool:
    return any(track.history.is_given for track in tracks)


def detectable(tracks: list[Track]) -> list[Track]:
    """After the association: the tracks for which the scan counts, as a hit or as a miss."""
    for track in tracks:
        if track.match.detection is not None:
            track.match.is_image_only = False
    return [track for track in tracks if not track.match.is_image_only]


def seen(tracks: list[Track], has_scan: bool, has_image: bool) -> list[Track]:
    """The tracks whose boxes this update has measured, by a detection or in the image."""
    if has_scan:
        return [t for t in tracks if t.match.detection is not None or t.match.is_image_only]
    return [track for track in tracks if has_image and not track.history.misses]


def split_by_need_of_check(tracks: list[Track], time: float) -> tuple[list[Track], list[Track]]:
    """The tracks that a detector vouches for, and the image-only ones that are due for a look."""
    detected = [t for t in tracks if not t.match.is_image_only and not t.history.misses]
    since = time - DETECTOR_SILENCE / 2
    return detected, [t for t in tracks if t.match.is_image_only and t.status.followed_at < since]
