"""A bag as a series of frames, paired by stamp."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
import math
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from mot_tracker.bags.reader import COMPRESSED, BagReader, Record
from mot_tracker.bags.stamp_order import StampOrder
from mot_tracker.declare import Settings
from mot_tracker.files.mot_text import MotTable
from mot_tracker.files.sequence import DEFAULT_RATE, Frame
from mot_tracker.screening import check_detections
from mot_tracker.streams.contrast import Contrast
from mot_tracker.streams.encodings import decode_compressed, decode_image
from mot_tracker.streams.messages import frame_of, read_detections, stamp_of
from mot_tracker.streams.metres import MetreStream
from mot_tracker.streams.metric_tracks import MetricTracks
from mot_tracker.streams.one_camera import CameraChanges, OneCamera
from mot_tracker.streams.pairing_queue import PairingQueue
from mot_tracker.streams.pairing_steps import HeldImage, Output, Pose, Problems, Step, pixels_of
from mot_tracker.streams.settings import PairingSettings
from mot_tracker.tracker import Tracker, change_camera
from mot_tracker.values import Array, Detections, Tracks

_HOLD = 0.2  # s that a frame is held, since its depth or its boxes to follow may come after it
_IMAGES_HELD = 2  # since detections with a stamp of their own may fall between two
_MOST_TIMES = 2000  # of messages that wait to be paired
_MOST_UNSETTLED = 10_000  # frames
_DEPTH_MEMORY = 256e6  # bytes; a filter may settle a frame long after it was read
_STATIC_MESSAGES = 1000  # that are read ahead
_KINDS = {"image": "images", "tf": "transforms", "tf_static": "transforms"}  # as the node counts


class Origin(NamedTuple):
    """What a frame was made from."""

    recorded: float
    header: Any
    detections: Detections | None
    pose: Pose | None
    message: Any  # the detector's


class BagFrames:
    """A frame for each image, and for each detection message that has no image.

    `topics` names a topic for each role. `boxes` stands in for a detection topic: its frame n goes
    with the nth image. Messages that cannot be used are counted in `problems`. With
    `keep_origins`, ask for each frame's `origin` in turn.
    """

    def __init__(
        self,
        bag: BagReader,
        topics: Mapping[str, str],
        settings: Settings,
        boxes: MotTable | None = None,
        rate: float | None = None,
        keep_origins: bool = False,
    ) -> None:
        self._order = StampOrder(bag, topics, self._unpacked)
        leader = self._order.leader
        self.length = bag.count(topics[leader])
        self.rate = rate or bag.rate(leader, topics[leader]) or DEFAULT_RATE
        self.files = bag.files
        self.problems = Problems()
        self.metres = MetreStream(settings, _DEPTH_MEMORY, self.problems)
        self._bag, self._topics, self._boxes = bag, topics, boxes
        pairing = settings.group(PairingSettings)
        if self._order.is_by_stamp:  # few images are held then, and none need be dropped
            pairing = dataclasses.replace(pairing, buffer=sys.maxsize)
        self._queue = PairingQueue(pairing, self.problems.report)
        self._camera = OneCamera(self.problems.report)
        # When the leading topic was recorded, by the time at which it was given to the queue.
        self._recorded: deque[tuple[float, float]] = deque(maxlen=_MOST_TIMES)
        self._images_read, self._contrast = 0, Contrast()
        self._origins: deque[Origin] = deque(maxlen=_MOST_UNSETTLED if keep_origins else 0)
        self._newest, self._time = 0, 0.0  # the last frame's number, and its time in the reading
        self._camera_changes, self._is_new_camera = CameraChanges(), False
        self._to_follow: deque[tuple[float, Detections]] = deque()  # by their image's time

    def frames(self, detect_every: int = 1) -> Iterator[Frame]:
        """Yield the frames, with every nth detection message; with 0, only the first."""
        message_indices, usable, recorded = itertools.count(), False, 0.0
        for number, step in enumerate(self._steps(), 1):
            image = pixels_of(step.image, self.problems)
            detections, viewpoint = self.metres.observe(step, image)
            usable = usable or image is not None or detections is not None
            if step.from_detector:
                index = next(message_indices)
                detections = (
                    None if (index % detect_every if detect_every else index) else detections
                )
            while self._recorded and self._recorded[0][0] <= step.arrival:
                recorded = max(recorded, self._recorded.popleft()[1])
            self._origins.append(Origin(recorded, step.header, detections, step.pose, step.message))
            self._newest, self._time = number, (step.image or step).arrival
            is_detected = step.message is not None
            self._is_new_camera = self._camera_changes.is_new(frame_of(step.header), is_detected)
            yield Frame(number, step.stamp, detections, image, viewpoint)
        if not usable:
            causes = "; ".join(self.problems.causes.values())
            raise ValueError(f"{self._bag.path}: none of its messages can be used: {causes}")

    def update(self, tracker: Tracker, frame: Frame) -> Tracks:
        """Update a tracker with the last frame, and start the boxes to follow in that frame."""
        unsettled = change_camera(tracker) if self._is_new_camera else []
        tracks = tracker.update(frame.stamp, frame.detections, frame.image, frame.viewpoint)
        tracker.settled[:0] = unsettled
        while self._to_follow and not self._queue.is_before(self._time, self._to_follow[0][0]):
            before, tracks = tracks, tracker.follow(self._to_follow.popleft()[1])
            tracker.settled = [tracks if final is before else final for final in tracker.settled]
        return tracks

    def origin(self, number: int) -> Origin:
        """Of a recent frame. Those of the frames before it are forgotten."""
        while len(self._origins) > self._newest - number + 1:
            self._origins.popleft()
        return self._origins[0]

    def locate(
        self, number: int, tracks: Tracks, image: Array | None
    ) -> tuple[Any, MetricTracks] | None:
        """A recent frame's tracks in metres, with their header, if the bag has what that takes."""
        _, header, detections, pose, _ = self.origin(number)
        return self.metres.locate(Output(header, tracks, image, detections, pose))

    def _steps(self) -> Iterator[Step]:
        held: deque[tuple[float, Step]] = deque()
        wait = _HOLD if self._topics.keys() & {"depth", "follow"} else 0.0
        self._read_static_transforms()
        for now, record, message in self._order:
            self.problems.now = now
            if record.role == self._order.leader or not self._order.is_by_stamp:
                self._recorded.append((now, record.arrival))
            with self._counting_faults(record):
                self._take(record._replace(arrival=now), message)
            held.extend((now, step) for step in self._release(now))
            while held and held[0][0] + wait <= now:
                yield held.popleft()[1]
        yield from (step for _, step in held)
        yield from self._release(math.inf)

    def _unpacked(self, records: Iterable[Record]) -> Iterator[tuple[Record, Any]]:
        """Those that can be read, and are of the camera that is tracked."""
        timeout = self._queue.settings.timeout
        for record in records:
            with self._counting_faults(record):
                message = self._bag.message(record)
                frame = "" if record.role in ("tf", "tf_static") else frame_of(message.header)
                if self._camera.admits(record.role, frame, record.arrival, timeout):
                    yield record, message

    def _read_static_transforms(self) -> None:
        """A recorder may find /tf_static only after the first frames. The earliest come last."""
        topics = {role: topic for role, topic in self._topics.items() if role == "tf_static"}
        gate, counted = self.metres.gate, self.problems.counts.copy()
        for record in reversed(list(itertools.islice(self._bag.records(topics), _STATIC_MESSAGES))):
            with self._counting_faults(record):
                gate.add_transforms(self._bag.message(record), static=True)
        self.problems.counts = counted  # they are read again in their turn

    @contextlib.contextmanager
    def _counting_faults(self, record: Record) -> Iterator[None]:
        try:
            yield
        except (ValueError, AttributeError) as error:  # the latter for a fork's other fields
            kind = _KINDS.get(record.role, record.role)
            self.problems.report(f"{kind}_rejected", f"{record.role} skipped: {error}")

    def _take(self, record: Record, message: Any) -> None:
        if record.role in ("tf", "tf_static"):
            self.metres.gate.add_transforms(message, static=record.role == "tf_static")
        elif record.role == "camera_info":
            self.metres.add_camera_info(message)
        elif record.role == "follow":
            boxes = read_detections(message)
            check_detections(boxes)
            self._to_follow.append((record.arrival, boxes))
        elif record.role == "depth":
            self.metres.add_depth(message)
        else:
            item = record, message
            self.metres.gate.hold(
                record.role, message.header, record.arrival, item, len(record.data)
            )

    def _release(self, now: float) -> list[Step]:
        steps = []
        for (record, message), pose in self.metres.gate.release(now):
            with self._counting_faults(record):
                self._enqueue(record._replace(arrival=self.problems.now), message, pose)
            steps += self._queue.release(self.problems.now)
        steps += self._queue.release(now)
        if self._order.is_by_stamp and not self.metres.gate.is_waiting:
            steps += self._queue.release_all_but(_IMAGES_HELD)
        return steps

    def _enqueue(self, record: Record, message: Any, pose: Pose | None) -> None:
        stamp, header, now = stamp_of(message.header), message.header, record.arrival
        if record.role == "detections":
            into_camera = functools.partial(self.metres.into_camera, header)
            found = read_detections(message, ranged=True, into_camera=into_camera)
            step = Step(stamp, now, header, found, None, True, pose=pose, message=message)
            self._queue.add_detections(step)
            return
        read = decode_compressed if record.type == COMPRESSED else decode_image
        decode = functools.partial(read, message, self._contrast)
        image = HeldImage(stamp, now, header, decode, len(record.data), pose)
        self._queue.add_image(image)
        self._images_read += 1
        if "detections" not in self._topics:
            boxes = None if self._boxes is None else self._boxes.detections(self._images_read)
            self._queue.add_detections(Step(image.stamp, now, header, boxes, None, True, pose=pose))
