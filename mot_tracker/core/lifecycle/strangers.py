"""Tell another object from a track's own, where only its colours or its way in can."""

from __future__ import annotations

from typing import Any, Final

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.numbers import length
from mot_tracker.core.scan import Scan
from mot_tracker.core.track import Track

_KNOWN_COLOURS: Final = 5  # detections
_UNLIKE: Final = 0.2  # a Bhattacharyya coefficient, far below that of any turn of a body
_CLEAR: Final = 0.3  # the most of a box that others may overlap while its colours are its own
_COLOURFUL: Final = 14.0  # chroma, in 8-bit levels; a tinted lamp gives grey less
_OTHER_HUE: Final = 0.25  # the cosine between two chromas, below which no light explains them
_IN_ITS_PLACE: Final = 0.5  # the IoU from which a stranger shows that a track has gone
_MOVING: Final = 0.2  # sizes/s
_BEHIND: Final = 0.6  # sizes, against the direction of travel
_SAME_WAY: Final = 0.7  # the cosine between two velocities


def refuse_strangers(pairs: list[Pair], scan: Scan) -> list[Pair]:
    """The pairs, but for those whose detection cannot be the track's object."""
    kept: list[Pair] = []
    for pair in pairs:
        track, detection = pair.track, pair.detection
        if (
            pair.similarity >= _UNLIKE
            or detection.occlusion > _CLEAR
            or not looks_unlike(track, detection.colours, detection.chroma, scan)
        ):
            kept.append(pair)
        elif pair.iou > _IN_ITS_PLACE:
            track.status.existence, track.status.is_shown = 0.0, False
    return kept


def looks_unlike(track: Track, signature: Any, chroma: tuple[float, float], scan: Scan) -> bool:
    """A change of light keeps a hue, but can make anything of a grey. So a grey differs only
    where another object is expected: at the border that the track is crossing, or after a cut.
    """
    colours = track.appearance.colours
    if colours is None or signature is None or track.history.hits < _KNOWN_COLOURS:
        return False
    if colours.similarity(signature) >= _UNLIKE:
        return False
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


def follows_behind(new: Track, lost: Track, last_x: float, last_y: float) -> bool:
    """Whether `new` began behind the place where `lost` was last seen, and goes the same way."""
    vx, vy, last = lost.state.x.velocity, lost.state.y.velocity, lost.history.detected_box
    speed = length(vx, vy)
    if speed < _MOVING * last.side:
        return False
    x, y = vx / speed, vy / speed
    behind = (last_x - new.history.first_box.x) * x + (last_y - new.history.first_box.y) * y
    if behind < _BEHIND * (abs(x) * last.width + abs(y) * last.height):
        return False
    if -(new.history.entry[0] * x + new.history.entry[1] * y) > _SAME_WAY:
        return True
    own_x, own_y = new.state.x.velocity, new.state.y.velocity
    along = own_x * x + own_y * y
    return along > _SAME_WAY * max(length(own_x, own_y), speed)


def _is_leaving(track: Track) -> bool:
    outwards = (
        track.history.border[0] * track.state.x.velocity
        + track.history.border[1] * track.state.y.velocity
    )
    return outwards > _MOVING * track.state.box.side
