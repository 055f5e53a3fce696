"""Decides where a recording's boxes come from: its detection file, a model, or subtraction."""

import argparse
import logging
from typing import Any

import numpy as np

from mot_tracker.detectors import built_in_detector
from mot_tracker.files.sequence import Sequence

_FRAMES_TO_SUSPECT_SKIPPING = 10

log = logging.getLogger("mot_tracker")


def settle_detector_flags(args: argparse.Namespace, values: dict[str, Any]) -> None:
    """Refuse --detections beside a built-in detector, and hand --detect-every to a model."""
    if (own := built_in_detector(values)) and args.detections:
        raise ValueError(f"{own} finds its own boxes, so it takes no --detections")
    if values.get("models.detector") and args.detect_every != 1:
        values["models.detect_every"], args.detect_every = args.detect_every, 1


def without_detections(name: object, detect_every: int, values: dict[str, Any]) -> str:
    """Return the value for the setting `detector`, where the input has only images."""
    asked = values.get("detector")
    if values.get("models.detector"):
        return "external"
    if asked == "external" or detect_every != 1:
        wish = "detector=external" if asked == "external" else "--detect-every"
        raise ValueError(
            f"{wish} needs a detection file or a model: "
            "give --detections FILE or -p models.detector=FILE"
        )
    if asked is None:
        log.warning(
            "%s: has no detections, so moving objects are found by background subtraction, "
            "which needs a fixed camera (see --detections and -p models.detector=FILE)",
            name,
        )
    return "foreground"


def choose_detector(args: argparse.Namespace, sequence: Sequence, values: dict[str, Any]) -> str:
    """Return the value for the setting `detector`; `values` are the user's."""
    if (own := built_in_detector(values)) and not sequence.has_images:
        raise ValueError(f"{args.input}: has no images, which {own} needs")
    if own or sequence.detections is None:
        return without_detections(args.input, args.detect_every, values)
    if args.detect_every == 0 and not len(sequence.detections.rows(1)):
        raise ValueError("--detect-every 0 starts from the boxes of frame 1, and there are none")
    if args.detect_every == 0 and not sequence.has_images:
        raise ValueError(f"{args.input}: has no images, which --detect-every 0 needs")
    if args.detect_every == 1:
        _warn_of_skipped_frames(np.unique(sequence.detections.frames), sequence.length)
    return "external"


def _warn_of_skipped_frames(detected: np.ndarray, length: int) -> None:
    """A frame with no rows counts as a miss, which is wrong if the detector never saw it."""
    step = int(np.gcd.reduce(detected - 1))
    only_first = detected.tolist() == [1] and length >= _FRAMES_TO_SUSPECT_SKIPPING
    if only_first or (step > 1 and len(detected) >= _FRAMES_TO_SUSPECT_SKIPPING):
        log.warning(
            "only %s has detections; if the detector skipped the others, give --detect-every %d",
            *("frame 1" if only_first else f"one frame in {step}", step),
        )
