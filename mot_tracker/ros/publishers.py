"""A node's publishers. Messages are slow to make, so most are made only if there is a reader."""

import logging
from collections.abc import Callable, Collection, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.qos_overriding_options import QoSOverridingOptions

from mot_tracker.ros.topics import Topic

_log = logging.getLogger("mot_tracker")


class Publishers:
    """No output may be one of the `inputs`, since the node would answer itself without end.

    The first of the `topics` is the main one: for it that is a ValueError, and others are left out.
    """

    def __init__(self, node: Node, topics: Sequence[Topic], inputs: Collection[str]) -> None:
        self._node = node
        self._publishers: dict[Topic, Any] = {}
        for topic in topics:
            if (name := node.resolve_topic_name(topic.name)) not in inputs:
                self._open(topic, topic.type)
            elif topic is topics[0]:
                raise ValueError(f"{name} is both an input and `{topic.name}`; remap one of them")
            else:
                _log.warning("%s is an input, so `%s` is not published; remap it", name, topic.name)

    def publish(self, topic: Topic, message: object) -> None:
        if topic in self._publishers:
            self._publishers[topic].publish(message)

    def publish_if_read(self, topic: Topic, make: Callable[[], object]) -> None:
        if topic in self._publishers and self._publishers[topic].get_subscription_count():
            self._publishers[topic].publish(make())

    def type_of(self, topic: Topic) -> type | None:
        return self._publishers[topic].msg_type if topic in self._publishers else None

    def change_type(self, topic: Topic, message_type: type) -> None:
        if self.type_of(topic) not in (None, message_type):
            self._node.destroy_publisher(self._publishers.pop(topic))
            self._open(topic, message_type)

    def _open(self, topic: Topic, message_type: type) -> None:
        options = QoSOverridingOptions.with_default_policies()
        self._publishers[topic] = self._node.create_publisher(
            message_type, topic.name, topic.depth, qos_overriding_options=options
        )
