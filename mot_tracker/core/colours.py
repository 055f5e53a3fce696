"""A track's colours: a running mean of its detections' signatures."""

from __future__ import annotations

import math
from typing import Any, Final

from mot_tracker.core.copying import Immutable

LEARNING_RATE: Final = 0.08  # per detection, once the track has a dozen
_RATE_WHEN_OCCLUDED: Final = 0.65  # of that, so that a target in a crowd still learns
_FIRST_VARIABILITY: Final = 0.15  # as for a walker between two frames


class Colours(Immutable):
    """Signatures are unit vectors in NumPy, whose dot product is a Bhattacharyya coefficient."""

    def __init__(self, signature: Any, variability: float = _FIRST_VARIABILITY) -> None:
        self.signature = signature
        self.variability = variability  # the usual distance of its own detections

    def similarity(self, signature: Any) -> float:
        return float(self.signature.dot(signature))

    def updated(self, signature: Any, hits: int, occlusion: float) -> Colours:
        share = max(1 - occlusion, _RATE_WHEN_OCCLUDED) * max(1 / hits, LEARNING_RATE)
        distance = 1 - self.similarity(signature)
        blend = self.signature + share * (signature - self.signature)
        blend /= math.sqrt(blend.dot(blend))
        return Colours(blend, self.variability + share * (distance - self.variability))
