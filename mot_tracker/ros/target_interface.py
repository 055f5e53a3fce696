"""The target's parameter, services and topics."""

import logging
import math
import time
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped
from rclpy.node import Node
from rclpy.parameter import Parameter
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger

from mot_tracker.declare import Settings
from mot_tracker.ros.conversion import new_message
from mot_tracker.ros.markers.opening_view import IMAGE_FRAME
from mot_tracker.ros.publishers import Publishers
from mot_tracker.ros.topics import (
    CLICKED_POINT,
    LOCK_NEAREST,
    RELEASE,
    TARGET_POSE,
    TARGET_STATE,
    TF,
)
from mot_tracker.ros.views import Views
from mot_tracker.streams.messages import frame_of, transform_message
from mot_tracker.streams.metric_answer import MetricAnswer
from mot_tracker.streams.node_settings import TargetSettings
from mot_tracker.streams.settings import PairingSettings
from mot_tracker.streams.target import NONE, Lockable, Target, TargetPlace, pose_message
from mot_tracker.streams.transforms import NoTransform
from mot_tracker.values import Array, Tracks

_log = logging.getLogger("mot_tracker")

# The 4x4 matrix into the first frame from the second at a header's stamp, or NoTransform.
Lookup = Callable[[str, str, Header], Array]


class TargetInterface:
    """The parameter `target.id` follows every other way in which the target changes."""

    def __init__(
        self, node: Node, publishers: Publishers, views: Views, settings: Settings
    ) -> None:
        self._node, self._publishers, self._views = node, publishers, views
        self._settings = settings
        self.target: Target | None = None  # while the node is configured
        self.frame = settings.group(TargetSettings).frame.strip().lstrip("/")
        if self.frame:  # not before, since the node's own subscription would wait for it
            self._transforms = node.create_publisher(TF.type, TF.name, TARGET_POSE.depth)
        self._header: Header | None = None  # of the last answer, if it had metres
        self._answered_at = -math.inf
        for service, choose in (
            (LOCK_NEAREST, Target.choose_nearest_person),
            (RELEASE, partial(Target.choose, track_id=0)),
        ):
            node.create_service(service.type, service.name, partial(self._serve, choose))
        topic = CLICKED_POINT
        node.create_subscription(topic.type, topic.name, self._choose_clicked, topic.depth)

    def attach(self, tracker: Lockable, lookup: Lookup, settings: Settings) -> None:
        self.target, self._lookup, self._settings = Target(tracker, settings), lookup, settings

    def detach(self) -> None:
        self.release()
        self.target = None

    def configure(self, settings: Settings) -> None:
        if self.target is not None:
            try:
                self.target.configure(settings)
            except ValueError as error:
                raise ValueError(f"target.id: {error}") from None
        self._settings = settings

    def release(self) -> None:
        if self.target is not None:
            self.target.choose(0)
            self.forget_answer()

    def forget_answer(self) -> None:
        if self.target is not None:
            self.target.forget_answer()
            self._publish_state()

    def update(
        self, tracks: Tracks, coasting: Collection[int], answer: MetricAnswer | None
    ) -> None:
        assert self.target is not None
        self.target.update(tracks, coasting, answer)
        self._header, self._answered_at = answer and answer.header, time.monotonic()
        if answer is not None and (place := self.target.place) is not None:
            self._publishers.publish(TARGET_POSE, pose_message(new_message, answer.header, place))
            if self.frame and frame_of(answer.header) not in ("", self.frame):
                self._publish_frame(answer.header, place)
        self._publish_state()

    def check_silence(self) -> None:
        """Call it regularly, so that the state goes on when the input has stopped."""
        if time.monotonic() - self._answered_at > self._settings.group(PairingSettings).timeout:
            self.forget_answer()

    def _publish_state(self) -> None:
        target_id, state = (self.target.id, self.target.state) if self.target else (0, NONE)
        self._publishers.publish_if_read(TARGET_STATE, lambda: String(data=state))
        if self._settings.group(TargetSettings).id != target_id:
            self._node.set_parameters([Parameter("target.id", value=target_id)])

    def _publish_frame(self, header: Header, place: TargetPlace) -> None:
        pose = np.eye(4)
        pose[:3, :3], pose[:3, 3] = (
            Rotation.from_quat(place.orientation).as_matrix(),
            place.position,
        )
        child = Header(stamp=header.stamp, frame_id=self.frame)
        self._transforms.publish(transform_message(new_message, child, frame_of(header), pose))

    def _serve(self, choose: Callable[[Target], None], _: Any, response: Trigger.Response) -> Any:
        try:
            response.message, response.success = self._change(choose), True
        except ValueError as error:
            response.message, response.success = str(error), False
        return response

    def _choose_clicked(self, click: PointStamped) -> None:
        try:
            self._node.get_logger().info(self._change(partial(self._choose_at, click)))
        except ValueError as error:
            _log.warning("the clicked point chose no target: %s", error)

    def _change(self, choose: Callable[[Target], None]) -> str:
        if self.target is None:
            raise ValueError("the node is not configured")
        choose(self.target)
        self._publish_state()
        return f"the target is {self.target.id}" if self.target.id else "there is no target"

    def _choose_at(self, click: PointStamped, target: Target) -> None:
        """The click's stamp is not used: it is RViz's time, which need not be the messages'."""
        point = np.array([click.point.x, click.point.y, click.point.z, 1.0])
        frame, point = self._views.out_of_view_frame(frame_of(click.header), point)
        if self._header is None:
            if frame != IMAGE_FRAME:
                raise ValueError(f"it is in {frame!r}, but the tracks have no metres")
            target.choose_at_pixel(self._views.painter.pixel_at(point))
            return
        own = frame_of(self._header) or IMAGE_FRAME
        try:
            if frame not in ("", own):
                point = self._lookup(own, frame, self._header) @ point
        except NoTransform as error:
            raise ValueError(
                f"it is in {frame!r}, and the tracks are in {own!r}: {error}"
            ) from None
        target.choose_at_place(point[:3])
