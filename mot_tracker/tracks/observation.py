"""One checked input, as the filters and their parts get it."""

from __future__ import annotations

from dataclasses import dataclass

from mot_tracker.values import Array, Detections, Viewpoint
from mot_tracker.vision.frame import Frame


@dataclass(frozen=True)
class Observation:
    """A filter may keep the detections, but not the frame or the mask."""

    stamp: float  # the caller's; only for labelling the answer
    time: float  # seconds since the first update; never decreases
    gap: float  # seconds since the previous update; may be 0
    detections: Detections | None  # None: the detector did not run
    frame: Frame | None
    mask: Array | None  # the built-in detector's foreground (uint8, 0 or 255), maybe scaled down
    viewpoint: Viewpoint | None = None
