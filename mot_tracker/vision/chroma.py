"""The mean chroma of a signature: its hue and strength, whatever its brightness."""

from __future__ import annotations

import numpy as np

from mot_tracker.core.scan import Detection
from mot_tracker.vision.colour import SIGNATURE_LENGTH

_MIDDLES = np.array([-45, -21, -7, 0, 8, 22, 46], np.float32)  # of the bins in `colour`
_RED_AND_BLUE = np.stack(np.meshgrid(_MIDDLES, _MIDDLES, indexing="ij"), -1).reshape(-1, 2)
_OF_BINS = np.resize(_RED_AND_BLUE, (SIGNATURE_LENGTH, 2))


def read_chroma(detections: list[Detection]) -> None:
    if detections:
        shares = np.square([detection.colours for detection in detections])
        for detection, (red, blue) in zip(detections, (shares @ _OF_BINS).tolist(), strict=True):
            detection.chroma = (red, blue)
