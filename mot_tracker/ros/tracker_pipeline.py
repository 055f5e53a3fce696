"""The tracker node's work: it pairs images and detections, tracks, and publishes the outputs."""

import contextlib
import time
from collections import Counter, deque
from collections.abc import Callable
from functools import partial
from typing import Any

from mot_tracker.declare import Settings
from mot_tracker.files.parameters import values_of
from mot_tracker.ros.conversion import read_image
from mot_tracker.ros.diagnostics import Answered
from mot_tracker.ros.inputs import Received
from mot_tracker.ros.pipeline import Pipeline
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
from mot_tracker.ros.tracker_outputs import TrackerOutputs
from mot_tracker.ros.wire import PackedDetections
from mot_tracker.settings import TRACKER_GROUPS
from mot_tracker.streams.contrast import Contrast
from mot_tracker.streams.encodings import decode_compressed
from mot_tracker.streams.messages import frame_of, stamp_of
from mot_tracker.streams.metres import MetreStream
from mot_tracker.streams.node_settings import NodeSettings
from mot_tracker.streams.one_camera import CameraChanges, OneCamera
from mot_tracker.streams.pairing import StreamTracker
from mot_tracker.streams.pairing_steps import Output, Pose
from mot_tracker.tracker import Tracker
from mot_tracker.values import Explanation

_ARRIVALS_REMEMBERED = 256


class TrackerPipeline(Pipeline):
    """`answered` is told of each output, and of the seconds since its message arrived."""

    def __init__(self, settings: Settings, outputs: TrackerOutputs, answered: Answered) -> None:
        super().__init__()
        self._settings, self._outputs, self._answered = settings, outputs, answered
        self._tracker = Tracker(settings=values_of(TRACKER_GROUPS, settings.values))
        self._contrast = Contrast()
        self._metres = MetreStream(settings, problems=self.problems)
        self.stream = StreamTracker(
            self._tracker, settings, time.monotonic, self._metres.observe, self._detected
        )
        self.stream.reports_hidden = True
        outputs.metric.target_interface.attach(self.stream, self._metres.gate.lookup, settings)
        self._camera, self._camera_changes = OneCamera(self.problems.report), CameraChanges()
        self._starvation = StarvationWatch(self.problems)
        self._arrivals: deque[tuple[Any, float]] = deque(maxlen=_ARRIVALS_REMEMBERED)

    @property
    def counts(self) -> Counter[str]:
        return self._tracker.counts + self.stream.counts + self.problems.counts

    @property
    def causes(self) -> dict[str, str]:
        return self.stream.causes | self.problems.causes

    @property
    def is_waiting(self) -> bool:
        """Whether a frame waits for transforms, or for an image that is likely lost."""
        return self._metres.gate.is_waiting or self.stream.is_waiting(time.monotonic())

    def details(self) -> dict[str, object]:
        return {
            f"learned {name}": value if isinstance(value, str) else f"{value:.4g}"
            for name, value in self._tracker.learned().items()
        }

    def silent_topics(self, now: float) -> list[str]:
        return self.stream.silent_topics(now)

    def advance(self, now: float) -> None:
        self._track_released(now)
        self._publish(self.stream.poll(now))

    def configure(self, settings: Settings) -> None:
        changed = {k for k, value in settings.values.items() if value != self._settings.values[k]}
        if changed != {"target.id"}:  # which changes by itself, and must not disturb the tracker
            self._tracker.configure(values_of(TRACKER_GROUPS, settings.values))
            self.stream.configure(settings)
        self._metres.configure(settings)
        self._settings = settings

    def reset(self) -> None:
        self.stream.reset()
        self._metres.reset()
        self._outputs.reset()

    def add(self, received: Received) -> None:
        topic, message, arrival = received
        if topic in TRANSFORMS:
            self._metres.gate.add_transforms(message, static=topic is TF_STATIC)
            own_frame = self._outputs.metric.target_interface.frame  # as late as the tracks are
            if topic is not TF_STATIC and all(
                t.child_frame_id != own_frame for t in message.transforms
            ):
                wait = self._settings.values["pairing.wait"]
                self._starvation.add_transforms(message, arrival, wait)
        elif not self._admits(received):
            return
        elif topic in (CAMERA_INFO, DEPTH):
            add = self._metres.add_depth if topic is DEPTH else self._metres.add_camera_info
            self._read_or_report(add, message, topic.name)
        elif topic is FOLLOW:
            boxes = self._read_or_report(PackedDetections.detections, message, topic.name)
            if boxes is not None:
                self._publish(self.stream.add_follow(stamp_of(message.header), arrival, boxes))
        else:
            if topic is not DETECTIONS:
                self._starvation.add_image(stamp_of(message.header), len(message.data))
            self._arrivals.append((message.header, arrival))
            self._metres.gate.hold(topic.name, message.header, arrival, received, len(message.data))
            self._track_released(arrival)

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

    def _track_released(self, now: float) -> None:
        for received, pose in self._metres.gate.release(now):
            self._publish(self._track(received._replace(arrival=now), pose))

    def _track(self, received: Received, pose: Pose | None) -> list[Output]:
        topic, message, arrival = received
        header, stamp = message.header, stamp_of(message.header)
        if topic is DETECTIONS:
            into_camera = partial(self._metres.into_camera, header)
            read = partial(PackedDetections.detections, ranged=True, into_camera=into_camera)
            detections = self._read_or_report(read, message, topic.name)
            return self.stream.add_detections(stamp, arrival, detections, header, pose, message)
        decode = partial(
            read_image if topic is IMAGE else decode_compressed, message, self._contrast
        )
        return self.stream.add_image(stamp, arrival, decode, header, len(message.data), pose)

    def _detected(self, result: Output, message: PackedDetections) -> None:
        with contextlib.suppress(ValueError):  # unreadable, and counted as that
            self._outputs.publish_detections(message, result.tracks)

    def _read_or_report(self, read: Callable[[Any], Any], message: Any, name: str) -> Any:
        try:
            return read(message)
        except ValueError as error:
            self.problems.report(f"{name}_rejected", f"{name} skipped: {error}")
            return None

    def _publish(self, outputs: list[Output]) -> None:
        for output in outputs:
            self._outputs.publish_tracks(output)
            now = time.monotonic()
            arrivals = (at for header, at in reversed(self._arrivals) if header is output.header)
            waited = now - next(arrivals, now)
            self._answered(output.header, len(output.tracks), waited)
            # Drawing what the filter had no time for would only put it further behind.
            is_on_time = waited <= self._settings.values["pairing.max_backlog"]
            self._outputs.publish_metres(output, self._metres, with_markers=is_on_time)
            if is_on_time:
                self._outputs.publish_picture(output, self._explain)

    def _explain(self) -> Explanation | None:
        return self.stream.explain() if self._settings.group(NodeSettings).debug_explain else None
