"""Publishes a recording or a generated scene, as cameras and their detectors would."""

import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.clock import Clock, ClockType
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header

from mot_tracker.declare import setting, settings_group
from mot_tracker.evaluation.playback import Shot, open_playback
from mot_tracker.files.sequence import Frame
from mot_tracker.ros.conversion import header_at, image_message, new_message
from mot_tracker.ros.parameters import Parameters
from mot_tracker.ros.service_call import ServiceCall
from mot_tracker.ros.topics import (
    CAMERA_INFO,
    DETECTIONS,
    IMAGE,
    LOCK_NEAREST,
    RESET,
    TARGET_POSE,
    TF,
    TF_STATIC,
    TRACK_STATES,
    TRACKS,
    Topic,
)
from mot_tracker.streams.messages import (
    boxes_message,
    camera_info_message,
    stamp_of,
    transform_message,
)
from mot_tracker.values import Array

_ROBOT_FRAME = "base_link"  # of a scene with several cameras
_LOCK_AT_FRAME = 3  # of a steered scene, by when the nearest person has metres
_OLDEST_GOAL = 0.5  # s; with no newer pose of the target, a steered robot stands
_DISCOVERY_WAIT = 0.5  # s after the first subscriber, for it to find the other topic too
_ANSWER_TIMEOUT = 5.0  # s for an output, in lockstep


@settings_group("")
class PlayerSettings:
    input: str = setting(
        "converge", "A sequence folder, video, image folder, detection file, or a scene's name."
    )
    scene_seed: int = setting(0, "Which variant of a scene to play.", range=(0, 2**32 - 1))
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
    lockstep: bool = setting(False, "Wait for the answer to a frame before playing the next.")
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
        self._playback = playback = open_playback(
            settings.input, settings.detections, settings.rate, settings.scene_seed, self._goal
        )
        self._cameras = list(playback.mounts) or [""]
        self._sensors = [IMAGE] * playback.has_images + [DETECTIONS] * playback.has_detections
        if playback.has_poses:
            self._transforms = self.create_publisher(TF.type, TF.name, TF.depth)
        if playback.mounts:
            self._publish_mounts()
        self._outputs = {
            (camera, topic): self.create_publisher(topic.type, _of(camera, topic.name), topic.depth)
            for camera in self._cameras
            for topic in [CAMERA_INFO] * playback.has_poses + self._sensors
        }
        self._listen()
        self._shots = self._play()
        self._origin: int | None = None  # ns; the first frame's stamp
        self._last_stamp = 0  # ns
        self._not_before = math.inf
        self._awaited: Header | None = None
        self._overdue = False
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(1 / (playback.rate * settings.speed), self._tick, clock=steady)
        to_each = f" to each of {', '.join(self._cameras)}" if playback.mounts else ""
        self.get_logger().info(
            f"{settings.input} plays at {playback.rate:g} Hz once something subscribes{to_each}"
        )

    def _listen(self) -> None:
        """Several cameras are answered by the fusion. A target's pose comes before the states."""
        playback = self._playback
        self._target: PoseStamped | None = None
        nodes = [_of(camera, "mot_tracker") for camera in self._cameras]
        nodes += ["mot_fusion"] if playback.mounts else []
        self._resets = [self._client(RESET, node) for node in nodes]
        if playback.is_steered:
            self._lock_nearest = self._client(LOCK_NEAREST, nodes[0])
            self.create_subscription(TARGET_POSE.type, TARGET_POSE.name, self._keep_target, 1)
        if self._settings.lockstep:
            answer = TRACK_STATES if playback.mounts or playback.is_steered else TRACKS
            self.create_subscription(answer.type, answer.name, self._answered, answer.depth)

    def _client(self, service: Topic, node: str) -> Any:
        return self.create_client(service.type, service.name.replace("~", node))

    def _play(self) -> Iterator[Shot | None]:
        """What to publish at each tick."""
        while True:
            for index, shot in enumerate(self._playback.shots(self._settings.detect_every), 1):
                yield shot
                if self._playback.is_steered and index == _LOCK_AT_FRAME:
                    yield from self._call([self._lock_nearest])
            if not self._settings.loop or self._origin is None:
                return
            # Without a clock that jumps back, RViz refuses transforms whose stamps repeat.
            if self._settings.fresh_stamps:
                self._awaited, self._not_before = None, time.monotonic() + _DISCOVERY_WAIT
                yield None  # for the last outputs
                yield from self._call(self._resets)
                self._origin = None

    def _call(self, clients: list[Any]) -> Iterator[None]:
        """Call each service that is there, and wait for its reply."""
        for client in (client for client in clients if client.service_is_ready()):
            call = ServiceCall(client, client.srv_type.Request())
            deadline = time.monotonic() + _ANSWER_TIMEOUT
            while not call.poll() and time.monotonic() < deadline:
                yield

    def _tick(self) -> None:
        now = time.monotonic()
        if self._not_before == math.inf:
            if all(map(self._is_heard, self._cameras)):
                self._not_before = now + _DISCOVERY_WAIT
        elif now < self._not_before:
            self._overdue = self._awaited is not None
        else:
            self._advance()

    def _is_heard(self, camera: str) -> bool:
        return any(self._outputs[camera, t].get_subscription_count() for t in self._sensors)

    def _advance(self) -> None:
        try:
            shot = next(self._shots)
        except StopIteration:
            for publisher in self._outputs.values():
                publisher.wait_for_all_acked(Duration(seconds=_ANSWER_TIMEOUT))
            self.finished = True
        else:
            if shot is not None:
                self._publish(shot)

    def _publish(self, shot: Shot) -> None:
        if self._origin is None:
            # At a speed above 1, the last pass has run ahead of the clock.
            earliest = self._last_stamp and self._last_stamp + round(_DISCOVERY_WAIT * 1e9)
            self._origin = max(self.get_clock().now().nanoseconds, earliest)
        first = shot.frames[self._cameras[0]]
        self._last_stamp = self._origin + round(first.stamp * 1e9)
        moving = header_at(self._last_stamp, self._settings.frame_id)
        pose = first.viewpoint.pose if first.viewpoint else None
        if shot.robot is not None:
            moving.frame_id, pose = _ROBOT_FRAME, shot.robot
        if pose is not None:
            parent = self._settings.pose_frame
            self._transforms.publish(transform_message(new_message, moving, parent, pose))
        for camera, frame in shot.frames.items():
            self._publish_frame(camera, frame)
        is_answered = first.detections is not None or not self._playback.has_detections
        self._awaited, self._overdue = None, False
        if self._settings.lockstep and is_answered:
            self._awaited, self._not_before = moving, time.monotonic() + _ANSWER_TIMEOUT

    def _publish_frame(self, camera: str, frame: Frame) -> None:
        header = header_at(self._last_stamp, _of(camera, self._settings.frame_id))
        if frame.viewpoint is not None:
            matrix, size = frame.viewpoint.intrinsics, self._playback.size
            if not all(size):  # boxes alone do not tell it; its middle is near the principal point
                size = round(2 * matrix[0, 2]), round(2 * matrix[1, 2])
            info = camera_info_message(new_message, header, matrix, size)
            self._outputs[camera, CAMERA_INFO].publish(info)
        if frame.image is not None:
            self._outputs[camera, IMAGE].publish(image_message(header, frame.image))
        if frame.detections is not None:
            boxes = boxes_message(new_message, header, frame.detections)
            self._outputs[camera, DETECTIONS].publish(boxes)

    def _publish_mounts(self) -> None:
        mounts = TF_STATIC.type()
        for camera, mount in self._playback.mounts.items():
            header = header_at(0, _of(camera, self._settings.frame_id))
            mounts.transforms += transform_message(
                new_message, header, _ROBOT_FRAME, mount
            ).transforms
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_publisher(TF_STATIC.type, TF_STATIC.name, latched).publish(mounts)

    def _keep_target(self, pose: PoseStamped) -> None:
        self._target = pose

    def _goal(self) -> Array | None:
        pose = self._target
        if pose is None or abs(self._last_stamp * 1e-9 - stamp_of(pose.header)) > _OLDEST_GOAL:
            return None
        return np.array([pose.pose.position.x, pose.pose.position.y])

    def _answered(self, answer: Any) -> None:
        if self._awaited is not None and answer.header.stamp == self._awaited.stamp:
            self._awaited, self._not_before = None, 0.0
            if self._overdue:
                self._tick()


def _of(camera: str, name: str) -> str:
    return f"{camera}/{name}" if camera else name
