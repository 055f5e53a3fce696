"""A tree of frames over time, which answers as tf2 does. Bags are read with no ROS, so no tf2."""

from __future__ import annotations

import bisect
import math
from collections import OrderedDict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from mot_tracker.clock import LoopWatch
from mot_tracker.values import Array

HISTORY = 10.0  # s
_MOST_SAMPLES = 4000
_USUAL_FRAMES = 2000  # of those that move; beyond this many, the silent ones are forgotten
_MOST_FRAMES = 100_000
_WHOLE_PASS = 0.8  # of the last pass's samples in the same time; fewer were only late
_SAME_STAMP = 1e-6  # s
_FARTHEST = 1e9  # m


class NoTransform(ValueError):
    """`lag` is how far the stamp lies beyond the newest transform; infinite for other causes."""

    def __init__(self, cause: str, lag: float = math.inf) -> None:
        super().__init__(cause)
        self.lag = lag


class _Sample(NamedTuple):
    parent: str
    translation: Sequence[float]
    quaternion: Sequence[float]


class _Link:
    """Where one frame has been in its parent."""

    def __init__(self, static: bool) -> None:
        self.static = static
        self.stamps: list[float] = []
        self.samples: list[_Sample] = []
        self._loops = LoopWatch()
        self._earlier_pass: list[tuple[float, _Sample]] = []

    def add(self, stamp: float, sample: _Sample) -> None:
        """When time starts again, the history is set aside.

        A burst of late samples looks the same, so the history returns if time skips ahead to it.
        """
        if self.static or not self.stamps:
            self.stamps, self.samples = [stamp], [sample]
            return
        first = self._loops.straggler
        if self._loops.has_looped(stamp, self.stamps[-1]) and first is not None:
            self._earlier_pass = list(zip(self.stamps, self.samples, strict=True))
            self.stamps, self.samples = [first], [self.samples[self.index_at(first)]]
        elif self._earlier_pass and stamp > self._earlier_pass[-1][0]:
            covered = sum(earlier >= self.stamps[0] for earlier, _ in self._earlier_pass)
            if len(self.stamps) < _WHOLE_PASS * covered:
                for entry in self._earlier_pass:
                    self._insert(*entry)
            self._earlier_pass = []
        self._insert(stamp, sample)
        is_behind = self._loops.straggler is not None
        old = 0 if is_behind else bisect.bisect_left(self.stamps, self.stamps[-1] - HISTORY)
        old = max(old, len(self.stamps) - _MOST_SAMPLES)
        del self.stamps[:old], self.samples[:old]

    def _insert(self, stamp: float, sample: _Sample) -> None:
        start, end = bisect.bisect_left(self.stamps, stamp), bisect.bisect(self.stamps, stamp)
        self.stamps[start:end], self.samples[start:end] = [stamp], [sample]

    def index_at(self, stamp: float) -> int:
        """Of the last sample up to `stamp`, or else of the first."""
        return max(bisect.bisect(self.stamps, stamp + _SAME_STAMP) - 1, 0)

    def matrix_at(self, stamp: float) -> Array:
        index = self.index_at(stamp)
        parent, translation, quaternion = self.samples[index]
        if index + 1 < len(self.stamps) and (later := self.samples[index + 1]).parent == parent:
            share = (stamp - self.stamps[index]) / (self.stamps[index + 1] - self.stamps[index])
            shift = share * np.subtract(later.translation, translation)
            translation = (translation + shift).tolist()
            quaternion = _slerp(np.array(quaternion), np.array(later.quaternion), share).tolist()
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = Rotation.from_quat(quaternion).as_matrix(), translation
        return matrix


class TransformBuffer:
    """Keeps static transforms for good, and the others for `HISTORY`. A leading "/" is ignored."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}  # by child
        self._moving: OrderedDict[str, _Link] = OrderedDict()  # the one heard of last stands last

    def add(
        self,
        parent: str,
        child: str,
        stamp: float,
        translation: Sequence[float],
        quaternion: Sequence[float],
        static: bool = False,
    ) -> None:
        """Say where `child` is in `parent`. ValueError names a fault, and nothing changes."""
        parent, child = parent.removeprefix("/"), child.removeprefix("/")
        length = math.hypot(*quaternion)
        fault = ""
        if not (parent and child):
            fault = "lacks a frame id"
        elif not (math.hypot(*translation) < _FARTHEST and math.isfinite(length)):
            fault = "is not finite"
        elif abs(length - 1) > 0.05:
            fault = f"has a quaternion of length {length:.3g}"
        elif self._closes_a_cycle(parent, child, stamp):
            fault = "would close a cycle"
        elif child not in self._links and len(self._links) - len(self._moving) >= _MOST_FRAMES:
            fault = f"is over the limit of {_MOST_FRAMES} static frames"
        if fault:
            raise ValueError(f"the transform from {parent!r} to {child!r} {fault}")
        link = self._links.get(child)
        if link is None or link.static != static:
            link = _Link(static)
        link.add(stamp, _Sample(parent, translation, tuple(part / length for part in quaternion)))
        self._links[child] = link
        self._moving.pop(child, None)
        if not static:
            self._moving[child] = link
            self._forget_a_silent_frame(stamp)

    def lookup(self, target: str, source: str, stamp: float) -> Array:
        """The 4x4 matrix that takes points from `source` to `target`; at stamp 0, the latest."""
        target, source = target.removeprefix("/"), source.removeprefix("/")
        up, down = (self._ancestry(frame, stamp or math.inf) for frame in (source, target))
        fork = next((frame for frame in up if frame in down), None)
        if fork is None:
            tops = f"their trees start at {up[-1]!r} and {down[-1]!r}"
            raise NoTransform(f"they are not connected ({tops})")
        up, down = up[: up.index(fork)], down[: down.index(fork)]
        moving = {name: self._links[name] for name in up + down if not self._links[name].static}
        stamp = stamp or min((link.stamps[-1] for link in moving.values()), default=0.0)
        for name, link in sorted(moving.items(), key=lambda item: item[1].stamps[-1]):
            if (lag := stamp - link.stamps[-1]) > _SAME_STAMP:
                raise NoTransform(f"the newest transform of {name!r} is {lag:.3f} s too old", lag)
            if (lead := link.stamps[0] - stamp) > _SAME_STAMP:
                raise NoTransform(f"the oldest transform of {name!r} is {lead:.3f} s too new")
        return np.asarray(np.linalg.solve(self._chained(down, stamp), self._chained(up, stamp)))

    def _forget_a_silent_frame(self, now: float) -> None:
        """Keeps memory flat when each object that was ever seen gets a frame."""
        name, link = next(iter(self._moving.items()))
        is_silent = abs(now - link.stamps[-1]) > HISTORY
        if len(self._moving) > (_USUAL_FRAMES if is_silent else _MOST_FRAMES):
            del self._links[name], self._moving[name]

    def _chained(self, frames: list[str], stamp: float) -> Array:
        matrix = np.eye(4)
        for frame in frames:
            matrix = self._links[frame].matrix_at(stamp) @ matrix
        return matrix

    def _ancestry(self, frame: str, stamp: float) -> list[str]:
        frames = [frame]
        while link := self._links.get(frames[-1]):
            parent = link.samples[link.index_at(stamp)].parent
            if parent in frames:
                break
            frames.append(parent)
        return frames

    def _closes_a_cycle(self, parent: str, child: str, stamp: float) -> bool:
        known = self._links.get(child)
        if known is not None and known.samples[-1].parent == parent:
            return False
        above = self._ancestry(parent, math.inf)
        if child not in above:
            return False
        # A link that has gone silent gives way: the tree may have been rebuilt.
        links = {name: self._links[name] for name in above[: above.index(child)]}
        silent = [n for n, k in links.items() if not k.static and k.stamps[-1] < stamp - HISTORY]
        for name in silent:
            del self._links[name], self._moving[name]
        return not silent


def _slerp(first: Array, second: Array, share: float) -> Array:
    """Not normalised. SciPy's Slerp takes longer than all the rest of a lookup."""
    cosine = float(first @ second)
    angle = max(math.acos(min(abs(cosine), 1.0)), 1e-9)
    nearer = math.copysign(1, cosine) * second
    return math.sin((1 - share) * angle) * first + math.sin(share * angle) * nearer
