"""Decides where a recording's boxes come from: its detection file, or background subtraction."""

import argparse
import logging

import numpy as np

from mot_tracker.files.sequence import Sequence

_FRAMES_TO_SUSPECT_SKIPPING = 10

log = logging.getLogger("mot_tracker")


def choose_detector(args: argparse.Namespace, sequence: Sequence, asked: str | None) -> str:
    """Return the value for the setting `detector`; `asked` is the user's, if any."""
    if asked == "foreground" and not sequence.has_images:
        raise ValueError(f"{args.input}: has no images, which detector=foreground needs")
    if asked == "foreground" and args.detections:
        raise ValueError("detector=foreground finds its own boxes, so it takes no --detections")
    if asked == "foreground" or sequence.detections is None:
        if asked == "external" or args.detect_every != 1:
            wish = "detector=external" if asked == "external" else "--detect-every"
            raise ValueError(f"{wish} needs a detection file: give --detections FILE")
        if asked is None:
            log.warning(
                "%s: has no detections, so moving objects are found by background subtraction, "
                "which needs a fixed camera (see --detections)",
                args.input,
            )
        return "foreground"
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
