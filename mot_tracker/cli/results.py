"""Turns a recording's frames into final tracks, each with the image that it belongs to."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from mot_tracker.files.sequence import Frame
from mot_tracker.tracker import Tracker
from mot_tracker.values import Explanation, Tracks


class Result(NamedTuple):
    number: int
    tracks: Tracks
    image: np.ndarray | None = None
    explanation: Explanation | None = None


def track_frames(
    tracker: Tracker, frames: Iterable[Frame], online: bool = False, explain: bool = False
) -> Iterator[Result]:
    """Yield each frame's tracks once the filter has settled them; with `online`, at once."""
    waiting: deque[Result] = deque()

    def settle(outputs: list[Tracks]) -> list[Result]:
        return [] if online else [waiting.popleft()._replace(tracks=final) for final in outputs]

    for number, stamp, detections, image, viewpoint in frames:
        try:
            tracks = tracker.update(stamp, detections, image, viewpoint=viewpoint)
        except ValueError as error:
            yield from settle(tracker.flush())
            raise ValueError(f"frame {number}: {error}") from None
        explanation = tracker.explain() if explain else None
        waiting.append(Result(number, tracks, image, explanation))
        yield from [waiting.pop()] if online else settle(tracker.settled)
    yield from settle(tracker.flush())
