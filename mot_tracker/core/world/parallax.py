"""Find each track's range: from its detection, from the ground, or from its parallax."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.kalman import State
from mot_tracker.core.numbers import clamp, median, square
from mot_tracker.core.track import Track
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.ranges import FIRST_SIZE

_NEAREST: Final = 1e-3  # m
_FARTHEST: Final = 1e6  # m
_OWN_SPEED: Final = 1.0  # sizes/s: the spread of an object's own motion
_OWN_GROWTH: Final = 0.1  # 1/s
_SIZE_SPREAD: Final = 0.5  # of the inverse sizes in a stream, relative
_LEARNING_TIME: Final = 0.3  # s
_STREAM_MEMORY: Final = 5.0  # s
_MOST_TRACK_SHARE: Final = 0.5  # learned in one step
_MOST_STREAM_SHARE: Final = 0.2
_LEAST_RELATIVE: Final = 0.05  # a track's inverse size over the usual one
_MOST_RELATIVE: Final = 5.0
_LARGEST_SIZE: Final = 20.0  # m, of the usual object
_SMALLEST_SIZE: Final = 0.01


def measure_ranges(tracks: list[Track], camera: Camera) -> None:
    for track in tracks:
        detection = track.own_detection
        if detection is None:
            continue
        depth = detection.distance
        if not depth > 0 and not detection.cut_bottom:
            depth = camera.depth_on_ground(detection.box)
        if _NEAREST < depth < _FARTHEST:
            track.range.measure(depth, track.state.box, camera)


class Parallax(Mutable):
    """Explains by its range as much of each track's apparent motion as is likely."""

    def __init__(self) -> None:
        self.usual_inverse_size = 1 / FIRST_SIZE
        self._evidence: list[float] = []  # this step's inverse sizes, over the usual one

    def learn(
        self, track: Track, state: State, parallax: tuple[float, float, float, float], gap: float
    ) -> None:
        """`parallax` is how fast the camera's travel now moves the box of `state`, in px/s."""
        own, size = track.range, track.range.inverse_size
        # Its velocity was measured under the last step's travel, which this one may reverse.
        past = own.parallax
        own.parallax = now = (
            parallax[0] / size,
            parallax[1] / size,
            parallax[2] / size,
            parallax[3] / size,
        )
        if track.misses or track.hits < 2 or track.drift.is_suspended or track.is_truncated:
            return
        change = self._change(track, state, past, gap)
        if own.is_measured:
            return
        own.inverse_size += change
        x, y = track.state.x, track.state.y
        step, dynamics = change * gap, track.dynamics
        track.state = State(
            x.shifted(step * (now[0] - past[0]), step * (now[2] - past[2]), -change * past[0]),
            y.shifted(step * (now[1] - past[1]), step * (now[3] - past[3]), -change * past[1]),
        )
        dynamics.carry(step * now[0], step * now[1], step * now[2], step * now[3])
        dynamics.push(-change * past[0], -change * past[1])
        dynamics.width.push -= change * past[2]
        dynamics.height.push -= change * past[3]
        dynamics.width_rate -= change * past[2] / state.x.size
        dynamics.height_rate -= change * past[3] / state.y.size

    def learn_usual_size(self, gap: float) -> None:
        if self._evidence:
            factor = math.pow(median(self._evidence), min(gap / _STREAM_MEMORY, _MOST_STREAM_SHARE))
            usual = self.usual_inverse_size * factor
            self.usual_inverse_size = clamp(usual, 1 / _LARGEST_SIZE, 1 / _SMALLEST_SIZE)
            self._evidence = []

    def _change(
        self, track: Track, state: State, past: tuple[float, float, float, float], gap: float
    ) -> float:
        """A step of the inverse size, by least squares on its own rates under a Gaussian prior."""
        usual, speed, dynamics = (
            self.usual_inverse_size,
            _OWN_SPEED * state.box.side,
            track.dynamics,
        )
        x, y = usual * past[0] / speed, usual * past[1] / speed
        width = usual * past[2] / (_OWN_GROWTH * state.x.size)
        height = usual * past[3] / (_OWN_GROWTH * state.y.size)
        information = x * x + y * y + width * width + height * height
        pull = (x * state.x.velocity + y * state.y.velocity) / speed
        pull += (width * dynamics.width_rate + height * dynamics.height_rate) / _OWN_GROWTH
        relative, prior = track.range.inverse_size / usual, 1 / square(_SIZE_SPREAD)
        if information > 1:
            self._evidence.append(relative)
        step = (pull - (relative - 1) * prior) / (information + prior)
        step *= min(gap / _LEARNING_TIME, _MOST_TRACK_SHARE)
        return usual * (clamp(relative + step, _LEAST_RELATIVE, _MOST_RELATIVE) - relative)
