"""Turns a recording's frames into tracks, and writes those as MOT text and annotated video."""

import contextlib
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mot_tracker.io.drawing import Annotator
from mot_tracker.io.mot_text import MotWriter
from mot_tracker.io.sequence import Frame
from mot_tracker.io.video import VideoWriter
from mot_tracker.tracker import Tracker
from mot_tracker.values import Explanation, Tracks


class Result(NamedTuple):
    number: int
    tracks: Tracks
    image: np.ndarray | None = None
    explanation: Explanation | None = None


def track_frames(
    tracker: Tracker,
    frames: Iterable[Frame],
    online: bool = False,
    keep_images: bool = False,
    explain: bool = False,
) -> Iterator[Result]:
    """Yield each frame's tracks once the filter has settled them; with `online`, at once."""
    waiting: deque[Result] = deque()

    def settle(answers: list[Tracks]) -> list[Result]:
        return [] if online else [waiting.popleft()._replace(tracks=final) for final in answers]

    for number, stamp, detections, image in frames:
        try:
            tracks = tracker.update(stamp, detections, image)
        except ValueError as error:
            yield from settle(tracker.flush())
            raise ValueError(f"frame {number}: {error}") from None
        explanation = tracker.explain() if explain else None
        waiting.append(Result(number, tracks, image if keep_images else None, explanation))
        yield from [waiting.pop()] if online else settle(tracker.settled)
    yield from settle(tracker.flush())


class ResultWriter(contextlib.ExitStack):
    """Writes text to `out`, or else to standard output, and a video to `video_out` if given.

    `size` is that of the video's canvas where there is no image.
    """

    def __init__(
        self, out: Path | None, video_out: Path | None, rate: float, size: tuple[int, int] | None
    ) -> None:
        super().__init__()
        self._video = self.enter_context(VideoWriter(video_out, rate)) if video_out else None
        self._text = MotWriter(self.enter_context(out.open("w")) if out else sys.stdout)
        self._annotator = Annotator(size)
        self._frames = 0
        self._ids: set[int] = set()

    def write(self, result: Result) -> None:
        self._text.write(result.number, result.tracks)
        if self._video is not None:
            self._video.write(self._annotator.draw(result.image, result.tracks, result.explanation))
        self._frames += 1
        self._ids.update(result.tracks.ids.tolist())

    @property
    def summary(self) -> str:
        return f"{len(self._ids)} tracks in {self._frames} frames"
