"""A subscription that takes on the type and the quality of service that its publishers offer."""

import logging
from collections import Counter, OrderedDict
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, NamedTuple

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions
from sensor_msgs.msg import CameraInfo

from mot_tracker.ros.conversion import message_class, type_name
from mot_tracker.ros.internals import take_waiting
from mot_tracker.ros.topics import DETECTIONS, FOLLOW, TF, TF_STATIC, TRANSFORMS, Topic
from mot_tracker.ros.wire import PackedDetections
from mot_tracker.streams.detectors import wrong_type
from mot_tracker.streams.messages import stamp_of

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

_log = logging.getLogger("mot_tracker")

_BEST_EFFORT, _RELIABLE = ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE
_CHOICES = {"best_available": None, "reliable": _RELIABLE, "best_effort": _BEST_EFFORT}
_STAMPS_REMEMBERED = 512
_READ_AS_BYTES = (DETECTIONS, FOLLOW)


class _Qos(NamedTuple):
    reliability: ReliabilityPolicy
    durability: DurabilityPolicy = DurabilityPolicy.VOLATILE


class _SwitchableGroup(ReentrantCallbackGroup):
    """A callback group whose subscriptions wake the executor only while `wakes_executor` is set."""

    wakes_executor = True

    def can_execute(self, entity: Any) -> bool:
        return self.wakes_executor


class MatchingSubscription:
    """Call `match` regularly while it is wanted, and `close` when it is not.

    A reliable reader hears nothing from a best-effort publisher, and a best-effort reader loses
    large images. Choosing once a publisher is seen would miss its first messages, so until then
    both listen, and one copy of each message is passed on.
    """

    def __init__(
        self,
        node: Node,
        topic: Topic,
        name: str,
        receive: Callable[[Any], None],
        after_callback: Callable[[], None],
    ) -> None:
        """`receive` gets each message. `after_callback` follows if the executor brought it."""
        # rclpy remaps every name that it is given, even one that was remapped before.
        self._given_name, self.name = name, node.resolve_topic_name(name)
        self.publishers = 0
        self.type, self.fault = topic.type, ""  # the fault is why no publisher can be heard
        self._node, self._topic, self._receive, self._after_callback = (
            node,
            topic,
            receive,
            after_callback,
        )
        self._chosen_reliability = self._declare_reliability()
        self._readers: dict[_Qos, Any] = {}
        self._wanted: list[_Qos] = []
        self._opened_before_publishers = False
        self._callback_group = _SwitchableGroup()
        self._copies: OrderedDict[Hashable, Counter[_Qos]] = OrderedDict()

    @property
    def reliability(self) -> str:
        return " and ".join(qos.reliability.name.lower() for qos in self._readers)

    def match(self) -> None:
        self._match_type()
        before, self._wanted = self._wanted, self._compatible_qos()
        for qos in self._wanted:
            if qos not in self._readers:
                self._open(qos)
        self._opened_before_publishers |= not self.publishers
        if self._wanted == before:  # a spare reader stays for one round, until the other is heard
            self._close_unwanted()

    def read(self) -> bool:
        """Take a waiting message from each reader, without a costly round of the executor."""
        found = False
        for qos, reader in self._readers.items():
            taken = take_waiting(reader)
            # Transforms may come a thousand times a second, so they wait to be read together.
            self._callback_group.wakes_executor = taken is None or self._topic is not TF
            for message in taken or ():
                found = True
                self._take(qos, message)
        return found

    def close(self) -> None:
        self._wanted = []
        self._close_unwanted()

    def _declare_reliability(self) -> ReliabilityPolicy | None:
        name = f"qos_overrides.{self.name}.subscription.reliability"
        if not self._node.has_parameter(name):
            descriptor = ParameterDescriptor(description=", ".join(_CHOICES), read_only=True)
            self._node.declare_parameter(name, "best_available", descriptor)
        choice = self._node.get_parameter(name).value
        if choice.lower() not in _CHOICES:
            raise ValueError(f"{name} must be one of {', '.join(_CHOICES)}, not {choice!r}")
        return _CHOICES[choice.lower()]

    def _match_type(self) -> None:
        """Stay with a type while it has a publisher. DDS allows a node one type for a topic."""
        publishers = self._node.get_publishers_info_by_topic(self._given_name)
        offered, fault = sorted({publisher.topic_type for publisher in publishers}), ""
        if offered and type_name(self.type) not in offered:
            try:
                self.type = self._class_among(offered)
                self.close()
            except ValueError as error:
                fault = str(error)
        if fault and fault != self.fault:
            _log.error("%s", fault)
        self.fault = fault

    def _class_among(self, offered: list[str]) -> Any:
        read = (type_name(self._topic.type), *self._topic.other_types)
        name = next((name for name in read if name in offered), None)
        if name is None:
            raise ValueError(wrong_type(self.name, offered, read))
        try:
            return message_class(name)
        except ImportError as error:
            raise ValueError(
                f"{self.name} has the type {name}, which cannot be loaded ({error}); "
                "source the detector's workspace before starting the tracker"
            ) from None

    def _compatible_qos(self) -> list[_Qos]:
        publishers = self._node.get_publishers_info_by_topic(self._given_name)
        offers = [p.qos_profile for p in publishers if p.topic_type == type_name(self.type)]
        self.publishers = len(offers)
        if self._topic is TF_STATIC:  # a bag or a bridge may pass it on without the latch
            return [
                _Qos(_RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL),
                _Qos(self._chosen_reliability or _BEST_EFFORT),
            ]
        if not offers:  # reliable first: a publisher that knows the spare then knows both
            return (
                [_Qos(self._chosen_reliability)]
                if self._chosen_reliability
                else [_Qos(_RELIABLE), _Qos(_BEST_EFFORT)]
            )
        reliable = all(offer.reliability == _RELIABLE for offer in offers)
        reliability = self._chosen_reliability or (_RELIABLE if reliable else _BEST_EFFORT)
        latched = all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers)
        if latched and self._topic.type is CameraInfo:  # old frames are of no use; a calibration is
            return [_Qos(reliability, DurabilityPolicy.TRANSIENT_LOCAL)]
        return [_Qos(reliability)]

    def _open(self, qos: _Qos) -> None:
        overridable = [QoSPolicyKind.HISTORY, QoSPolicyKind.DEPTH]
        if self._topic.type is not CameraInfo and self._topic is not TF_STATIC:
            overridable.append(QoSPolicyKind.DURABILITY)
        self._copies.clear()
        self._opened_before_publishers = False
        self._readers[qos] = self._node.create_subscription(
            self.type,
            self._given_name,
            partial(self._deliver, qos),
            QoSProfile(depth=self._topic.depth, **qos._asdict()),
            raw=self._topic in _READ_AS_BYTES,
            callback_group=self._callback_group,
            # The default callback would warn of the spare reader's mismatch.
            event_callbacks=SubscriptionEventCallbacks(
                use_default_callbacks=bool(self._chosen_reliability)
            ),
            qos_overriding_options=QoSOverridingOptions(overridable),
        )

    def _close_unwanted(self) -> None:
        for qos in [qos for qos in self._readers if qos not in self._wanted]:
            self._node.destroy_subscription(self._readers.pop(qos))

    def _deliver(self, qos: _Qos, message: Any) -> None:
        self._take(qos, message)
        self._after_callback()

    def _is_spare_reader(self, qos: _Qos) -> bool:
        """A spare best-effort reader runs ahead while the reliable one waits for a resend."""
        is_spare = qos.reliability == _BEST_EFFORT and len(self._readers) > 1
        return (
            is_spare
            and self._opened_before_publishers
            and self._compatible_qos() == [_Qos(_RELIABLE)]
        )

    def _take(self, qos: _Qos, message: Any) -> None:
        if self._is_spare_reader(qos):
            return
        if self._topic in _READ_AS_BYTES:
            try:
                message = PackedDetections(message, self.type)
            except ValueError as error:  # with no header it cannot even be answered
                _log.warning("detections skipped: %s", error)
                return
        # Copies are counted, so that a stamp that really repeats is passed on each time.
        if self._topic in TRANSFORMS:
            key: Hashable = tuple(
                (t.child_frame_id, stamp_of(t.header)) for t in message.transforms[:2]
            )
        else:
            key = stamp_of(message.header), message.header.frame_id
        copies = self._copies.setdefault(key, Counter())
        is_new = copies[qos] == max(copies.values(), default=0)
        copies[qos] += 1
        if len(self._copies) > _STAMPS_REMEMBERED:
            self._copies.popitem(last=False)
        if is_new:
            self._receive(message)
