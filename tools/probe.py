"""The other end of a tracker node's topics and services, for the tests and the benchmarks."""

import itertools
import os
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import rclpy
from lifecycle_msgs.srv import ChangeState, GetState
from rcl_interfaces.srv import GetParameters, SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import QoSProfile, ReliabilityPolicy

from mot_tracker.ros.conversion import header_at, image_message, new_message
from mot_tracker.ros.service_call import ServiceCall
from mot_tracker.ros.topics import DETECTIONS, DIAGNOSTICS, IMAGE, TRACKS, TRACKS_3D, Topic
from mot_tracker.streams.messages import boxes_message
from mot_tracker.values import Array, Detections
from tools.ros_processes import NodeProcess

_PATIENCE = 30.0  # s; reached only on failure
_NODE_NAMES = {"tracker": "mot_tracker", "fusion": "mot_fusion"}
_numbers = itertools.count()


def header(stamp: float) -> Any:
    return header_at(round(stamp * 1e9), "camera")


class Probe:
    """Starts a tracker in another process, in a namespace of its own, and talks to it over DDS."""

    def __init__(
        self,
        parameters: Mapping[str, Any] | None = None,
        ros_arguments: Iterable[str] = (),
        on_tracks: Callable[[Any], None] | None = None,
        tracks: str = TRACKS.name,
        node: str = "tracker",
    ) -> None:
        """`answers` gathers the messages on the topic `tracks`, unless `on_tracks` takes them."""
        self._on_tracks, self._tracks = on_tracks, TRACKS._replace(name=tracks)
        if node == "fusion":
            self._tracks = TRACKS_3D
        self._is_managed = node in _NODE_NAMES
        self._node_name = _NODE_NAMES.get(node, "mot_tracker")
        self.namespace = f"/probe_{os.getpid()}_{next(_numbers)}"
        named = {k.replace("NAMESPACE", self.namespace): v for k, v in (parameters or {}).items()}
        self.tracker = NodeProcess(node, self.namespace, named, ros_arguments)
        # Two participants that start together often miss each other, and try again only after 3 s.
        started = time.monotonic()
        while self.tracker.running and not self.tracker.log and time.monotonic() - started < 2:
            time.sleep(0.02)
        self.node = rclpy.create_node("probe", namespace=self.namespace)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._publishers: dict[Topic, Any] = {}
        self._clients: dict[str, Any] = {}
        self.answers: list[Any] = []
        self._reports: list[Any] = []

    def __enter__(self) -> "Probe":
        try:
            self.answers = self.listen(self._tracks, self._on_tracks)
            if self._is_managed:
                self._reports = self.listen(DIAGNOSTICS)
                # A transition cannot be repeated, so its reply must not be lost. Clients are
                # discovered in order, and the node knows this one when it has answered the next.
                self._client(ChangeState, "change_state")
                self.state()  # answered once the node spins
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.tracker.stop()
        self._executor.shutdown()
        self.node.destroy_node()

    def wait_for(self, condition: Callable[[], object], what: str = "a condition") -> None:
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            if time.monotonic() > deadline or not self.tracker.running:
                raise TimeoutError(f"waited in vain for {what}; the node said:\n{self.tracker.log}")
            self._executor.spin_once(timeout_sec=0.02)

    def spin_until(self, moment: float) -> None:
        self._executor.spin_once(timeout_sec=0)  # a caller that is late still gets its messages
        while (left := moment - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def spin(self, seconds: float) -> None:
        self.spin_until(time.monotonic() + seconds)

    def listen(self, topic: Topic, receive: Callable[[Any], None] | None = None) -> list[Any]:
        """Return the list that the topic's messages go to, unless `receive` takes them."""
        messages: list[Any] = []
        self.node.create_subscription(topic.type, topic.name, receive or messages.append, 500)
        self.wait_for(lambda: self.node.count_publishers(topic.name), topic.name)
        self.spin(0.1)  # for the node to discover us in turn
        return messages

    def advertise(self, topic: Topic, name: str = "", **qos: Any) -> Any:
        """Replace the topic's publisher, and return as soon as the new one has a subscriber."""
        self.withdraw(topic)
        profile = QoSProfile(**{"depth": topic.depth, **qos})
        publisher = self.node.create_publisher(topic.type, name or topic.name, profile)
        self._publishers[topic] = publisher
        self.wait_for(publisher.get_subscription_count, f"a subscriber to {topic.name}")
        # The tracker may listen both ways, and only its reliable reader is sure of a first message.
        patience = time.monotonic() + 0.2 * (profile.reliability != ReliabilityPolicy.BEST_EFFORT)
        while time.monotonic() < patience and (
            publisher.get_subscription_count() < self.node.count_subscribers(publisher.topic_name)
        ):
            self.spin(0.001)
        return publisher

    def withdraw(self, topic: Topic) -> None:
        if topic in self._publishers:
            self.node.destroy_publisher(self._publishers.pop(topic))

    def publish(self, topic: Topic, message: Any) -> None:
        (self._publishers.get(topic) or self.advertise(topic)).publish(message)

    def send(
        self, stamp: float, detections: Detections | None = None, image: Array | None = None
    ) -> None:
        if image is not None:
            self.publish(IMAGE, image_message(header(stamp), image))
        if detections is not None:
            self.publish(DETECTIONS, boxes_message(new_message, header(stamp), detections))

    def ask(
        self, stamp: float, detections: Detections | None = None, image: Array | None = None
    ) -> Any:
        """Send a frame, and return the next answer."""
        count = len(self.answers)
        self.send(stamp, detections, image)
        self.wait_for(lambda: len(self.answers) > count, f"the answer to stamp {stamp}")
        return self.answers[count]

    def diagnostics(self, condition: Callable[[dict[str, Any]], object] = bool) -> dict[str, Any]:
        """The values, "level" and "message" of the next report that meets the condition."""
        self._reports.clear()
        found: dict[str, Any] = {}

        def has_come() -> bool:
            while self._reports:
                report = self._reports.pop(0)
                status = report.status[0]
                if status.name.startswith(f"{self.namespace}/"):
                    found.clear()
                    found.update({pair.key: pair.value for pair in status.values})
                    found.update(level=status.level, message=status.message, header=report.header)
                    if condition(found):
                        return True
            return False

        try:
            self.wait_for(has_come, "a report")
        except TimeoutError as error:
            raise TimeoutError(f"{error}\nthe last report: {found}") from None
        return found

    def call(self, service: Any, name: str, **fields: Any) -> Any:
        call = ServiceCall(self._client(service, name), service.Request(**fields))
        self.wait_for(call.poll, f"a reply from {name}")
        return call.reply

    def _client(self, service: Any, name: str) -> Any:
        if name not in self._clients:
            self._clients[name] = self.node.create_client(service, f"{self._node_name}/{name}")
        return self._clients[name]

    def set(self, values: Mapping[str, Any]) -> Any:
        changes = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        service = SetParametersAtomically
        return self.call(service, "set_parameters_atomically", parameters=changes).result

    def get(self, name: str) -> Any:
        reply = self.call(GetParameters, "get_parameters", names=[name])
        return parameter_value_to_python(reply.values[0])

    def state(self) -> str:
        return str(self.call(GetState, "get_state").current_state.label)

    def change_state(self, transition_id: int) -> bool:
        transition = ChangeState.Request().transition
        transition.id = transition_id
        return bool(self.call(ChangeState, "change_state", transition=transition).success)
