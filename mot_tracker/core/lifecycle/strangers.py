"""Tell another object from a track's own, where only its colours can."""

from __future__ import annotations

from typing import Any, Final

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.numbers import length
from mot_tracker.core.scan import Scan
from mot_tracker.core.tolerances import MOVING
from mot_tracker.core.track import Track

_KNOWN_COLOURS: Final = 5  # detections
_UNLIKE: Final = 0.2  # a Bhattacharyya coefficient, far below that of any turn of a body
_CLEAR: Final = 0.3  # the most of a box that others may overlap while its colours are its own
_COLOURFUL: Final = 14.0  # chroma, in 8-bit levels; a tinted lamp gives grey less
_OTHER_HUE: Final = 0.25  # the cosine between two chromas, below which no light explains them
_IN_ITS_PLACE: Final = 0.5  # the IoU from which a stranger shows that a track has gone


def refuse_strangers(pairs: list[Pair], scan: Scan) -> list[Pair]:
    """The pairs, but for those whose detection cannot be the track's object."""
    kept: list[Pair] = []
    for pair in pairs:
        track, detection = pair.track, pair.detection
        if (
            pair.similarity >= _UNLIKE
            or detection.occlusion > _CLEAR
            or not _looks_unlike(track, detection.colours, detection.chroma, scan)
        ):
            kept.append(pair)
        elif pair.iou > _IN_ITS_PLACE:
            track.status.existence, track.status.is_shown = 0.0, False
    return kept


def _looks_unlike(track: Track, signature: Any, chroma: tuple[float, float], scan: Scan) -> bool:
    """A change of light keeps a hue, but can make anything of a grey. So a grey differs only
    where another object is expected: at the border that the track is crossing, or after a cut.
    """
    colours = track.appearance.colours
    if colours is None or signature is None or track.history.hits < _KNOWN_COLOURS:
        return False
    if colours.similarity(signature) >= _UNLIKE:
        return False
    if (
        not track.history.misses
        and scan.cut_at <= track.history.detected_at
        and not _is_leaving(track)
    ):
        return False  # an unbroken box outweighs a change of colour, as of a signal
    own, other = (
        length(track.appearance.chroma[0], track.appearance.chroma[1]),
        length(chroma[0], chroma[1]),
    )
    if min(own, other) > _COLOURFUL:
        return (
            track.appearance.chroma[0] * chroma[0] + track.appearance.chroma[1] * chroma[1]
            < _OTHER_HUE * own * other
        )
    is_cut_off = scan.cut_at > track.history.detected_at and max(own, other) > _COLOURFUL
    return is_cut_off or _is_leaving(track)


def _is_leaving(track: Track) -> bool:
    outwards = (
        track.history.border[0] * track.state.x.velocity
        + track.history.border[1] * track.state.y.velocity
    )
    return outwards > MOVING * track.state.box.side
