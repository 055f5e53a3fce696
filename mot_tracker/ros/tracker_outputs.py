"""The messages that the tracker node makes of each output."""

import dataclasses
from collections.abc import Callable
from functools import partial

import numpy as np
from visualization_msgs.msg import MarkerArray

from mot_tracker.drawing import Annotator
from mot_tracker.ros.conversion import image_message
from mot_tracker.ros.markers import Cameras, MarkerPainter
from mot_tracker.ros.markers.opening_view import IMAGE_FRAME
from mot_tracker.ros.metric_outputs import MetricOutputs
from mot_tracker.ros.publishers import Publishers
from mot_tracker.ros.topics import DEBUG_IMAGE, TRACKED_DETECTIONS, TRACKS
from mot_tracker.ros.wire import PackedDetections, tracks_message
from mot_tracker.streams.messages import identify
from mot_tracker.streams.metres import MetreStream
from mot_tracker.streams.metric_answer import MetricAnswer, times_unseen
from mot_tracker.streams.metric_tracks import in_fixed_frame
from mot_tracker.streams.pairing_steps import Output
from mot_tracker.values import Explanation, Tracks

_NOBODY = in_fixed_frame(Tracks())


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

    def publish_metres(self, output: Output, metres: MetreStream, with_markers: bool) -> None:
        """The target's state and the markers are also there without metres."""
        coasting = self._annotator.coasting.ids(output.tracks)
        answer = _in_metres(output, metres, coasting)
        self.metric.publish(output.tracks, coasting, answer)
        if with_markers and answer is not None:
            self._draw_in_metres(output, answer, metres)
        elif with_markers and not metres.world_frame:
            self.metric.views.publish(
                lambda painter: painter.in_pixels(output.header, output.tracks, output.image),
                IMAGE_FRAME,
            )

    def publish_picture(self, output: Output, explain: Callable[[], Explanation | None]) -> None:
        draw = partial(
            self._annotator.draw, output.image, output.tracks, viewpoint=output.viewpoint
        )
        self._publishers.publish_if_read(
            DEBUG_IMAGE, lambda: image_message(output.header, draw(explain()))
        )

    def reset(self) -> None:
        self._annotator = Annotator()
        self.metric.reset()

    def _draw_in_metres(self, output: Output, answer: MetricAnswer, metres: MetreStream) -> None:
        parent, into_parent = answer.header.frame_id or IMAGE_FRAME, np.eye(4)
        if metres.world_frame and output.pose is not None:
            parent = metres.gate.camera_frame or output.header.frame_id
            into_parent = metres.optical_axes @ np.linalg.inv(output.pose.matrix)

        def paint(painter: MarkerPainter) -> MarkerArray:
            camera = metres.viewpoint(output)
            assert camera is not None  # or nothing had been located
            cameras = Cameras.of_camera(camera, answer.shown.up)
            return painter.in_metres(
                answer.header, answer.shown, cameras, answer.coasting, self.metric.target
            )

        self.metric.views.publish(paint, parent, into_parent)


def _in_metres(output: Output, metres: MetreStream, coasting: set[int]) -> MetricAnswer | None:
    if (located := metres.locate(output)) is None:
        return None
    header, shown = located
    lost = output.hidden or Tracks()
    lost = lost[np.isfinite(lost.positions[:, 0])]
    hidden = metres.locate(dataclasses.replace(output, tracks=lost)) if len(lost) else None
    camera = output.pose.matrix[:3, 3] if output.pose is not None else np.zeros(3)
    return MetricAnswer(
        *(header, shown, hidden[1] if hidden else _NOBODY, coasting),
        *(times_unseen(output.tracks, lost), camera),
    )
