"""Recognise a detection that holds several tracks, as a blob detector gives when targets touch."""

from __future__ import annotations

import math

import numpy as np

from mot_tracker.motion.boxes import area, iou, overlap, to_xyxy
from mot_tracker.motion.gaussian import BOX, Belief
from mot_tracker.motion.pairs import touching
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.values import Array

_MEMBER = 0.55  # the share of a track's box that lies in a detection that holds it
_ELSEWHERE = 0.4  # and in its own, below which it may rather be in another
_OVERSIZED = 1.5  # a detection with this many times a track's area is not just its own
_FIT, _PILE_UP_FIT = 0.55, 0.3  # the least IoU with the box around the members
_TO_MERGE, _TO_STAY = 0.2, -0.25  # and its least lead over the IoU with any one of them
_TELLING_LEAD, _ROOMY = 0.1, 1.25
_LATECOMER = 0.5  # s after its loss in which a track may still join a blob
_UNPROVEN = 0.2  # s for which a merge holds without proof
_MEMORY = 30.0  # s
_MOST_MEMBERS = 16


class Merges:
    """Learns whether this detector merges what touches, or drops the one that is hidden."""

    def __init__(self) -> None:
        self._merged = self._hidden = self._time = 0.0  # tracks that vanished into another's box

    @property
    def habit(self) -> float:
        """The share of such tracks for which the box grew to hold both."""
        return self._merged / (self._merged + self._hidden + 1)

    @property
    def by_blobs(self) -> bool:
        return self.habit > 0.5

    def find(
        self, prior: Belief, roster: Roster, seen: Sighting, own: Array
    ) -> list[tuple[int, Array]]:
        """The detections that hold several tracks, each with the rows of those tracks.

        `own` (T,) is the detection that each track was paired with, or -1.
        """
        by_blobs, found = self.by_blobs, seen.found.xyxy
        present, unplaced = roster.misses == 0, own < 0
        boxes = to_xyxy(prior.mean[:, BOX])
        if by_blobs:
            present |= seen.time - roster.seen < _LATECOMER
            # A pairing gives a blob to one of its members, and the others any box left over.
            unplaced |= overlap(boxes, found[own]) < _ELSEWHERE * area(boxes)
        present &= (roster.ids > 0) & ~roster.parked
        if not np.count_nonzero(present & unplaced):
            return []
        sizes = area(boxes)
        fade, self._time = math.exp((self._time - seen.time) / _MEMORY), seen.time
        self._merged, self._hidden = fade * self._merged, fade * self._hidden
        unsure = (present & (unplaced | (seen.areas[own] > _OVERSIZED * sizes))).nonzero()[0]
        rows, columns, shared = touching(boxes[unsure], found)
        inside = shared / sizes[unsure[rows]]
        # The tightest is written last, since a large blob's box may cover a small one.
        order = np.argsort(inside * seen.areas[columns] ** -0.1)
        order = order[inside[order] > _MEMBER]
        home = np.where(present, own, -1)
        home[unsure[rows[order]]] = columns[order]
        crowded = np.bincount(home + 1)[home[unsure] + 1] > 1
        merges = []
        for column in sorted(set(home[unsure[crowded]].tolist()) - {-1}):
            members = (home == column).nonzero()[0][:_MOST_MEMBERS]
            if self._holds(found[column], boxes[members], roster, members, by_blobs, seen.time):
                merges.append((column, members))
        return merges

    def _holds(
        self,
        detection: Array,
        boxes: Array,
        roster: Roster,
        members: Array,
        by_blobs: bool,
        time: float,
    ) -> bool:
        """The box around the tracks must fit the detection clearly better than any one of them.

        No such proof is needed from a detector that is known to merge, or from tracks that already
        share a box: at full overlap there is none. In a pile-up even the fit is rough.
        """
        union = np.concatenate([boxes[:, :2].min(0), boxes[:, 2:].max(0)])
        fit = iou(np.vstack([boxes, union]), detection[None])[:, 0]
        lead, before = fit[-1] - fit[:-1].max(), roster.merged[members].sum()
        if not before and not roster.misses[members].any():
            self._merged += lead > _TELLING_LEAD
            self._hidden += lead <= _TELLING_LEAD
        # A box that one would fill alone proves nothing: the other may have slipped off.
        if lead > _TELLING_LEAD / 2 or area(detection) > _ROOMY * area(boxes).max():
            roster.proven[members] = time
        if time - roster.proven[members].min() > _UNPROVEN:
            return False
        if before > 2:
            return bool(fit[-1] > _PILE_UP_FIT)
        return bool(fit[-1] > _FIT and lead > (_TO_STAY if before > 1 or by_blobs else _TO_MERGE))
