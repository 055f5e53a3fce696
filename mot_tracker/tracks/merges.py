"""Recognise a detection that holds several tracks, as a blob detector gives when targets touch."""

from __future__ import annotations

import numpy as np

from mot_tracker.motion.boxes import area, iou, overlap, to_xyxy
from mot_tracker.motion.gaussian import BOX, Belief
from mot_tracker.tracks.roster import Roster
from mot_tracker.values import Array

_MEMBER = 0.55  # the share of a track's box that lies in a detection that holds it
_OVERSIZED = 1.5  # a detection with this many times a track's area is not just its own
_FIT, _PILE_UP_FIT = 0.55, 0.3  # the least IoU with the box around the members
_TO_MERGE, _TO_STAY = 0.2, -0.25  # and its least lead over the IoU with any one of them


def find_merges(prior: Belief, roster: Roster, found: Array, own: Array) -> list[tuple[int, Array]]:
    """The detections that hold several tracks, each with the rows of those tracks.

    `own` (T,) is the detection among `found` (D, 4) that each track was paired with, or -1.
    """
    present = (roster.ids > 0) & (roster.misses == 0)
    if not (present & (own < 0)).any():
        return []
    boxes = to_xyxy(prior.mean[:, BOX])
    sizes = area(boxes)
    unsure = np.nonzero(present & ((own < 0) | (area(found[own]) > _OVERSIZED * sizes)))[0]
    inside = overlap(boxes[unsure, None], found) / sizes[unsure, None]
    home = np.where(present, own, -1)
    tightest = (inside * area(found) ** -0.1).argmax(1)  # a large blob's box may cover a small one
    home[unsure] = np.where(inside.max(1) > _MEMBER, tightest, own[unsure])
    merges = []
    for column in sorted(set(home[unsure].tolist()) - {-1}):
        members = np.nonzero(home == column)[0]
        if len(members) > 1 and _holds(found[column], boxes[members], roster.merged[members].sum()):
            merges.append((column, members))
    return merges


def _holds(detection: Array, members: Array, merged_before: int) -> bool:
    """The box around the tracks must fit the detection clearly better than any one of them does.

    Tracks that already share one need no such proof: at full overlap there is none. In a pile-up
    they have been coasting, so even the fit is rough.
    """
    union = np.concatenate([members[:, :2].min(0), members[:, 2:].max(0)])
    fit = iou(np.vstack([members, union]), detection[None])[:, 0]
    if merged_before > 2:
        return bool(fit[-1] > _PILE_UP_FIT)
    lead = _TO_STAY if merged_before > 1 else _TO_MERGE
    return bool(fit[-1] > max(fit[:-1].max() + lead, _FIT))
