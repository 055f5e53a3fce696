"""A node's subscriptions, and the queue between them and its pipeline."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo

from mot_tracker.ros.subscription import MatchingSubscription
from mot_tracker.ros.topics import COMPRESSED, COMPRESSED_DEPTH, DEPTH, IMAGE, TRANSFORMS, Topic

_QUEUE_BYTES, _QUEUE_MESSAGES = 20e6, 1000  # for each topic
_TIME_SLICE = 0.05  # s; the longest that reading, handling and the executor keep each other waiting
_FAST_POLL = 0.005  # s between polls while a message waits for a transform
_RAW_SILENCE = 2.0  # s without a raw image, after which the compressed ones are read
_RAW = {COMPRESSED: IMAGE, COMPRESSED_DEPTH: DEPTH}


class Received(NamedTuple):
    topic: Topic
    message: Any
    arrival: float  # time.monotonic()


class Inputs:
    """Passes messages to `handle` in order of arrival, and calls `idle` when none is left.

    Whatever DDS holds is read before the filter gets its turn. A backlog then lies here, where its
    age is known and old frames can be dropped and counted, and not unseen in the middleware.
    Transforms skip the queue. They do not wake the executor, so they are polled often while
    `is_waiting` says that a frame waits for one. That also ends a short wait for an image on time.
    """

    def __init__(
        self,
        node: Node,
        topics: Sequence[Topic],
        handle: Callable[[Received], None],
        idle: Callable[[], None],
        is_waiting: Callable[[], bool],
    ) -> None:
        self.transport, self.reads_transforms = "auto", True
        self.received: Counter[Topic] = Counter()
        self.counts: Counter[str] = Counter()
        self.subscriptions = {
            topic: MatchingSubscription(
                node,
                topic,
                _name_before_remapping(node, topic),
                partial(self._receive, topic),
                self.work,
            )
            for topic in topics
        }
        self._handle, self._idle, self._is_waiting = handle, idle, is_waiting
        self._queue: deque[Received] = deque()
        self._last_raw = dict.fromkeys(_RAW.values(), -math.inf)
        self._work_again = node.create_guard_condition(self.work)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._fast_poll = node.create_timer(_FAST_POLL, self.work, clock=steady)

    @property
    def names(self) -> list[str]:
        return [s.name for topic, s in self.subscriptions.items() if self.is_used(topic)]

    def is_used(self, topic: Topic) -> bool:
        return self.reads_transforms or topic not in TRANSFORMS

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
        self._queue = deque(item for item in self._queue if item.topic.type is CameraInfo)

    def work(self) -> None:
        """Read and handle messages for a moment, and ask for another turn if some are left."""
        self._read()
        deadline = time.monotonic() + _TIME_SLICE
        while self._queue and time.monotonic() < deadline:
            self._handle(self._queue.popleft())
            if not self._queue:  # right after an answer, other work is least likely to delay one
                self._read()
        if self._queue:
            self._work_again.trigger()
        else:
            self._idle()
        if self._is_waiting():
            self._fast_poll.reset()
        else:
            self._fast_poll.cancel()

    def _read(self) -> None:
        deadline = time.monotonic() + _TIME_SLICE
        while sum(s.read() for s in self.subscriptions.values()) and time.monotonic() < deadline:
            pass

    def _is_wanted(self, topic: Topic) -> bool:
        if topic in TRANSFORMS:
            return self.reads_transforms
        if topic is COMPRESSED_DEPTH or (topic is COMPRESSED and self.transport == "auto"):
            return time.monotonic() - self._last_raw[_RAW[topic]] > _RAW_SILENCE
        return topic is not {"raw": COMPRESSED, "compressed": IMAGE}.get(self.transport)

    def _receive(self, topic: Topic, message: Any) -> None:
        now = time.monotonic()
        if not self._is_wanted(topic):
            return
        if topic in self._last_raw:
            self._last_raw[topic] = now
        self.received[topic] += 1
        topic = DEPTH if topic is COMPRESSED_DEPTH else topic  # one decoder takes both
        if topic in TRANSFORMS:
            self._handle(Received(topic, message, now))
            return
        self._queue.append(Received(topic, message, now))
        waiting = [item for item in self._queue if item.topic is topic]
        size = sum(len(getattr(item.message, "data", ())) for item in waiting)
        if len(waiting) > _QUEUE_MESSAGES or (len(waiting) > 1 and size > _QUEUE_BYTES):
            self._queue = deque(item for item in self._queue if item is not waiting[0])
            self.counts[topic.dropped_count] += 1


def _name_before_remapping(node: Node, topic: Topic) -> str:
    """As in image_transport, a compressed topic follows a remapping of the raw one."""
    resolve = node.resolve_topic_name
    if topic in _RAW and resolve(topic.name) == resolve(topic.name, only_expand=True):
        return resolve(_RAW[topic].name) + topic.name.removeprefix(_RAW[topic].name)
    return topic.name
