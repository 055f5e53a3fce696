"""An ONNX detector as a lifecycle node. It is a process of its own, so no track waits for it."""

import math
import time
from collections.abc import Sequence
from typing import Any

from mot_tracker.declare import Settings
from mot_tracker.detectors.model import ModelDetector
from mot_tracker.detectors.settings import ModelSettings
from mot_tracker.ros.conversion import new_message, read_image
from mot_tracker.ros.diagnostics import COUNTS, Answered, ReportLayout
from mot_tracker.ros.inputs import Received
from mot_tracker.ros.managed_node import ManagedNode
from mot_tracker.ros.pipeline import Pipeline
from mot_tracker.ros.publishers import Publishers
from mot_tracker.ros.topics import COMPRESSED, DETECTIONS, IMAGE, Topic
from mot_tracker.screening import checked_image
from mot_tracker.streams.contrast import Contrast
from mot_tracker.streams.encodings import decode_compressed
from mot_tracker.streams.messages import boxes_message
from mot_tracker.streams.node_settings import NodeSettings
from mot_tracker.streams.silence import SilenceWatch

GROUPS = (ModelSettings, NodeSettings)
REPORT = ReportLayout(
    "detecting", "detections", {kind: COUNTS[kind] for kind in ("images_rejected", "failures")}
)
_SILENCE = 1.5  # s without an image


class DetectorNode(ManagedNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("mot_detector", GROUPS, (DETECTIONS,), REPORT, **options)
        self.start()

    def input_topics(self) -> Sequence[Topic]:
        return IMAGE, COMPRESSED

    def make_pipeline(self) -> Pipeline:
        return DetectorPipeline(self.settings, self.outputs, self.diagnostics.answered)

    def apply(self, settings: Settings) -> None:
        super().apply(settings)
        self.inputs.transport = settings.group(NodeSettings).image_transport

    def describe_method(self) -> str:
        return self.settings.group(ModelSettings).detector


class DetectorPipeline(Pipeline):
    """Holds only the newest image, and detects in it once no other waits to be read."""

    def __init__(self, settings: Settings, outputs: Publishers, answered: Answered) -> None:
        super().__init__()
        self._outputs, self._answered = outputs, answered
        self._detector = _load(settings)
        self._every = settings.group(ModelSettings).detect_every
        self._silence = SilenceWatch([IMAGE.name])
        self._passed_over = 0  # which is its way of working, and so no count that warns
        self._newest: Received | None = None
        self._images_to_wait, self._contrast = 0.0, Contrast()

    def add(self, received: Received) -> None:
        self._passed_over += self._newest is not None
        self._newest = received
        self._silence.add(IMAGE.name, received.arrival)
        self._images_to_wait -= 1

    def advance(self, now: float) -> None:
        if self._newest is None or self._images_to_wait > 0:
            return
        (topic, message, arrival), self._newest = self._newest, None
        decode = read_image if topic is IMAGE else decode_compressed
        try:
            image = checked_image(decode(message, self._contrast))
        except ValueError as error:
            self.problems.report("images_rejected", f"image skipped: {error}")
            return
        found, self._images_to_wait = self._detector.boxes(image), self._every or math.inf
        self._outputs.publish(DETECTIONS, boxes_message(new_message, message.header, found))
        self._answered(message.header, len(found), time.monotonic() - arrival)

    def silent_topics(self, now: float) -> list[str]:
        return self._silence.silent(now, _SILENCE)

    def details(self) -> dict[str, object]:
        return {"images passed over": self._passed_over}

    def configure(self, settings: Settings) -> None:
        if self._detector.can_take(settings):
            self._detector.configure(settings)
        else:
            self._detector = _load(settings)
        self._every, self._images_to_wait = settings.group(ModelSettings).detect_every, 0.0

    def reset(self) -> None:
        self._newest, self._contrast = None, Contrast()


def _load(settings: Settings) -> ModelDetector:
    if not settings.group(ModelSettings).detector:
        raise ValueError("models.detector must name an ONNX file")
    return ModelDetector(settings)
