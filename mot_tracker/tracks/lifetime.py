"""When a track starts, is confirmed, is shown and ends."""

from __future__ import annotations

import numpy as np

from mot_tracker.declare import setting, settings_group
from mot_tracker.motion.boxes import area, overlap, to_xyxy
from mot_tracker.motion.gaussian import BOX, CENTRE, SIZE, Belief
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Array, Detections

Size = tuple[int, int]

_EXPLAINED = 0.42  # the credit that a detection loses by lying wholly on known tracks
_BRISK = 0.15  # seconds between a detector's answers
_CHECKED = 0.5  # seconds that may pass between two looks at a track that only the image follows
_IN_VIEW = 0.5  # a track that only the image follows is hidden once less of it is in the image

# The log odds that a missed track's box is still on its target, as weights on what is known of it.
_SHOW_BASE, _SHOW_SPREAD, _SHOW_HITS, _SHOW_SCORE = -6.5, 0.83, 0.55, 1.8
_SHOW_COVERED, _SHOW_OUTSIDE, _SHOW_WITH_IMAGES = 1.7, 10.0, 1.8


@settings_group("tracks")
class LifetimeSettings:
    birth_score: float = setting(
        0.3, "A detection above this score may start a track.", range=(0, 1)
    )
    confirmation: float = setting(
        0.7,
        "A track gets its id once its scores' excess over `tracks.birth_score` adds up to this.",
        range=(0, 100),
    )
    memory: float = setting(
        4.0, "How long a lost track can still be recovered.", range=(0, 3600), unit="s"
    )
    coast: float = setting(
        1.0,
        "The longest that a lost track is shown; it is hidden sooner if poorly located.",
        range=(0, 3600),
        unit="s",
    )


def credit(settings: LifetimeSettings, roster: Roster, found: Detections, interval: float) -> Array:
    """What detections count towards a new track: less where known tracks already explain them,
    and more after a long `interval` between the detector's answers, since waiting then costs more.
    """
    xyxy = found.xyxy
    known = roster.box[(roster.ids > 0) & (roster.misses <= 1)]
    # A small box inside a large one is more often a second object than a part of the first.
    shares = overlap(xyxy[:, None], known) / np.maximum(area(xyxy)[:, None], area(known) / 3)
    excess = found.scores - settings.birth_score - _EXPLAINED * np.minimum(shares.sum(1), 1)
    return np.asarray(excess * min(max(interval / _BRISK, 1), 4) ** 0.5)


def survivors(
    settings: LifetimeSettings, roster: Roster, belief: Belief, time: float, size: Size | None
) -> Array:
    """Which tracks (T,) go on."""
    alive = (time - roster.followed <= settings.memory) & ((roster.ids > 0) | (roster.misses == 0))
    if size is not None:
        alive &= (roster.misses == 0) | (_in_view(to_xyxy(belief.mean[:, BOX]), size) > 0)
    return np.asarray(alive)


def visible(
    settings: LifetimeSettings, roster: Roster, belief: Belief, time: float, size: Size | None
) -> Array:
    """Which tracks (T,) are in the answer: the present ones, and lost ones while well located."""
    boxes, present = to_xyxy(belief.mean[:, BOX]), roster.misses == 0
    shown = present.copy()
    rows = np.nonzero(~present & (time - roster.seen <= settings.coast))[0]
    if len(rows):
        lost = boxes[rows]
        spread = (belief.variance[rows, CENTRE] / belief.mean[rows, SIZE] ** 2).sum(1)
        covered = np.minimum(overlap(lost[:, None], boxes[present]).sum(1) / area(lost), 1)
        odds = _SHOW_BASE - _SHOW_SPREAD / 2 * np.log(spread + 1e-9) + _SHOW_COVERED * covered
        odds += (
            _SHOW_HITS * np.log(np.minimum(roster.hits[rows], 100))
            + _SHOW_SCORE * roster.score[rows]
        )
        if size is not None:
            odds += _SHOW_WITH_IMAGES - _SHOW_OUTSIDE * (1 - _in_view(lost, size))
        shown[rows] = odds > 0
    if size is not None:
        # A box that the detector itself puts outside the image stays.
        leaving = (_in_view(boxes, size) < _IN_VIEW) & (_in_view(roster.box, size) >= _IN_VIEW)
        shown &= (roster.seen == time) | ~leaving
        shown &= time - roster.followed <= settings.coast + _CHECKED
    return np.asarray(shown & (roster.ids > 0))


def _in_view(xyxy: Array, size: Size) -> Array:
    return np.asarray(overlap(xyxy, np.array([0, 0, *size])) / area(xyxy))
