"""From received messages to published ones: the tracker node's work while it is configured."""

import contextlib
import logging
import time
from collections import Counter, deque
from collections.abc import Callable
from functools import partial
from typing import Any

from mot_tracker.declare import Settings
from mot_tracker.files.parameters import values_of
from mot_tracker.ros.conversion import read_image
from mot_tracker.ros.inputs import Received
from mot_tracker.ros.publishers import Publishers
from mot_tracker.ros.starvation import StarvationWatch
from mot_tracker.ros.topics import (
    CAMERA_INFO,
    COMPRESSED,
    DEPTH,
    DETECTIONS,
    FOLLOW,
    IMAGE,
    TF_STATIC,
    TRANSFORMS,
)
from mot_tracker.ros.wire import PackedDetections
from mot_tracker.settings import TRACKER_GROUPS
from mot_tracker.streams.contrast import Contrast
from mot_tracker.streams.encodings import decode_compressed
from mot_tracker.streams.messages import frame_of, stamp_of
from mot_tracker.streams.metres import MetreStream
from mot_tracker.streams.node_settings import NodeSettings
from mot_tracker.streams.one_camera import CameraChanges, OneCamera
from mot_tracker.streams.pairing import StreamTracker
from mot_tracker.streams.pairing_steps import Output, Pose, Problems
from mot_tracker.tracker import Tracker
from mot_tracker.values import Explanation

_log = logging.getLogger("mot_tracker")

_ARRIVALS_REMEMBERED = 256


class Pipeline:
    """`answered` is told of each output, and of the seconds since its message arrived."""

    def __init__(
        self, settings: Settings, publishers: Publishers, answered: Callable[[Output, float], None]
    ) -> None:
        self._settings, self._publishers, self._answered = settings, publishers, answered
        self._tracker = Tracker(settings=values_of(TRACKER_GROUPS, settings.values))
        self._problems, self._contrast = Problems(), Contrast()
        self._metres = MetreStream(settings, problems=self._problems)
        self.stream = StreamTracker(
            self._tracker, settings, time.monotonic, self._metres.observe, self._detected
        )
        self._camera, self._camera_changes = OneCamera(self._problems.report), CameraChanges()
        self._starvation = StarvationWatch(self._problems)
        self._arrivals: deque[tuple[Any, float]] = deque(maxlen=_ARRIVALS_REMEMBERED)

    @property
    def counts(self) -> Counter[str]:
        return self._tracker.counts + self.stream.counts + self._problems.counts

    @property
    def causes(self) -> dict[str, str]:
        return self.stream.causes | self._problems.causes

    @property
    def is_waiting(self) -> bool:
        """Whether a frame waits for transforms, or for an image that is likely lost."""
        return self._metres.gate.is_waiting or self.stream.is_waiting(time.monotonic())

    def learned(self) -> dict[str, float | str]:
        return self._tracker.learned()

    def handle(self, received: Received) -> None:
        self._problems.now = received.arrival
        self._survive(lambda: self._add(received))

    def poll(self) -> None:
        self._problems.now = now = time.monotonic()
        self._survive(lambda: self._pass_on(now))
        self._survive(lambda: self._publish(self.stream.poll(now)))

    def configure(self, settings: Settings) -> None:
        self._tracker.configure(values_of(TRACKER_GROUPS, settings.values))
        self.stream.configure(settings)
        self._metres.configure(settings)
        self._settings = settings

    def reset(self) -> None:
        self.stream.reset()
        self._metres.reset()
        self._publishers.clear_views()

    def _survive(self, work: Callable[[], None]) -> None:
        """A robot is better served by a tracker that starts afresh than by one that has gone."""
        try:
            work()
        except Exception as error:
            _log.exception("the tracker failed and was reset; please report this")
            self._problems.report("failures", f"the tracker failed: {error!r}")
            self.reset()

    def _add(self, received: Received) -> None:
        topic, message, arrival = received
        if topic in TRANSFORMS:
            self._metres.gate.add_transforms(message, static=topic is TF_STATIC)
            if topic is not TF_STATIC:
                wait = self._settings.values["pairing.wait"]
                self._starvation.add_transforms(message, arrival, wait)
        elif not self._admits(received):
            return
        elif topic in (CAMERA_INFO, DEPTH):
            add = self._metres.add_depth if topic is DEPTH else self._metres.add_camera_info
            self._attempt(add, message, topic.name)
        elif topic is FOLLOW:
            boxes = self._attempt(PackedDetections.detections, message, topic.name)
            if boxes is not None:
                self._publish(self.stream.add_follow(stamp_of(message.header), arrival, boxes))
        else:
            if topic is not DETECTIONS:
                self._starvation.add_image(stamp_of(message.header), len(message.data))
            self._arrivals.append((message.header, arrival))
            self._metres.gate.hold(topic.name, message.header, arrival, received, len(message.data))
            self._pass_on(arrival)

    def _admits(self, received: Received) -> bool:
        """Whether a message is of the camera that is tracked. If that changes, the tracks end."""
        topic, message, arrival = received
        name, frame = (IMAGE if topic is COMPRESSED else topic).name, frame_of(message.header)
        if not self._camera.admits(name, frame, arrival, self._settings.values["pairing.timeout"]):
            return False
        is_view = topic in (IMAGE, COMPRESSED, DETECTIONS)
        if is_view and self._camera_changes.is_new(frame, topic is DETECTIONS):
            self._publish(self.stream.flush())
            self.stream.change_camera()
            self._metres.reset()
        return True

    def _pass_on(self, now: float) -> None:
        for received, pose in self._metres.gate.release(now):
            self._publish(self._track(received._replace(arrival=now), pose))

    def _track(self, received: Received, pose: Pose | None) -> list[Output]:
        topic, message, arrival = received
        header, stamp = message.header, stamp_of(message.header)
        if topic is DETECTIONS:
            into_camera = partial(self._metres.into_camera, header)
            read = partial(PackedDetections.detections, ranged=True, into_camera=into_camera)
            detections = self._attempt(read, message, topic.name)
            return self.stream.add_detections(stamp, arrival, detections, header, pose, message)
        decode = partial(
            read_image if topic is IMAGE else decode_compressed, message, self._contrast
        )
        return self.stream.add_image(stamp, arrival, decode, header, len(message.data), pose)

    def _detected(self, result: Output, message: PackedDetections) -> None:
        with contextlib.suppress(ValueError):  # unreadable, and counted as that
            self._publishers.publish_detections(message, result.tracks)

    def _attempt(self, read: Callable[[Any], Any], message: Any, name: str) -> Any:
        try:
            return read(message)
        except ValueError as error:
            self._problems.report(f"{name}_rejected", f"{name} skipped: {error}")
            return None

    def _publish(self, outputs: list[Output]) -> None:
        for output in outputs:
            self._publishers.publish_tracks(output)
            now = time.monotonic()
            arrivals = (at for header, at in reversed(self._arrivals) if header is output.header)
            waited = now - next(arrivals, now)
            self._answered(output, waited)
            located = self._metres.locate(output)
            if located is not None:
                self._publishers.publish_metres(located)
            # Drawing what the filter had no time for would only put it further behind.
            if waited <= self._settings.values["pairing.max_backlog"]:
                if located is not None or not self._metres.world_frame:
                    self._publishers.publish_markers(output, located, self._metres)
                self._publishers.publish_picture(output, self._explain)

    def _explain(self) -> Explanation | None:
        return self.stream.explain() if self._settings.group(NodeSettings).debug_explain else None
