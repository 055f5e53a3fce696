"""The fusion of several sensors' lists as a lifecycle node."""

from collections.abc import Sequence
from typing import Any

from mot_tracker.ros.diagnostics import FUSION_REPORT
from mot_tracker.ros.fusion_pipeline import FusionPipeline
from mot_tracker.ros.topics import (
    METRIC_OUTPUTS,
    SOURCE,
    SOURCE_CAMERA,
    TRACKS_3D,
    TRANSFORMS,
    Topic,
)
from mot_tracker.ros.tracking_node import TrackingNode
from mot_tracker.streams.node_settings import FUSION_NODE_GROUPS, SourceSettings


class FusionNode(TrackingNode):
    def __init__(self, **options: Any) -> None:
        super().__init__(
            "mot_fusion", FUSION_NODE_GROUPS, METRIC_OUTPUTS, FUSION_REPORT, ("sources",), **options
        )
        self.start()

    def input_topics(self) -> Sequence[Topic]:
        """A tracker's `camera_info` lies beside its `tracks_3d`."""
        names = [name for name in self.settings.group(SourceSettings).sources if name]
        if not names:
            raise ValueError("set sources to the topics to join, such as [front/tracks_3d, lidar]")
        if len(set(map(self._resolved, names))) < len(names):
            raise ValueError(f"sources must be different topics, not {names}")
        self._sources = {SOURCE._replace(name=name): name for name in names}
        cameras = {
            SOURCE_CAMERA._replace(name=name.removesuffix(TRACKS_3D.name) + "camera_info"): name
            for name in names
            if name.rpartition("/")[2] == TRACKS_3D.name
        }
        self._sources = cameras | self._sources
        return (*TRANSFORMS, *self._sources)

    def make_pipeline(self) -> FusionPipeline:
        answered = self.diagnostics.answered
        return FusionPipeline(self.settings, self._sources, self.metric_outputs, answered)

    def _resolved(self, name: str) -> str:
        try:
            return str(self.resolve_topic_name(name))
        except RuntimeError:
            raise ValueError(f"sources must be names of topics, and {name!r} is none") from None
