"""The messages that the tracker node makes of each output."""

from collections.abc import Callable
from functools import partial

import numpy as np

from mot_tracker.drawing import Annotator
from mot_tracker.ros.conversion import image_message
from mot_tracker.ros.markers.opening_view import IMAGE_FRAME
from mot_tracker.ros.metric_outputs import Located, MetricOutputs
from mot_tracker.ros.publishers import Publishers
from mot_tracker.ros.topics import DEBUG_IMAGE, TRACKED_DETECTIONS, TRACKS
from mot_tracker.ros.wire import PackedDetections, tracks_message
from mot_tracker.streams.messages import identify
from mot_tracker.streams.metres import MetreStream
from mot_tracker.streams.pairing_steps import Output
from mot_tracker.values import Explanation, Tracks


class TrackerOutputs:
    def __init__(self, publishers: Publishers, metric: MetricOutputs) -> None:
        self._publishers, self.metric, self._annotator = publishers, metric, Annotator()

    def publish_tracks(self, output: Output) -> None:
        self._publishers.publish(TRACKS, tracks_message(output.header, output.tracks))

    def publish_detections(self, message: PackedDetections, tracks: Tracks) -> None:
        self._annotator.coasting.note(tracks)
        # A message of another type is an earlier detector's.
        if self._publishers.type_of(TRACKED_DETECTIONS) is message.type:
            self._publishers.publish_if_read(
                TRACKED_DETECTIONS, lambda: identify(message.unpacked(), tracks)
            )

    def publish_markers(self, output: Output, located: Located | None, metres: MetreStream) -> None:
        views = self.metric.views
        if located is None:
            views.publish(
                lambda painter: painter.in_pixels(output.header, output.tracks, output.image),
                IMAGE_FRAME,
            )
            return
        camera, coasting = metres.viewpoint(output), self._annotator.coasting.ids(output.tracks)
        assert camera is not None  # or nothing had been located
        parent, into_parent = located[0].frame_id or IMAGE_FRAME, np.eye(4)
        if metres.world_frame and output.pose is not None:
            parent = metres.gate.camera_frame or output.header.frame_id
            into_parent = metres.optical_axes @ np.linalg.inv(output.pose.matrix)
        views.publish(
            lambda painter: painter.in_metres(*located, camera, coasting), parent, into_parent
        )

    def publish_picture(self, output: Output, explain: Callable[[], Explanation | None]) -> None:
        draw = partial(
            self._annotator.draw, output.image, output.tracks, viewpoint=output.viewpoint
        )
        self._publishers.publish_if_read(
            DEBUG_IMAGE, lambda: image_message(output.header, draw(explain()))
        )

    def clear_views(self) -> None:
        self._annotator = Annotator()
        self.metric.views.clear()
