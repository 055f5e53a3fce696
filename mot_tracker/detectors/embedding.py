"""Gives some of a scan's detections their embeddings, from the tracker's own image."""

from __future__ import annotations

import logging

import numpy as np

from mot_tracker.core.scan import Detection, Scan
from mot_tracker.declare import Settings
from mot_tracker.detectors.crop_choice import CropChoice
from mot_tracker.detectors.embedder import Embedder
from mot_tracker.detectors.network import NetworkFile
from mot_tracker.detectors.settings import ModelSettings
from mot_tracker.filters.observation import as_arrays
from mot_tracker.filters.roles.roles import Roles
from mot_tracker.vision.frame import Frame

_log = logging.getLogger("mot_tracker")

_BOXES_TO_WARN = 300


class Embedding:
    def __init__(self, settings: Settings, before: Embedding | None = None) -> None:
        """It goes on from `before`, if that has the same network. A bad file raises ValueError."""
        self._settings = models = settings.group(ModelSettings)
        self._classes = {label.casefold() for label in models.embedder_classes if label}
        file = NetworkFile.of("embedder", models)
        if before is not None and before._embedder.file != file:
            before = None
        self._embedder: Embedder = before._embedder if before else Embedder(file)
        self._choice: CropChoice = before._choice if before else CropChoice()
        self._unlisted: float = 0  # boxes so far, while none was of a listed class

    def forget(self) -> None:
        self._choice = CropChoice()

    def add_to(self, frame: Frame, roles: Roles, scan: Scan) -> None:
        """Between the prediction and the association, so that the vectors count in that too."""
        listed = [box for box in scan.detections if self._is_listed(box.label)]
        if not listed:
            self._warn_of_unlisted(scan.detections)
            return
        self._unlisted = np.inf
        if chosen := self._choice.choose(listed, roles, scan.time, self._settings.embedder_budget):
            vectors = self._embedder.embed(frame.image, as_arrays(chosen).xyxy)
            lengths = np.linalg.norm(vectors, axis=1)
            for box, vector, length in zip(chosen, vectors, lengths, strict=True):
                box.embedding = vector / length if 0 < length < np.inf else None

    def _is_listed(self, label: str) -> bool:
        return not (label and self._classes) or label.casefold() in self._classes

    def _warn_of_unlisted(self, found: list[Detection]) -> None:
        if self._unlisted < _BOXES_TO_WARN <= self._unlisted + len(found):
            _log.warning(
                "the embedder has had no box yet, since models.embedder_classes lists none of "
                "their labels, such as %r",
                found[0].label,
            )
        self._unlisted += len(found)


def new_embedding(settings: Settings, before: Embedding | None = None) -> Embedding | None:
    return Embedding(settings, before) if settings.group(ModelSettings).embedder else None
