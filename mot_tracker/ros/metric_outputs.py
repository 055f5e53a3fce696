"""The outputs in metres, which the tracker node and the fusion node publish alike."""

import math
import time
from collections.abc import Collection

from rclpy.node import Node

from mot_tracker.declare import Settings
from mot_tracker.ros.conversion import cloud_message, new_message
from mot_tracker.ros.publishers import Publishers
from mot_tracker.ros.target_interface import TargetInterface
from mot_tracker.ros.topics import CLEARING, OBSTACLES, TRACK_STATES, TRACKS_3D
from mot_tracker.ros.views import Views
from mot_tracker.streams.messages import boxes_3d_message, states_message
from mot_tracker.streams.metric_answer import MetricAnswer
from mot_tracker.streams.node_settings import ObstacleSettings
from mot_tracker.streams.obstacles import clearing_points, obstacle_points
from mot_tracker.streams.target import Target
from mot_tracker.values import Tracks

_CLEARING_PERIOD = 0.5  # s; a costmap keeps using the last ring


class MetricOutputs:
    def __init__(self, node: Node, publishers: Publishers, settings: Settings) -> None:
        self._publishers, self._obstacles = publishers, settings.group(ObstacleSettings)
        self.views = Views(node, publishers, settings)
        self.target_interface = TargetInterface(node, publishers, self.views, settings)
        self._cleared_at = -math.inf

    @property
    def target(self) -> Target | None:
        return self.target_interface.target

    def configure(self, settings: Settings) -> None:
        self.target_interface.configure(settings)
        self._obstacles = settings.group(ObstacleSettings)

    def publish(
        self, tracks: Tracks, coasting: Collection[int], answer: MetricAnswer | None
    ) -> None:
        """`answer` is None while there are no metres."""
        self.target_interface.update(tracks, coasting, answer)
        if answer is None:
            return
        header, shown, publish = answer.header, answer.shown, self._publishers.publish_if_read
        publish(TRACKS_3D, lambda: boxes_3d_message(new_message, header, shown))
        publish(TRACK_STATES, lambda: states_message(new_message, header, shown))
        publish(OBSTACLES, lambda: cloud_message(header, obstacle_points(answer, self._obstacles)))
        if time.monotonic() - self._cleared_at > _CLEARING_PERIOD:
            self._cleared_at = time.monotonic()
            publish(CLEARING, lambda: cloud_message(header, clearing_points(answer)))

    def reset(self) -> None:
        self.target_interface.release()
        self.views.clear()
