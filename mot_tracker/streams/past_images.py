"""Small copies of the images that the tracker has passed, for boxes on `follow` that come late."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from mot_tracker.tracker import Tracker
from mot_tracker.values import Array, Detections
from mot_tracker.vision.frame import Frame

_MOST_IMAGES = 64  # of about VGA size in grey, so some 20 MB


class _Past(NamedTuple):
    stamp: float
    grey: Array
    size: tuple[int, int]  # of the original

    @property
    def scale(self) -> Array:
        """From the original's xyxy to the copy's."""
        return np.tile(np.divide(self.grey.shape[::-1], self.size), 2)


class PastImages:
    def __init__(self) -> None:
        self._images: deque[_Past] = deque(maxlen=_MOST_IMAGES)

    def __len__(self) -> int:
        return len(self._images)

    def add(self, stamp: float, image: Array, seconds: float) -> None:
        """Keep it, and forget those that are more than `seconds` older, or from before a loop."""
        frame = Frame(image)
        self._images.append(_Past(stamp, frame.grey, frame.size))
        while not 0 <= stamp - self._images[0].stamp <= seconds:
            self._images.popleft()

    def covers(self, stamp: float, reach: float) -> bool:
        return bool(self._images) and self._images[0].stamp - reach <= stamp

    def carry_forward(self, stamp: float, boxes: Detections) -> Detections:
        """Boxes of the image nearest `stamp`, moved to the newest image by optical flow.

        Those whose objects have left the view are left out.
        """
        images = list(self._images)
        start = min(reversed(range(len(images))), key=lambda n: abs(images[n].stamp - stamp))
        first, *later = images[start:]
        if not later:
            return boxes
        tracker = Tracker("kalman")
        tracker.update(first.stamp, None, first.grey)
        started = tracker.follow(Detections(boxes.xyxy * first.scale, boxes.scores, boxes.labels))
        row_of = dict(zip(started.ids.tolist(), started.detection_index.tolist(), strict=True))
        for image in later:
            tracks = tracker.update(image.stamp, None, image.grey)
        rows = [row_of[track_id] for track_id in tracks.ids.tolist()]
        labels = [boxes.labels[row] for row in rows]
        return Detections(tracks.xyxy / later[-1].scale, boxes.scores[rows], labels)
