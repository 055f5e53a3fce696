"""One step of a tracker on messages: what goes in, what comes out, and what may go wrong."""

from __future__ import annotations

import logging
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from mot_tracker.screening import check_detections, checked_image
from mot_tracker.tracker import Tracker
from mot_tracker.values import Array, Detections, Tracks, Viewpoint

_log = logging.getLogger("mot_tracker")

_WARNING_PERIOD = 5.0  # s


class Pose(NamedTuple):
    """Where the camera was: 4x4, from its optical frame to `frame`."""

    frame: str
    matrix: Array


@dataclass(eq=False)
class HeldImage:
    """An image message. It is decoded when first needed, so one that is dropped costs nothing."""

    stamp: float
    arrival: float
    header: Any
    decode: Callable[[], Array] | None
    nbytes: int
    pose: Pose | None = None
    pixels: Array | None = None
    stamped: bool = True  # else `stamp` was made from `arrival`
    answered: bool = False
    elapsed: float = 0.0  # of its topic, when it came

    def alone(self) -> Step:
        """The step that follows this image with no detections."""
        return Step(self.stamp, self.arrival, self.header, image=self, pose=self.pose)


@dataclass(eq=False)
class Step:
    """One update of the tracker. `header` is the detections' if there are any, else the image's."""

    stamp: float
    arrival: float
    header: Any
    detections: Detections | None = None
    image: HeldImage | None = None
    from_detector: bool = False
    stamped: bool = True
    pose: Pose | None = None
    message: Any = None  # the detector's, to be given back with ids
    has_gone_back: bool = False  # its stamp is far behind its topic's last
    is_stray: bool = False  # its stamp has turned out to be far ahead


# From a step and its pixels, the detections and the viewpoint that the tracker is to get.
Observe = Callable[[Step, Array | None], tuple[Detections | None, Viewpoint | None]]


@dataclass(frozen=True, eq=False)
class Output:
    """The tracks for one message, with that message's header and the decoded image, if any."""

    header: Any
    tracks: Tracks
    image: Array | None
    detections: Detections | None = None
    pose: Pose | None = None
    viewpoint: Viewpoint | None = None
    hidden: Tracks | None = None  # the lost tracks, if they were asked for


class Problems:
    """Counts what went wrong, and logs each kind's cause at most every few seconds."""

    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.causes: dict[str, str] = {}
        self.now = 0.0
        self._logged: dict[str, float] = {}

    def report(self, kind: str, cause: str = "") -> None:
        self.counts[kind] += 1
        if cause:
            self.causes[kind] = cause
            if abs(self.now - self._logged.get(kind, -math.inf)) >= _WARNING_PERIOD:
                self._logged[kind] = self.now
                _log.warning("%s", cause)


def pixels_of(image: HeldImage | None, problems: Problems) -> Array | None:
    """Decode an image once. One that cannot be decoded is reported, and None from then on."""
    if image is None:
        return None
    if image.decode is not None:
        decode, image.decode, image.nbytes = image.decode, None, 0
        try:
            image.pixels = checked_image(decode())
            image.nbytes = image.pixels.nbytes
        except ValueError as error:
            problems.report("images_rejected", f"image skipped: {error}")
    return image.pixels


def take_step(tracker: Tracker, step: Step, problems: Problems, observe: Observe | None) -> Output:
    """Update a tracker with as much of a step as it accepts."""
    image = pixels_of(step.image, problems)
    detections, viewpoint = observe(step, image) if observe else (step.detections, None)
    if detections is not None:
        try:
            check_detections(detections)
        except ValueError as error:
            problems.report("detections_rejected", f"detections skipped: {error}")
            detections = None
    tracks = tracker.update(step.stamp, detections, image, viewpoint)
    return Output(step.header, tracks, image, detections, step.pose, viewpoint)
