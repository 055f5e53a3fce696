"""The tracker as a lifecycle node."""

from collections.abc import Sequence
from typing import Any

from mot_tracker.declare import Settings
from mot_tracker.detectors import built_in_detector
from mot_tracker.ros.diagnostics import TRACKER_REPORT
from mot_tracker.ros.topics import (
    COMPRESSED,
    DETECTIONS,
    IMAGE,
    INPUTS,
    OUTPUTS,
    TRACKED_DETECTIONS,
    TRANSFORMS,
    Topic,
)
from mot_tracker.ros.tracker_outputs import TrackerOutputs
from mot_tracker.ros.tracker_pipeline import TrackerPipeline
from mot_tracker.ros.tracking_node import TrackingNode
from mot_tracker.streams.node_settings import TRACKER_NODE_GROUPS, NodeSettings
from mot_tracker.streams.settings import WorldSettings


class TrackerNode(TrackingNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("mot_tracker", TRACKER_NODE_GROUPS, OUTPUTS, TRACKER_REPORT, **options)
        self.start()

    def input_topics(self) -> Sequence[Topic]:
        return TRANSFORMS + INPUTS

    def make_pipeline(self) -> TrackerPipeline:
        outputs = TrackerOutputs(self.outputs, self.metric_outputs)
        return TrackerPipeline(self.settings, outputs, self.diagnostics.answered)

    def apply(self, settings: Settings) -> None:
        super().apply(settings)
        self.inputs.transport = settings.group(NodeSettings).image_transport
        self.inputs.reads_transforms = bool(settings.group(WorldSettings).frame)

    def subscribe(self) -> None:
        """`tracked_detections` has the type of the detector's messages."""
        super().subscribe()
        self.outputs.change_type(TRACKED_DETECTIONS, self.inputs.subscriptions[DETECTIONS].type)

    def optional_topics(self) -> tuple[str, ...]:
        has_camera = any(
            self.inputs.received[topic] or self.inputs.subscriptions[topic].publishers
            for topic in (IMAGE, COMPRESSED)
        )
        # Running on detections alone is no fault, unless there is or was a camera.
        needs_images = has_camera or built_in_detector(self.settings.values)
        return () if needs_images else (IMAGE.name,)

    def own_values(self) -> dict[str, object]:
        return {"filter": self.describe_method()} | super().own_values()

    def describe_method(self) -> str:
        return str(self.settings.values["filter"])
