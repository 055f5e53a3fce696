"""The fusion node's work: it gathers the sources' lists, joins them, and publishes the objects."""

import time
from collections import Counter, deque
from collections.abc import Mapping

import numpy as np
from std_msgs.msg import Header

from mot_tracker.declare import Settings
from mot_tracker.files.parameters import values_of
from mot_tracker.fusion.field_of_view import FieldOfView
from mot_tracker.fusion.fusion import Fusion
from mot_tracker.fusion.lists import Objects
from mot_tracker.fusion.settings import FUSION_GROUPS
from mot_tracker.ros.conversion import header_at
from mot_tracker.ros.diagnostics import Answered
from mot_tracker.ros.inputs import Received
from mot_tracker.ros.markers import Cameras
from mot_tracker.ros.markers.opening_view import IMAGE_FRAME
from mot_tracker.ros.metric_outputs import MetricOutputs
from mot_tracker.ros.pipeline import Pipeline
from mot_tracker.ros.topics import SOURCE, TF_STATIC, TRANSFORMS, Topic
from mot_tracker.streams.messages import stamp_of
from mot_tracker.streams.metric_answer import MetricAnswer, times_unseen
from mot_tracker.streams.metric_tracks import in_fixed_frame
from mot_tracker.streams.node_settings import SourceSettings
from mot_tracker.streams.pairing_steps import Problems
from mot_tracker.streams.places import PlaceStream
from mot_tracker.streams.poses import PoseGate
from mot_tracker.streams.settings import PairingSettings
from mot_tracker.streams.silence import SilenceWatch
from mot_tracker.streams.transforms import NoTransform
from mot_tracker.values import Array

_HEADERS_REMEMBERED = 256


class FusionPipeline(Pipeline):
    """`sources` names the source of each topic, which holds its lists or its calibration."""

    def __init__(
        self,
        settings: Settings,
        sources: Mapping[Topic, str],
        outputs: MetricOutputs,
        answered: Answered,
    ) -> None:
        super().__init__()
        self._settings, self._sources = settings, sources
        self._outputs, self._answered = outputs, answered
        self._fusion = Fusion(values_of(FUSION_GROUPS, settings.values))
        self._stream = PlaceStream(settings, self.problems)
        self._transforms: PoseGate[None] = PoseGate(Problems())  # the stream counts the bad ones
        self._silence = SilenceWatch(name for t, name in sources.items() if t.type is SOURCE.type)
        self._arrivals: deque[tuple[Header, float]] = deque(maxlen=_HEADERS_REMEMBERED)
        self._cameras: dict[str, FieldOfView] = {}
        outputs.target_interface.attach(self._fusion, self._transforms.lookup, settings)

    @property
    def counts(self) -> Counter[str]:
        counts = self._fusion.counts + self.problems.counts
        del counts["merges"]  # they are no fault
        return counts

    @property
    def is_waiting(self) -> bool:
        return self._stream.is_waiting

    def details(self) -> dict[str, object]:
        return {"frame": self._stream.world_frame, "merges": self._fusion.counts["merges"]}

    def silent_topics(self, now: float) -> list[str]:
        return self._silence.silent(now, self._settings.group(PairingSettings).timeout)

    def add(self, received: Received) -> None:
        topic, message, arrival = received
        if topic in TRANSFORMS:
            for reader in (self._stream, self._transforms):
                reader.add_transforms(message, static=topic is TF_STATIC)
        elif topic.type is SOURCE.type:
            self._silence.add(self._sources[topic], arrival)
            self._arrivals.append((message.header, arrival))
            self._stream.add_list(self._sources[topic], message, arrival)
            self.advance(arrival)
        else:
            self._stream.add_camera_info(self._sources[topic], message)

    def advance(self, now: float) -> None:
        for stamp, lists, is_new in self._stream.release(now):
            objects = self._fusion.update(stamp, lists)
            self._cameras |= {n: one.field_of_view for n, one in lists.items() if one.field_of_view}
            if is_new:
                self._publish(objects)

    def configure(self, settings: Settings) -> None:
        frame = self._stream.world_frame
        self._fusion.configure(values_of(FUSION_GROUPS, settings.values))
        self._stream.configure(settings)
        self._settings = settings
        if self._stream.world_frame != frame:  # the objects' metres no longer hold
            self._forget()

    def reset(self) -> None:
        self._forget()
        self._outputs.reset()

    def _forget(self) -> None:
        self._fusion.reset()
        self._stream.reset()
        self._cameras.clear()

    def _publish(self, objects: Objects) -> None:
        header, arrival = self._header_of(objects.stamp)
        robot_frame, robot = self._robot_at(header)
        hidden = self._fusion.hidden()
        coasting = set(objects.ids[[not sources for sources in objects.sources]].tolist())
        answer = MetricAnswer(
            *(header, in_fixed_frame(objects), in_fixed_frame(hidden), coasting),
            *(times_unseen(objects, hidden), robot[:3, 3]),
        )
        self._outputs.publish(objects, coasting, answer)
        self._answered(header, len(objects), time.monotonic() - arrival)
        cameras = [view for name, view in self._cameras.items() if name not in self._fusion.silent]
        sensors, target = Cameras.of_robot(cameras, robot), self._outputs.target
        self._outputs.views.publish(
            lambda painter: painter.in_metres(header, answer.shown, sensors, coasting, target),
            *(robot_frame or IMAGE_FRAME, np.linalg.inv(robot)),
        )

    def _header_of(self, stamp: float) -> tuple[Header, float]:
        """And its list's arrival. A float would lose the last digits of the source's own stamp."""
        frame = self._stream.world_frame
        for header, arrival in self._arrivals:
            if stamp_of(header) == stamp:
                return Header(stamp=header.stamp, frame_id=frame), arrival
        return header_at(max(round(stamp * 1e9), 0), frame), time.monotonic()

    def _robot_at(self, header: Header) -> tuple[str, Array]:
        """Its frame and its latest pose. Cameras in a room have no robot, so the origin serves."""
        frame = self._settings.group(SourceSettings).base_frame.strip().lstrip("/")
        try:
            return frame, self._transforms.lookup(header.frame_id, frame, Header())
        except NoTransform:
            return header.frame_id, np.eye(4)
