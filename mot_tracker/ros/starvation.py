"""Notices when large images hold up the transforms that share their publisher's transport."""

import math
from typing import Any

from mot_tracker.streams.messages import stamp_of
from mot_tracker.streams.pairing_steps import Problems

_LARGE = 2**18  # bytes; two of these fill Fast DDS's default segment
_LAG_JUMP = 0.1  # s
_RECURRING = 10.0  # s
_MOST_FRAMES = 2000


class StarvationWatch:
    """Starved transforms stop while images flow, and then come all at once.

    A transform that is always late, slow or paused with the camera shows no such jump in its lag.
    """

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._images, self._image_stamp, self._image_bytes = 0, math.nan, 0
        self._last: dict[str, tuple[int, float]] = {}  # by frame: the images so far, and its lag
        self._stalled_at = -math.inf

    def add_image(self, stamp: float, nbytes: int) -> None:
        if nbytes >= _LARGE:
            self._images, self._image_stamp, self._image_bytes = self._images + 1, stamp, nbytes

    def add_transforms(self, message: Any, arrival: float, wait: float) -> None:
        """`wait` is how long a frame waits for its transforms."""
        if not message.transforms:
            return
        if len(self._last) > _MOST_FRAMES:
            self._last.clear()
        first = message.transforms[0]
        lag = self._image_stamp - stamp_of(first.header)
        images, last_lag = self._last.get(first.child_frame_id, (self._images, lag))
        self._last[first.child_frame_id] = self._images, lag
        if self._images - images < 2 or not lag > max(wait, last_lag + _LAG_JUMP):
            return
        if arrival - self._stalled_at < _RECURRING:
            self._problems.report(
                "transforms_starved",
                f"/tf comes in bursts, {lag:.2f} s behind images of {self._image_bytes / 1e6:.1f} "
                "MB, which seem to fill their publisher's DDS transport; start `ros2 bag play` or "
                "the camera's driver with mot_tracker's config/fastdds.xml (docs/ros.md, Large "
                "images), or use replay.launch.py",
            )
        self._stalled_at = arrival
