"""A node's report on /diagnostics."""

import statistics
import time
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from std_msgs.msg import Header

from mot_tracker.ros.inputs import Inputs
from mot_tracker.ros.pipeline import Pipeline
from mot_tracker.ros.topics import DIAGNOSTICS, Topic
from mot_tracker.streams.messages import stamp_of

# Each stands in every report, from 0. One that has risen lately makes the level WARN.
COUNTS = {
    "images_dropped": "Images passed over because the filter was behind, or they came too late.",
    "images_rejected": "Images that could not be decoded.",
    "detections_skipped": "Detection messages answered by extrapolation, as the filter was behind.",
    "detections_dropped": "Detection messages left unanswered, with a thousand newer ones waiting.",
    "detections_rejected": "Detection messages refused whole.",
    "detections_without_image": "Detection messages whose image did not come.",
    "dropped_boxes": "Boxes with no area, or with NaN or infinite numbers.",
    "follow_rejected": "Messages on `follow` that could not be used.",
    "follow_too_late": "Messages on `follow` whose image was no longer held.",
    "depth_dropped": "Depth images passed over because the filter was behind.",
    "depth_rejected": "Depth images that could not be decoded, or were of another camera.",
    "camera_info_dropped": "Calibrations passed over for newer ones.",
    "camera_info_rejected": "Calibrations that could not be used.",
    "transforms_rejected": "Transforms that were not finite, had no rotation, or closed a cycle.",
    "transforms_starved": "Times that `/tf` stalled behind [large images](ros.md#large-images).",
    "poses_missing": "Images and detection messages with no camera pose in `world.frame`.",
    "ranges_missing": "Answers with no metres, for want of a range, a ground or `camera_info`.",
    "zero_stamps": "Messages with stamp 0, for which the arrival time was used.",
    "clock_mismatches": "Detection messages whose stamp was out of the images' reach.",
    "stuck_stamps": "Updates during which the stamp [stood still](timing.md#stamps).",
    "stray_stamps": "Stamps that were far ahead of their stream, or behind it.",
    "second_camera": "Messages refused, as they named another frame than their topic's others.",
    "camera_changes": "Times that a topic went over to another frame.",
    "resets": "Jumps back in time, as when a bag loops.",
    "size_changes": "Changes of the image size.",
    "failures": "Faults in the node itself, after which it was reset.",
}
_OF_BOTH = (
    "camera_info_dropped",
    "camera_info_rejected",
    "transforms_rejected",
    "resets",
    "failures",
)
FUSION_COUNTS = {
    "lists_dropped": "Lists passed over because the node was behind.",
    "lists_rejected": "Lists that could not be used.",
    "late_lists": "Lists that came more than `fusion.max_delay` behind the others.",
    "early_lists": "Lists that were as far ahead of the others.",
    "lists_out_of_order": "Lists that were older than their source's last.",
    "poses_missing": "Lists whose frame, or whose camera, had no pose in `world.frame`.",
} | {name: COUNTS[name] for name in _OF_BOTH}
_WARNING_SECONDS = 5.0
# The counts whose cause also stands in the message.
_EXPLAINED = {"poses_missing", "transforms_starved", "detections_without_image"}
_EXPLAINED |= {"second_camera", "camera_changes", "lists_rejected"}

# Is told of each answer: its header, the number of objects, and the seconds that it took.
Answered = Callable[[Header, int, float], None]


class ReportLayout(NamedTuple):
    activity: str  # the end of the status's name, and its message while all is well
    answers: str  # what the node publishes
    counts: Mapping[str, str]  # with what each means


TRACKER_REPORT = ReportLayout("tracking", "tracks", COUNTS)
FUSION_REPORT = ReportLayout("fusing", "objects", FUSION_COUNTS)


class Diagnostics:
    """Rates and latencies cover the time since the last report; counts run from configuration."""

    def __init__(self, node: Node, inputs: Inputs, layout: ReportLayout) -> None:
        self._node, self._inputs, self._layout = node, inputs, layout
        self._publisher = node.create_publisher(
            DIAGNOSTICS.type, DIAGNOSTICS.name, DIAGNOSTICS.depth
        )
        self._reported = time.monotonic()
        self._received: Counter[Topic] = Counter()
        self._counts: Counter[str] = Counter()
        self._rose: dict[str, float] = {}
        self._latencies: list[float] = []
        self._objects, self._age = 0, 0.0

    def answered(self, header: Header, objects: int, latency: float) -> None:
        self._latencies.append(latency)
        self._objects = objects
        self._age = self._node.get_clock().now().nanoseconds * 1e-9 - stamp_of(header)

    def publish(
        self,
        state: str,
        pipeline: Pipeline | None,
        own_values: Mapping[str, object] | None = None,
        optional_topics: Collection[str] = (),
    ) -> None:
        """The silence of one of the `optional_topics` is reported, but is no warning."""
        now = time.monotonic()
        values: dict[str, object] = {"state": state, **(own_values or {})}
        level, message = DiagnosticStatus.OK, state
        values |= self._traffic(now - self._reported)
        if pipeline is not None:
            counts = pipeline.counts + self._inputs.counts
            self._rose |= dict.fromkeys(counts - self._counts, now)
            self._counts = counts
            values |= dict.fromkeys(self._layout.counts, 0) | counts
            values |= {f"{kind} cause": cause for kind, cause in pipeline.causes.items()}
            values |= pipeline.details()
        if pipeline is not None and state == "active":
            silent = pipeline.silent_topics(now)
            values["silent topics"] = ", ".join(silent)
            level, message = self._level_and_message(silent, optional_topics, pipeline.causes)
        self._reported = now
        name = self._node.get_fully_qualified_name()
        status = DiagnosticStatus(level=level, message=message, hardware_id=name)
        status.name = f"{name}: {self._layout.activity}"
        status.values = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        report = DiagnosticArray(status=[status])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(report)

    def _traffic(self, seconds: float) -> dict[str, object]:
        values: dict[str, object] = {}
        for topic, subscription in self._inputs.subscriptions.items():
            if not self._inputs.is_used(topic):
                continue
            rate = (self._inputs.received[topic] - self._received[topic]) / seconds
            values[f"{topic.name} rate (Hz)"] = f"{rate:.1f}"
            if subscription.publishers and subscription.reliability:
                values[f"{topic.name} reliability"] = subscription.reliability
        self._received = self._inputs.received.copy()
        latencies, self._latencies = self._latencies, []
        values[f"{self._layout.answers} rate (Hz)"] = f"{len(latencies) / seconds:.1f}"
        if latencies:
            values[self._layout.answers] = self._objects
            values["latency median (ms)"] = f"{1000 * statistics.median(latencies):.1f}"
            values["latency max (ms)"] = f"{1000 * max(latencies):.1f}"
            values["stamp age (ms)"] = f"{1000 * self._age:.1f}"
        return values

    def _level_and_message(
        self, silent: list[str], optional: Collection[str], causes: dict[str, str]
    ) -> tuple[bytes, str]:
        now = time.monotonic()
        risen = [kind for kind, at in self._rose.items() if now - at < _WARNING_SECONDS]
        explained = _EXPLAINED & causes.keys()
        if "transforms_starved" in risen:  # then that is why poses are missing
            explained.discard("poses_missing")
        faults = [f"{kind}: {causes[kind]}" if kind in explained else kind for kind in risen]
        faults += [s.fault for s in self._inputs.subscriptions.values() if s.fault]
        message = "; ".join([*(f"silent topic: {name}" for name in silent), *faults])
        if "failures" in risen:
            return DiagnosticStatus.ERROR, message
        if faults or any(name not in optional for name in silent):
            return DiagnosticStatus.WARN, message
        return DiagnosticStatus.OK, message or self._layout.activity
