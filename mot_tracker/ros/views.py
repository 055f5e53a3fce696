"""What RViz is given: the markers, and the frame that its view follows."""

from collections.abc import Callable

import numpy as np
from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from mot_tracker.declare import Settings
from mot_tracker.ros.markers import MarkerPainter, clear_markers
from mot_tracker.ros.markers.opening_view import IMAGE_FRAME
from mot_tracker.ros.publishers import Publishers
from mot_tracker.ros.topics import MARKERS
from mot_tracker.ros.view_frame import ViewFrame
from mot_tracker.streams.node_settings import ViewSettings
from mot_tracker.streams.settings import WorldSettings
from mot_tracker.values import Array

_SAME_FRAME = np.eye(4)


class Views:
    def __init__(self, node: Node, publishers: Publishers, settings: Settings) -> None:
        self._publishers, self.painter = publishers, MarkerPainter()
        self._view_frame: ViewFrame | None = None
        # It is there before any input, since RViz warns of a frame that is not.
        if name := settings.group(ViewSettings).view_frame.strip().lstrip("/"):
            world = settings.group(WorldSettings).frame.strip()
            self._view_frame = ViewFrame(node, name)
            self._view_frame.place(world or IMAGE_FRAME, np.eye(4) if world else self.painter.view)

    def publish(
        self,
        paint: Callable[[MarkerPainter], MarkerArray],
        parent: str,
        into_parent: Array = _SAME_FRAME,
    ) -> None:
        """The view frame moves with `parent`. `into_parent` leads there from the markers' frame."""

        def make() -> MarkerArray:
            markers = paint(self.painter)
            if self._view_frame is not None:
                self._view_frame.place(parent, into_parent @ self.painter.view)
            return markers

        self._publishers.publish_if_read(MARKERS, make)

    def out_of_view_frame(self, frame: str, point: Array) -> tuple[str, Array]:
        """A homogeneous point in the view frame as one in its parent; any other as it is."""
        view = self._view_frame
        return (view.parent, view.pose @ point) if view and frame == view.name else (frame, point)

    def clear(self) -> None:
        self.painter = MarkerPainter()
        self._publishers.publish_if_read(MARKERS, clear_markers)
