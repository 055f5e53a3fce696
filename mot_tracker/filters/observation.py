"""One checked input, as the filters get it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.world.camera import Camera
from mot_tracker.values import Array, Detections
from mot_tracker.vision.frame import Frame


class Observation(NamedTuple):
    """A filter may keep the detections, but not the frame or the mask."""

    stamp: float  # the caller's; only for labelling the output
    time: float  # seconds since the first update; never decreases
    gap: float  # seconds since the previous update; may be 0
    detections: list[Detection] | None  # None: the detector did not run
    frame: Frame | None
    mask: Array | None  # the built-in detector's foreground (uint8, 0 or 255), maybe scaled down
    camera: Camera | None
    size: tuple[int, int] | None  # of the image, if the frame or the viewpoint says
    depth: Array | None = None  # z in metres, over the same view
    is_hurried: bool = False  # there is no time for particles
    embed: Callable[[Scan], None] | None = None  # gives some detections their embeddings


def as_arrays(detections: list[Detection]) -> Detections:
    return Detections(
        [(d.box.left, d.box.top, d.box.right, d.box.bottom) for d in detections],
        [detection.score for detection in detections],
        [detection.label for detection in detections],
        [detection.distance for detection in detections],
    )
