"""Images in, detections or embeddings out: background subtraction, and ONNX models."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mot_tracker.declare import Settings
from mot_tracker.detectors.base import Detector
from mot_tracker.detectors.model import ModelDetector
from mot_tracker.detectors.settings import DetectorChoice, ModelSettings
from mot_tracker.detectors.subtractor import Subtractor
from mot_tracker.vision.foreground import ForegroundSettings

DETECTOR_GROUPS: tuple[type, ...] = (DetectorChoice, ModelSettings, ForegroundSettings)


def built_in_detector(values: Mapping[str, Any]) -> str:
    """The setting that makes the tracker find its own boxes, as a message names it; else ""."""
    subtracts = values.get("detector") == "foreground"
    if subtracts and values.get("models.detector"):
        raise ValueError("detector=foreground and models.detector both find boxes; give only one")
    if subtracts:
        return "detector=foreground"
    return "models.detector" if values.get("models.detector") else ""


def model_files(values: Mapping[str, Any]) -> list[Path]:
    paths = (values.get(name) for name in ("models.detector", "models.embedder"))
    return [Path(os.path.expanduser(path)) for path in paths if path]


def new_detector(settings: Settings) -> Detector | None:
    """None if the boxes come from outside. A model that cannot be used raises ValueError."""
    if not built_in_detector(settings.values):
        return None
    return (ModelDetector if settings.group(ModelSettings).detector else Subtractor)(settings)
