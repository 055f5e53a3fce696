"""What the mixture keeps of each component besides its particles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.filters.cmt.conditions import ENTER, MERGE, NORMAL, SPLIT
from mot_tracker.motion.table import Table
from mot_tracker.values import Array

_LEAST_WEIGHT = 0.01
_FADING = 0.3  # seconds in which a component that nothing supports falls to that weight
_SIZE_RATE, _MERGED_SIZE_RATE = 2.0, 0.6  # 1/s at which the usual size follows the blobs
_RIGID = 0.04  # the most restlessness of a rigid target


@dataclass
class Components(Table):
    condition: Array  # the latest local decision
    log_weight: Array  # relative to a component that the blobs fully support
    usual_size: Array  # (T, 2)
    restlessness: Array  # the share by which its blobs usually miss that size

    @classmethod
    def new(cls, condition: Array, size: Array) -> Components:
        return cls(condition, np.zeros(len(size)), size.copy(), np.full(len(size), 0.75 * _RIGID))

    @property
    def heavy(self) -> Array:
        return np.asarray(self.log_weight > np.log(_LEAST_WEIGHT))

    @property
    def rigid(self) -> Array:
        """Whose smaller blob means that something hides it. An animal may just have turned."""
        return np.asarray(self.restlessness < _RIGID)

    def reweigh(self, merged_share: Array, missed: Array, gap: float) -> None:
        """With no blob, only merged particles are valid: the component keeps just their share."""
        loss = gap / _FADING * np.log(np.maximum(merged_share, _LEAST_WEIGHT))
        self.log_weight = np.where(missed, self.log_weight + loss, 0)

    def learn_sizes(self, sizes: Array, detected: Array, interval: float) -> None:
        """`sizes` (T, 2) are those of the blobs, which come every `interval` seconds."""
        rate = np.where(self.condition == MERGE, _MERGED_SIZE_RATE, _SIZE_RATE)
        share = np.where(self.condition == ENTER, 1, -np.expm1(-interval * rate)) * detected
        change = sizes - self.usual_size
        self.usual_size += share[:, None] * change
        whole = (self.condition == NORMAL) | (self.condition == SPLIT)
        miss = np.minimum(np.abs(change / self.usual_size).mean(1), 3 * _RIGID)
        self.restlessness += share * whole * (miss - self.restlessness)
