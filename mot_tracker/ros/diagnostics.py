"""The tracker node's report on /diagnostics."""

import statistics
import time
from collections import Counter

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from mot_tracker.ros.inputs import Inputs
from mot_tracker.ros.pipeline import Pipeline
from mot_tracker.ros.topics import COMPRESSED, DETECTIONS, DIAGNOSTICS, IMAGE, Topic
from mot_tracker.streams.messages import stamp_of
from mot_tracker.streams.pairing_steps import Output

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
    "ranges_missing": "Answers with no range for any track, and no ground below the camera.",
    "zero_stamps": "Messages with stamp 0, for which the arrival time was used.",
    "clock_mismatches": "Detection messages whose stamp was out of the images' reach.",
    "stuck_stamps": "Updates during which the stamp [stood still](timing.md#stamps).",
    "stray_stamps": "Stamps that were far ahead of their stream, or behind it.",
    "second_camera": "Messages refused, as they named another frame than their topic's others.",
    "camera_changes": "Times that a topic went over to another frame.",
    "resets": "Jumps back in time, as when a bag loops.",
    "size_changes": "Changes of the image size.",
    "failures": "Faults in the tracker itself, after which it was reset.",
}
_WARNING_SECONDS = 5.0


class Diagnostics:
    """Rates and latencies cover the time since the last report; counts run from configuration."""

    def __init__(self, node: Node, inputs: Inputs) -> None:
        self._node, self._inputs = node, inputs
        self._publisher = node.create_publisher(
            DIAGNOSTICS.type, DIAGNOSTICS.name, DIAGNOSTICS.depth
        )
        self._reported = time.monotonic()
        self._received: Counter[Topic] = Counter()
        self._counts: Counter[str] = Counter()
        self._rose: dict[str, float] = {}
        self._latencies: list[float] = []
        self._tracks, self._age = 0, 0.0

    def answered(self, output: Output, latency: float) -> None:
        self._latencies.append(latency)
        self._tracks = len(output.tracks)
        self._age = self._node.get_clock().now().nanoseconds * 1e-9 - stamp_of(output.header)

    def publish(self, state: str, pipeline: Pipeline | None) -> None:
        now = time.monotonic()
        values = {"state": state, "filter": self._node.get_parameter("filter").value}
        level, message = DiagnosticStatus.OK, state
        values |= self._traffic(now - self._reported)
        if pipeline is not None:
            counts = pipeline.counts + self._inputs.counts
            self._rose |= dict.fromkeys(counts - self._counts, now)
            self._counts = counts
            values |= dict.fromkeys(COUNTS, 0) | counts
            values |= {f"{kind} cause": cause for kind, cause in pipeline.causes.items()}
            values |= {f"learned {name}": _short(v) for name, v in pipeline.learned().items()}
        if pipeline is not None and state == "active":
            silent = pipeline.stream.silent_topics(now)
            values["silent topics"] = ", ".join(silent)
            level, message = self._judge(silent, pipeline.causes, now)
        self._reported = now
        name = self._node.get_fully_qualified_name()
        status = DiagnosticStatus(level=level, name=f"{name}: tracking", hardware_id=name)
        status.message = message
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
        values["tracks rate (Hz)"] = f"{len(latencies) / seconds:.1f}"
        if latencies:
            values["tracks"] = self._tracks
            values["latency median (ms)"] = f"{1000 * statistics.median(latencies):.1f}"
            values["latency max (ms)"] = f"{1000 * max(latencies):.1f}"
            values["stamp age (ms)"] = f"{1000 * self._age:.1f}"
        return values

    def _judge(self, silent: list[str], causes: dict[str, str], now: float) -> tuple[bytes, str]:
        risen = [kind for kind, at in self._rose.items() if now - at < _WARNING_SECONDS]
        has_camera = any(
            self._received[topic] or self._inputs.subscriptions[topic].publishers
            for topic in (IMAGE, COMPRESSED)
        )
        # Running on detections alone is no fault, unless there is or was a camera.
        by_choice = not has_camera and self._node.get_parameter("detector").value == "external"
        missed = [name for name in silent if name == DETECTIONS.name or not by_choice]
        explained = {"transforms_starved" if "transforms_starved" in risen else "poses_missing"}
        explained |= {"second_camera", "camera_changes", "detections_without_image"} & set(causes)
        said = [f"{kind}: {causes[kind]}" if kind in explained else kind for kind in risen]
        said += [s.fault for s in self._inputs.subscriptions.values() if s.fault]
        message = "; ".join([*(f"silent topic: {name}" for name in silent), *said]) or "tracking"
        if "failures" in risen:
            return DiagnosticStatus.ERROR, message
        return DiagnosticStatus.WARN if missed or said else DiagnosticStatus.OK, message


def _short(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.4g}"
