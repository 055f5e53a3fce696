"""What the tracker asks of a built-in detector."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from mot_tracker.declare import Settings
from mot_tracker.values import Array, Detections
from mot_tracker.vision.frame import Frame


class Found(NamedTuple):
    detections: Detections | None = None  # in the image's pixels; None if it cannot say yet
    mask: Array | None = None  # of the objects (uint8, 0 or 255), maybe scaled down


class Detector(ABC):
    """Finds boxes in a camera's images. Its state must survive `copy.deepcopy`."""

    GIVES_LABELS: ClassVar[bool]

    @abstractmethod
    def detect(self, time: float, frame: Frame) -> Found:
        """`time` is in seconds."""

    @abstractmethod
    def can_take(self, settings: Settings) -> bool:
        """Whether it is still the detector that these ask for. If not, a new one takes over."""

    @abstractmethod
    def configure(self, settings: Settings) -> None:
        """Read its own settings."""

    @abstractmethod
    def forget(self) -> None:
        """The next image has nothing to do with the earlier ones."""
