"""Turns a recording's frames into final tracks, each with the image that it belongs to."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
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


def update_on(tracker: Tracker, frame: Frame) -> Tracks:
    return tracker.update(frame.stamp, frame.detections, frame.image, viewpoint=frame.viewpoint)


def track_frames(
    tracker: Tracker,
    frames: Iterable[Frame],
    online: bool = False,
    explain: bool = False,
    update: Callable[[Tracker, Frame], Tracks] = update_on,
) -> Iterator[Result]:
    """Yield each frame's tracks once the filter has settled them; with `online`, at once."""
    waiting: deque[Result] = deque()

    def settle(outputs: list[Tracks]) -> list[Result]:
        return [] if online else [waiting.popleft()._replace(tracks=final) for final in outputs]

    for frame in frames:
        try:
            tracks = update(tracker, frame)
        except ValueError as error:
            yield from settle(tracker.flush())
            raise ValueError(f"frame {frame.number}: {error}") from None
        explanation = tracker.explain() if explain else None
        waiting.append(Result(frame.number, tracks, frame.image, explanation))
        yield from [waiting.pop()] if online else settle(tracker.settled)
    yield from settle(tracker.flush())
