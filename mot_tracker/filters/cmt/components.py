"""What the mixture keeps of each track besides its particles."""

from __future__ import annotations

import math
from dataclasses import dataclass

from mot_tracker.core.box import Box
from mot_tracker.filters.cmt.conditions import ENTER, MERGE, NORMAL, SPLIT
from mot_tracker.filters.cmt.features import Samples

_LEAST_WEIGHT = 0.01
_FADING = 0.3  # seconds in which a component that nothing supports falls to that weight
_SIZE_RATE, _MERGED_SIZE_RATE = 2.0, 0.6  # 1/s at which the usual size follows the blobs
_RIGID = 0.04  # the most size error of a rigid target


@dataclass
class Component:
    condition: int  # the latest local decision
    usual_width: float
    usual_height: float
    samples: Samples  # of its features
    log_weight: float = 0.0  # relative to a component that the blobs fully support
    size_error: float = 0.75 * _RIGID  # the share by which its blobs usually miss that size

    @property
    def is_heavy(self) -> bool:
        return self.log_weight > math.log(_LEAST_WEIGHT)

    @property
    def is_rigid(self) -> bool:
        """Whether a smaller blob means that something hides it. An animal may just have turned."""
        return self.size_error < _RIGID

    def reweigh(self, merged_share: float, is_missed: bool, gap: float) -> None:
        """With no blob, only merged particles are valid: the component keeps just their share."""
        loss = gap / _FADING * math.log(max(merged_share, _LEAST_WEIGHT))
        self.log_weight = self.log_weight + loss if is_missed else 0.0

    def learn_size(self, blob: Box, interval: float) -> None:
        """Blobs come every `interval` seconds."""
        rate = _MERGED_SIZE_RATE if self.condition == MERGE else _SIZE_RATE
        share = 1.0 if self.condition == ENTER else -math.expm1(-interval * rate)
        wider, taller = blob.width - self.usual_width, blob.height - self.usual_height
        self.usual_width += share * wider
        self.usual_height += share * taller
        if self.condition in (NORMAL, SPLIT):
            miss = (abs(wider) / self.usual_width + abs(taller) / self.usual_height) / 2
            self.size_error += share * (min(miss, 3 * _RIGID) - self.size_error)
