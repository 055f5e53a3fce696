"""What the ground truth says of the boxes in one frame."""

from __future__ import annotations

import numpy as np

from mot_tracker.arrays.boxes import area, iou, overlap
from mot_tracker.arrays.pairs import best_pairing
from mot_tracker.evaluation.matching import roles
from mot_tracker.files.mot_text import MotTable
from mot_tracker.values import Array, Detections

CLUTTER, UNCLEAR = -1, -2
_ON_IT, _NEAR_IT, _LEAD = 0.45, 0.2, 0.25  # IoU


class Truth:
    """Call `go_to` for each frame. Objects are numbered from 0."""

    def __init__(self, table: MotTable, all_classes: bool = False) -> None:
        self._table, self._min_height = table, table.min_height
        self._counted, _, self._is_area = roles(table, all_classes)
        self._numbers = np.unique(table.ids, return_inverse=True)[1]
        self.clear = np.empty(0, bool)  # of the last detections: those on one object and no other
        self.go_to(0)

    def go_to(self, frame: int) -> None:
        rows = self._table.rows(frame)
        self._areas = self._table.xyxy[rows[self._is_area[rows]]]
        rows = rows[~self._is_area[rows]]
        self.objects, self.xyxy = self._numbers[rows], self._table.xyxy[rows]
        self.counted = self._counted[rows]

    def identify(self, found: Detections) -> Array:
        """The object (D,) that each detection shows, or CLUTTER, or UNCLEAR."""
        overlaps = iou(found.xyxy, self.xyxy)
        boxes, objects = (overlaps > _ON_IT).nonzero()
        chosen = best_pairing(boxes, objects, overlaps[boxes, objects] + found.scores[boxes] / 4)
        unclaimed = np.delete(overlaps, objects[chosen], axis=1)
        unclear = (unclaimed > _NEAR_IT).any(1) | self.excused(found.xyxy)
        identities = np.where(unclear, UNCLEAR, CLUTTER)
        identities[boxes[chosen]] = self.objects[objects[chosen]]
        self.clear = np.zeros(len(found), bool)
        own = overlaps[boxes[chosen], objects[chosen]]
        overlaps[boxes[chosen], objects[chosen]] = 0
        self.clear[boxes[chosen]] = own > overlaps[boxes[chosen]].max(1, initial=0) + _LEAD
        return identities

    def fit(self, xyxy: Array, identities: Array) -> Array:
        """The IoU (B,) of each box with its own object; NaN where it would not be scored."""
        overlaps = iou(xyxy, self.xyxy)
        own = (overlaps * (identities[:, None] == self.objects) * self.counted).sum(1)
        ignored = (overlaps[:, ~self.counted] >= 0.5).any(1) | self.excused(xyxy)
        return np.where(ignored & (own < 0.5), np.nan, own)

    def excused(self, xyxy: Array) -> Array:
        within = (2 * overlap(xyxy[:, None], self._areas) > area(xyxy)[:, None]).any(1)
        return np.asarray(within | (xyxy[:, 3] - xyxy[:, 1] <= self._min_height))
