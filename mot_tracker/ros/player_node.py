"""Publishes a recording or a generated scene, as a camera and a detector would."""

import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Header
from vision_msgs.msg import Detection2DArray

from mot_tracker.declare import setting, settings_group
from mot_tracker.evaluation.scenes import SCENES, make_scene
from mot_tracker.files.sequence import Frame, open_sequence
from mot_tracker.ros.conversion import header_at, image_message, new_message
from mot_tracker.ros.parameters import Parameters
from mot_tracker.ros.service_call import ServiceCall
from mot_tracker.ros.topics import CAMERA_INFO, DETECTIONS, IMAGE, RESET, TF, TRACKS
from mot_tracker.streams.messages import boxes_message, camera_info_message, transform_message
from mot_tracker.values import Viewpoint

_DISCOVERY_WAIT = 0.5  # s after the first subscriber, for it to find the other topic too
_ANSWER_TIMEOUT = 5.0  # s for an output, in lockstep


@settings_group("")
class PlayerSettings:
    input: str = setting(
        "converge", "A sequence folder, video, image folder, detection file, or a scene's name."
    )
    detections: str = setting("", "A detection file or folder, in place of the input's own.")
    detect_every: int = setting(1, "Publish detections for every nth frame.", range=(1, 10**6))
    rate: float = setting(
        0.0, "A recording's frame rate; 0 takes the one that it states.", range=(0, 1e4), unit="Hz"
    )
    speed: float = setting(
        1.0, "How fast to play. Stamps keep the recording's spacing.", range=(0.01, 1000)
    )
    loop: bool = setting(False, "Play again and again, with the same stamps, as a bag does.")
    fresh_stamps: bool = setting(
        False, "With `loop`, reset the tracker after each pass and let the stamps run on, for RViz."
    )
    lockstep: bool = setting(False, "Wait for `tracks` to answer a frame before playing the next.")
    frame_id: str = setting("camera", "The frame in the headers.")
    pose_frame: str = setting("odom", "The frame of the input's poses, if it has any.")


class PlayerNode(Node):
    """Starts when something subscribes, and is `finished` after the last frame."""

    def __init__(self, **options: Any) -> None:
        super().__init__("mot_player", **options)
        self.finished = False
        self._settings = settings = Parameters(self, (PlayerSettings,)).settings.group(
            PlayerSettings
        )
        if settings.input in SCENES and not Path(settings.input).exists():
            self._scene, self._sequence = make_scene(settings.input), None
            rate, self._has_detections = self._scene.rate, True
            self._size, has_poses = self._scene.size, self._scene.frame(0).viewpoint is not None
            if settings.detections:
                raise ValueError(f"the scene {settings.input} has its own detections")
        else:
            self._sequence = open_sequence(
                settings.input, settings.detections or None, settings.rate or None
            )
            rate, self._has_detections = self._sequence.rate, self._sequence.has_detections
            self._size, has_poses = self._sequence.size or (0, 0), any(self._sequence.viewpoints)
        self._pose_publishers = {
            topic: self.create_publisher(topic.type, topic.name, topic.depth)
            for topic in ((TF, CAMERA_INFO) if has_poses else ())
        }
        self._topic_publishers = {}
        if self._sequence is None or self._sequence.has_images:
            self._topic_publishers[IMAGE] = self.create_publisher(
                IMAGE.type, IMAGE.name, IMAGE.depth
            )
        if self._has_detections:
            topic = DETECTIONS
            self._topic_publishers[topic] = self.create_publisher(
                topic.type, topic.name, topic.depth
            )
        if settings.lockstep:
            self.create_subscription(TRACKS.type, TRACKS.name, self._answered, TRACKS.depth)
        self._reset = self.create_client(RESET.type, RESET.name.replace("~", "mot_tracker"))
        self._frames = self._play()
        self._origin: int | None = None  # ns; the first frame's stamp
        self._last_stamp = 0  # ns
        self._not_before = math.inf
        self._awaited: Header | None = None
        self._overdue = False
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(1 / (rate * settings.speed), self._tick, clock=steady)
        self.get_logger().info(f"{settings.input} plays at {rate:g} Hz once something subscribes")

    def _play(self) -> Iterator[Frame | None]:
        """What to publish at each tick."""
        every = self._settings.detect_every
        while True:
            if self._sequence is not None:
                yield from self._sequence.frames(every)
            else:
                for index, frame in enumerate(self._scene):
                    detections = None if index % every else frame.detections
                    yield Frame(index + 1, frame.stamp, detections, frame.image, frame.viewpoint)
            if not self._settings.loop or self._origin is None:
                return
            if self._settings.fresh_stamps:
                yield from self._restart()

    def _restart(self) -> Iterator[None]:
        """Without a clock that jumps back, RViz refuses transforms whose stamps repeat."""
        self._awaited, self._not_before = (
            None,
            time.monotonic() + _DISCOVERY_WAIT,
        )  # for the last outputs
        yield
        if self._reset.service_is_ready():
            reset = ServiceCall(self._reset, RESET.type.Request())
            deadline = time.monotonic() + _ANSWER_TIMEOUT
            while not reset.poll() and time.monotonic() < deadline:
                yield
        self._origin = None

    def _tick(self) -> None:
        now = time.monotonic()
        if self._not_before == math.inf:
            if any(
                publisher.get_subscription_count() for publisher in self._topic_publishers.values()
            ):
                self._not_before = now + _DISCOVERY_WAIT
        elif now < self._not_before:
            self._overdue = self._awaited is not None
        else:
            self._advance()

    def _advance(self) -> None:
        try:
            frame = next(self._frames)
        except StopIteration:
            for publisher in self._topic_publishers.values():
                publisher.wait_for_all_acked(Duration(seconds=_ANSWER_TIMEOUT))
            self.finished = True
        else:
            if frame is not None:
                self._publish(frame)

    def _publish(self, frame: Frame) -> None:
        if self._origin is None:
            # At a speed above 1, the last pass has run ahead of the clock.
            earliest = self._last_stamp and self._last_stamp + round(_DISCOVERY_WAIT * 1e9)
            self._origin = max(self.get_clock().now().nanoseconds, earliest)
        self._last_stamp = self._origin + round(frame.stamp * 1e9)
        header = header_at(self._last_stamp, self._settings.frame_id)
        if frame.viewpoint is not None:
            self._publish_viewpoint(header, frame.viewpoint)
        if frame.image is not None:
            self._topic_publishers[IMAGE].publish(image_message(header, frame.image))
        if frame.detections is not None:
            self._topic_publishers[DETECTIONS].publish(
                boxes_message(new_message, header, frame.detections)
            )
        is_answered = frame.detections is not None or not self._has_detections
        self._awaited, self._overdue = None, False
        if self._settings.lockstep and is_answered:
            self._awaited, self._not_before = header, time.monotonic() + _ANSWER_TIMEOUT

    def _publish_viewpoint(self, header: Header, viewpoint: Viewpoint) -> None:
        matrix, parent = viewpoint.intrinsics, self._settings.pose_frame
        # Boxes alone do not tell the image's size; its middle is near the principal point.
        size = self._size if all(self._size) else (round(2 * matrix[0, 2]), round(2 * matrix[1, 2]))
        self._pose_publishers[TF].publish(
            transform_message(new_message, header, parent, viewpoint.pose)
        )
        self._pose_publishers[CAMERA_INFO].publish(
            camera_info_message(new_message, header, matrix, size)
        )

    def _answered(self, tracks: Detection2DArray) -> None:
        if self._awaited is not None and tracks.header.stamp == self._awaited.stamp:
            self._awaited, self._not_before = None, 0.0
            if self._overdue:
                self._tick()
