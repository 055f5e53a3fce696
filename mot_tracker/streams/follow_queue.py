"""Boxes from `follow`, which wait for their image, or catch up with the tracker if late."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

from mot_tracker.screening import check_detections
from mot_tracker.streams.pairing_queue import PairingQueue
from mot_tracker.streams.pairing_steps import Problems
from mot_tracker.streams.past_images import PastImages
from mot_tracker.values import Array, Detections

_MOST_WAITING = 100  # messages


class FollowQueue:
    def __init__(self, pairing: PairingQueue, problems: Problems) -> None:
        self._pairing, self._problems = pairing, problems
        self._waiting: deque[tuple[float, float, Detections]] = deque(maxlen=_MOST_WAITING)
        self._past = PastImages()

    def add(self, stamp: float, arrival: float, boxes: Detections) -> None:
        """A stamp of 0 stands for the newest image."""
        camera = self._pairing.camera
        self._waiting.append((stamp or (camera.stamp if camera.heard else 0.0), arrival, boxes))

    def note_tracked(self, stamp: float, image: Array) -> None:
        self._past.add(stamp, image, self._pairing.settings.max_delay)

    def release(self, now: float) -> Iterator[tuple[float, Detections]]:
        """The stamps and boxes that need wait no longer for their image, or for its detections."""
        pairing, settings = self._pairing, self._pairing.settings
        while self._waiting and pairing.camera.heard:
            stamp, arrival, boxes = self._waiting[0]
            if pairing.is_before(pairing.camera.stamp, stamp) and now - arrival < settings.wait:
                return
            if pairing.may_yet_be_detected(stamp, now) and now - arrival <= settings.max_delay:
                return
            self._waiting.popleft()
            yield stamp, boxes

    def caught_up(self, stamp: float, boxes: Detections) -> Detections:
        """The boxes on the tracker's last image. Bad ones raise ValueError."""
        check_detections(boxes)
        if not (stamp and self._past):
            return boxes
        if not self._past.covers(stamp, self._pairing.reach):
            self._problems.report(
                "follow_too_late",
                "the image of boxes on follow is no longer held, so they start on a later one",
            )
            return boxes
        moved = self._past.carry_forward(stamp, boxes)
        if len(moved) < len(boxes):
            self._problems.report("follow_rejected", "a box on follow was lost before it caught up")
        return moved
