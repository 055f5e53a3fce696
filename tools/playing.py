"""Plays an input through real nodes over DDS, one frame after the answer to the last."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import rclpy
from rclpy.executors import SingleThreadedExecutor

from mot_tracker.ros.topics import DIAGNOSTICS, Topic
from mot_tracker.streams.messages import stamp_of
from tools.ros_processes import NodeProcess

NAMESPACE = "/demo"
# With these, a slow machine takes longer and gives the same tracks.
IN_LOCKSTEP = {"pairing.max_backlog": 60, "pairing.wait": 2, "pairing.timeout": 60}

Readers = Mapping[Topic, Callable[[Any], None]]


class Played(NamedTuple):
    kind: str  # `tracker` or `fusion`
    parameters: Mapping[str, Any]
    camera: str = ""  # the namespace within NAMESPACE


class SameFrame:
    """Calls `take` with a frame's index and its message on each topic, once all have come."""

    def __init__(self, topics: Sequence[Topic], rate: float, take: Callable[..., None]) -> None:
        self.readers = {topic: partial(self._add, topic) for topic in topics}
        self._rate, self._take = rate, take
        self._waiting: dict[float, dict[Topic, Any]] = {}
        self._origin = math.inf

    def _add(self, topic: Topic, message: Any) -> None:
        stamp = stamp_of(message.header)
        self._origin = min(self._origin, stamp)
        self._waiting.setdefault(stamp, {})[topic] = message
        if len(self._waiting[stamp]) == len(self.readers):
            messages = self._waiting.pop(stamp)
            index = round((stamp - self._origin) * self._rate)
            self._take(index, *(messages[topic] for topic in self.readers))


def play(nodes: Sequence[Played], playing: Mapping[str, Any], *readers: Readers) -> None:
    """Run the nodes until the player has finished. ValueError carries a failed node's log."""
    listener, executor = rclpy.create_node("demo", namespace=NAMESPACE), SingleThreadedExecutor()
    executor.add_node(listener)
    for topic, read in (entry for some in readers for entry in some.items()):
        listener.create_subscription(topic.type, topic.name, read, 100)
    with contextlib.ExitStack() as stack:
        stack.callback(listener.destroy_node)
        processes = [stack.enter_context(_start(node)) for node in nodes]
        while _all_run(processes) and listener.count_publishers(DIAGNOSTICS.name) < len(nodes):
            time.sleep(0.05)
        player = NodeProcess("player", NAMESPACE, {**playing, "lockstep": True})
        processes.append(stack.enter_context(player))
        while _all_run(processes):
            executor.spin_once(timeout_sec=0.1)
        for _ in range(20):  # what is still on its way
            executor.spin_once(timeout_sec=0.05)
    for node in processes:
        if node.process.returncode:
            raise ValueError(f"a node ended with status {node.process.returncode}:\n{node.log}")
    lines = (line for node in processes for line in node.log.splitlines(True))
    print("".join(line for line in lines if "[INFO]" not in line), end="")


def _start(node: Played) -> NodeProcess:
    namespace = f"{NAMESPACE}/{node.camera}".rstrip("/")
    deep = {f"qos_overrides.{namespace}/debug_image.publisher.depth": 30}
    return NodeProcess(node.kind, namespace, {**IN_LOCKSTEP, **deep, **node.parameters})


def _all_run(processes: list[NodeProcess]) -> bool:
    return all(process.running for process in processes)
