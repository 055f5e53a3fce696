"""The outputs in metres, which the tracker node and the fusion node publish alike."""

from rclpy.node import Node
from std_msgs.msg import Header

from mot_tracker.declare import Settings
from mot_tracker.ros.conversion import new_message
from mot_tracker.ros.publishers import Publishers
from mot_tracker.ros.topics import TRACK_STATES, TRACKS_3D
from mot_tracker.ros.views import Views
from mot_tracker.streams.messages import boxes_3d_message, states_message
from mot_tracker.streams.metric_tracks import MetricTracks

Located = tuple[Header, MetricTracks]


class MetricOutputs:
    def __init__(self, node: Node, publishers: Publishers, settings: Settings) -> None:
        self._publishers, self.views = publishers, Views(node, publishers, settings)

    def publish(self, located: Located) -> None:
        self._publishers.publish_if_read(TRACKS_3D, lambda: boxes_3d_message(new_message, *located))
        self._publishers.publish_if_read(
            TRACK_STATES, lambda: states_message(new_message, *located)
        )
