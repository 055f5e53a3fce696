"""A bag as a series of frames, paired as the node pairs its topics."""

from __future__ import annotations

import functools
import itertools
import math
from collections import deque
from collections.abc import Iterator, Mapping
from typing import Any

from mot_tracker.bags.reader import COMPRESSED, BagReader, Record
from mot_tracker.declare import Settings
from mot_tracker.files.mot_text import MotTable
from mot_tracker.files.sequence import DEFAULT_RATE, Frame
from mot_tracker.streams.contrast import Contrast
from mot_tracker.streams.encodings import decode_compressed, decode_image
from mot_tracker.streams.messages import read_detections, stamp_of
from mot_tracker.streams.metres import MetreStream
from mot_tracker.streams.pairing_queue import PairingQueue
from mot_tracker.streams.pairing_steps import HeldImage, Problems, Step, pixels_of
from mot_tracker.streams.settings import PairingSettings

_DEPTH_WAIT = 0.2  # s that a frame is held, since its depth may have been recorded after it
_MOST_UNSETTLED = 10_000  # frames
_DEPTH_MEMORY = 256e6  # bytes; a filter may settle a frame long after it was read


class BagFrames:
    """A frame for each image, and for each detection message that has no image.

    `topics` names a topic for each role. `boxes` stands in for a detection topic: its frame n goes
    with the nth image. Messages that cannot be used are counted in `problems`.
    """

    def __init__(
        self,
        bag: BagReader,
        topics: Mapping[str, str],
        settings: Settings,
        boxes: MotTable | None = None,
        rate: float | None = None,
    ) -> None:
        leading = "image" if "image" in topics else "detections"
        self.length = bag.count(topics[leading])
        self.rate = rate or bag.rate(leading, topics[leading]) or DEFAULT_RATE
        self.files = bag.files
        self.problems = Problems()
        self.metres = MetreStream(settings, _DEPTH_MEMORY)
        self._bag, self._topics, self._boxes = bag, topics, boxes
        self._queue = PairingQueue(settings.group(PairingSettings), self.problems.report)
        self._images_read, self._contrast = 0, Contrast()
        self._origins: dict[int, tuple[float, Any]] = {}

    def frames(self, detect_every: int = 1) -> Iterator[Frame]:
        """Yield the frames, with every nth detection message; with 0, only the first."""
        message_indices, usable, recorded = itertools.count(), False, 0.0
        for number, step in enumerate(self._steps(), 1):
            detections, image = step.detections, pixels_of(step.image, self.problems)
            usable = usable or image is not None or detections is not None
            if step.from_detector:
                index = next(message_indices)
                detections = (
                    None if (index % detect_every if detect_every else index) else detections
                )
            recorded = max(recorded, step.arrival)
            self._origins[number] = recorded, step.header
            self._origins.pop(number - _MOST_UNSETTLED, None)
            yield Frame(number, step.stamp, detections, image)
        if not usable:
            causes = "; ".join(self.problems.causes.values())
            raise ValueError(f"{self._bag.path}: none of its messages can be used: {causes}")

    def origin(self, number: int) -> tuple[float, Any]:
        """When a recent frame was recorded, and its header."""
        return self._origins[number]

    def _steps(self) -> Iterator[Step]:
        held: deque[tuple[float, Step]] = deque()
        wait = _DEPTH_WAIT if "depth" in self._topics else 0.0
        for record in self._bag.records(self._topics):
            self.problems.now = now = record.arrival
            try:
                self._take(record, self._bag.message(record))
            except (ValueError, AttributeError) as error:  # the latter for a fork's other fields
                kind = "images" if record.role == "image" else record.role
                self.problems.report(f"{kind}_rejected", f"{record.role} skipped: {error}")
            held.extend((now, step) for step in self._queue.release(now))
            while held and held[0][0] + wait <= now:
                yield held.popleft()[1]
        yield from (step for _, step in held)
        yield from self._queue.release(math.inf)

    def _take(self, record: Record, message: Any) -> None:
        stamp, header, now = stamp_of(message.header), message.header, record.arrival
        if record.role == "camera_info":
            self.metres.add_camera_info(message)
        elif record.role == "depth":
            self.metres.add_depth(message)
        elif record.role == "detections":
            step = Step(stamp, now, header, read_detections(message), from_detector=True)
            self._queue.add_detections(step)
        else:
            read = decode_compressed if record.type == COMPRESSED else decode_image
            decode = functools.partial(read, message, self._contrast)
            image = HeldImage(stamp, now, header, decode, len(record.data))
            self._queue.add_image(image)
            self._images_read += 1
            if "detections" not in self._topics:
                boxes = None if self._boxes is None else self._boxes.detections(self._images_read)
                step = Step(image.stamp, now, header, boxes, from_detector=True)
                self._queue.add_detections(step)
