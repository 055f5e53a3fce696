"""Publishes the frame that RViz follows, so that one view suits pixels, metres and any robot."""

import math
import time

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from mot_tracker.ros.conversion import new_message
from mot_tracker.ros.topics import TF_STATIC
from mot_tracker.streams.messages import transform_message
from mot_tracker.values import Array

_TOLERANCE = 0.1  # m and rad
_LEAST_GAP = 1.0  # s between corrections


class ViewFrame:
    """A static leaf of the camera's frame. It moves with the robot, and no stamp can be too old."""

    def __init__(self, node: Node, name: str) -> None:
        self._node, self.name = node, name
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._publisher = node.create_publisher(TF_STATIC.type, TF_STATIC.name, latched)
        node.create_subscription(
            TF_STATIC.type, TF_STATIC.name, self._note_replayed, TF_STATIC.depth
        )
        self.parent, self.pose, self._sent = "", np.eye(4), -math.inf

    def place(self, parent: str, pose: Array) -> None:
        parent, now = parent.removeprefix("/"), time.monotonic()
        has_moved = np.abs(pose - self.pose).max() > _TOLERANCE and now - self._sent > _LEAST_GAP
        if parent not in ("", self.name) and (parent != self.parent or has_moved):
            self.parent, self.pose, self._sent = parent, pose, now
            header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self.name)
            self._publisher.publish(transform_message(new_message, header, parent, pose))

    def _note_replayed(self, message: TFMessage) -> None:
        """A bag may hold the frame as an earlier run placed it. The next output puts it back."""
        for entry in message.transforms:
            if entry.child_frame_id == self.name:
                shift = entry.transform.translation
                self.parent = entry.header.frame_id
                self.pose = self.pose.copy()
                self.pose[:3, 3] = shift.x, shift.y, shift.z
