"""The tracker node's publishers. Messages are slow to make, so none is made without a reader."""

import logging
from collections.abc import Callable, Collection
from functools import partial

import numpy as np
from rclpy.node import Node
from rclpy.qos_overriding_options import QoSOverridingOptions
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from mot_tracker.drawing import Annotator
from mot_tracker.ros.conversion import image_message, new_message
from mot_tracker.ros.markers import MarkerPainter, clear_markers
from mot_tracker.ros.markers.opening_view import IMAGE_FRAME
from mot_tracker.ros.topics import (
    DEBUG_IMAGE,
    MARKERS,
    OUTPUTS,
    TRACK_STATES,
    TRACKED_DETECTIONS,
    TRACKS,
    TRACKS_3D,
    Topic,
)
from mot_tracker.ros.view_frame import ViewFrame
from mot_tracker.ros.wire import PackedDetections, tracks_message
from mot_tracker.streams.messages import boxes_3d_message, identify, states_message
from mot_tracker.streams.metres import MetreStream
from mot_tracker.streams.metric_tracks import MetricTracks
from mot_tracker.streams.pairing_steps import Output
from mot_tracker.values import Explanation, Tracks

_log = logging.getLogger("mot_tracker")

Located = tuple[Header, MetricTracks]


class Publishers:
    def __init__(self, node: Node, inputs: Collection[str]) -> None:
        """No output may be one of the `inputs`: the node would answer itself without end."""
        options, self._publishers = QoSOverridingOptions.with_default_policies(), {}
        for topic in OUTPUTS:
            if (name := node.resolve_topic_name(topic.name)) not in inputs:
                self._publishers[topic] = node.create_publisher(
                    topic.type, topic.name, topic.depth, qos_overriding_options=options
                )
            elif topic is TRACKS:
                raise ValueError(f"{name} is both an input and `tracks`; remap one of them")
            else:
                _log.warning("%s is an input, so `%s` is not published; remap it", name, topic.name)
        self._painter, self._annotator = MarkerPainter(), Annotator()
        self._node = node
        self._view_frame: ViewFrame | None = None

    def publish_view_frame(self, name: str, world_frame: str) -> None:
        """From now on. It is there before any input, since RViz warns of a frame that is not."""
        self._view_frame = ViewFrame(self._node, name)
        pose = np.eye(4) if world_frame else self._painter.view
        self._view_frame.place(world_frame or IMAGE_FRAME, pose)

    def match_detector(self, message_type: type) -> None:
        """`tracked_detections` has the type of the detector's messages."""
        topic, options = TRACKED_DETECTIONS, QoSOverridingOptions.with_default_policies()
        if topic in self._publishers and self._publishers[topic].msg_type is not message_type:
            self._node.destroy_publisher(self._publishers.pop(topic))
            self._publishers[topic] = self._node.create_publisher(
                message_type, topic.name, topic.depth, qos_overriding_options=options
            )

    def publish_tracks(self, output: Output) -> None:
        self._publishers[TRACKS].publish(tracks_message(output.header, output.tracks))

    def publish_detections(self, message: PackedDetections, tracks: Tracks) -> None:
        self._annotator.coasting.note(tracks)
        publisher = self._publishers.get(TRACKED_DETECTIONS)
        # A message of another type is an earlier detector's.
        if publisher is not None and publisher.msg_type is message.type:
            self._offer(TRACKED_DETECTIONS, lambda: identify(message.unpacked(), tracks))

    def publish_metres(self, located: Located) -> None:
        self._offer(TRACKS_3D, lambda: boxes_3d_message(new_message, *located))
        self._offer(TRACK_STATES, lambda: states_message(new_message, *located))

    def publish_markers(self, output: Output, located: Located | None, metres: MetreStream) -> None:
        if located is None:
            self._offer(MARKERS, lambda: self._in_pixels(output))
        else:
            self._offer(MARKERS, lambda: self._in_metres(output, located, metres))

    def publish_picture(self, output: Output, explain: Callable[[], Explanation | None]) -> None:
        draw = partial(
            self._annotator.draw, output.image, output.tracks, viewpoint=output.viewpoint
        )
        self._offer(DEBUG_IMAGE, lambda: image_message(output.header, draw(explain())))

    def clear_views(self) -> None:
        self._painter, self._annotator = MarkerPainter(), Annotator()
        self._offer(MARKERS, clear_markers)

    def _in_pixels(self, output: Output) -> MarkerArray:
        markers = self._painter.in_pixels(output.header, output.tracks, output.image)
        if self._view_frame is not None:
            self._view_frame.place(IMAGE_FRAME, self._painter.view)
        return markers

    def _in_metres(self, output: Output, located: Located, metres: MetreStream) -> MarkerArray:
        camera, coasting = metres.viewpoint(output), self._annotator.coasting.ids(output.tracks)
        assert camera is not None  # or nothing had been located
        markers = self._painter.in_metres(*located, camera, coasting)
        parent, pose = located[0].frame_id or IMAGE_FRAME, self._painter.view
        if metres.world_frame and output.pose is not None:
            parent = metres.gate.camera_frame or output.header.frame_id
            pose = metres.optical_axes @ np.linalg.inv(output.pose.matrix) @ pose
        if self._view_frame is not None:
            self._view_frame.place(parent, pose)
        return markers

    def _offer(self, topic: Topic, make: Callable[[], object]) -> None:
        publisher = self._publishers.get(topic)
        if publisher is not None and publisher.get_subscription_count():
            publisher.publish(make())
