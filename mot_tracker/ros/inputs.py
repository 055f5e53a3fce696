"""The tracker node's subscriptions, and the queue between them and the filter."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from rclpy.node import Node

from mot_tracker.ros.subscription import MatchingSubscription
from mot_tracker.ros.topics import CAMERA_INFO, COMPRESSED, DEPTH, IMAGE, INPUTS, Topic

_QUEUE_BYTES = 32e6  # for each kind of image
_READING_TIME, _WORKING_TIME = 0.02, 0.01  # s; the longest that one keeps the other waiting
_RAW_SILENCE = 2.0  # s without a raw image, after which the compressed ones are read


class Received(NamedTuple):
    topic: Topic
    message: Any
    arrival: float  # time.monotonic()


class Inputs:
    """Passes messages to `handle` in order of arrival, and calls `idle` when none is left.

    Whatever DDS holds is read before the filter gets its turn. A backlog then lies here, where its
    age is known and old frames can be dropped and counted, and not unseen in the middleware.
    """

    def __init__(
        self, node: Node, handle: Callable[[Received], None], idle: Callable[[], None]
    ) -> None:
        self.transport = "auto"
        self.received: Counter[Topic] = Counter()
        self.counts: Counter[str] = Counter()
        self.subscriptions = {
            topic: MatchingSubscription(
                node, topic, _resolve(node, topic), partial(self._receive, topic)
            )
            for topic in INPUTS
        }
        self._handle, self._idle = handle, idle
        self._queue: deque[Received] = deque()
        self._last_raw = -math.inf
        self._reading_since: float | None = None
        self._more_may_wait = False
        self._turn = node.create_guard_condition(self._work)

    def match(self) -> None:
        """Subscribe, or follow a change of publishers."""
        for topic, subscription in self.subscriptions.items():
            if self._is_wanted(topic):
                subscription.match()
            else:
                subscription.close()

    def close(self) -> None:
        for subscription in self.subscriptions.values():
            subscription.close()
        self.clear()

    def clear(self) -> None:
        """Forget the frames in the queue. A calibration may not be sent again."""
        self._queue = deque(item for item in self._queue if item.topic is CAMERA_INFO)

    def wake(self) -> None:
        self._turn.trigger()

    def _is_wanted(self, topic: Topic) -> bool:
        if topic is COMPRESSED and self.transport == "auto":
            return time.monotonic() - self._last_raw > _RAW_SILENCE
        return topic is not {"raw": COMPRESSED, "compressed": IMAGE}.get(self.transport)

    def _receive(self, topic: Topic, message: Any) -> None:
        now = time.monotonic()
        if not self._is_wanted(topic):
            return
        if topic is IMAGE:
            self._last_raw = now
        self.received[topic] += 1
        self._queue.append(Received(topic, message, now))
        if topic in (IMAGE, COMPRESSED, DEPTH):
            self._drop_old(topic)
        self._more_may_wait = True
        self.wake()

    def _drop_old(self, topic: Topic) -> None:
        images = [item for item in self._queue if item.topic is topic]
        while len(images) > 1 and sum(len(item.message.data) for item in images) > _QUEUE_BYTES:
            oldest = images.pop(0)
            self._queue = deque(item for item in self._queue if item is not oldest)
            self.counts["depth_dropped" if topic is DEPTH else "images_dropped"] += 1

    def _work(self) -> None:
        # The executor reads one message from each subscription between two calls.
        began = time.monotonic()
        self._reading_since = self._reading_since or began
        if self._more_may_wait and began - self._reading_since < _READING_TIME:
            self._more_may_wait = False
            self.wake()
            return
        self._reading_since = None
        if not self._queue:
            self._idle()
        while self._queue and time.monotonic() - began < _WORKING_TIME:
            self._handle(self._queue.popleft())
        if self._queue:
            self.wake()


def _resolve(node: Node, topic: Topic) -> str:
    """As in image_transport, the compressed topic follows a remapping of the raw one."""
    name: str = node.resolve_topic_name(topic.name)
    if topic is COMPRESSED and name == node.resolve_topic_name(topic.name, only_expand=True):
        return f"{node.resolve_topic_name(IMAGE.name)}/compressed"
    return name
