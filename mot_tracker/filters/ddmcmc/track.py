"""A track: a chain of rectangles, with the running terms of the energy at each of them."""

from __future__ import annotations

import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from mot_tracker.filters.ddmcmc import appearance
from mot_tracker.filters.ddmcmc.motion import Motion, State
from mot_tracker.filters.ddmcmc.regions import Rectangle, Shared, scale_of
from mot_tracker.filters.ddmcmc.settings import DdmcmcSettings
from mot_tracker.tracks.labels import Votes, vote, winner
from mot_tracker.values import Array

FORWARD, BACKWARD = 1, -1
# A change of class is counted with the motion, whose weight training cannot take away.
_LABEL_COST, _SURE_VOTES = 35.0, 4.0
_NODES_FOR_A_BACKWARD_STATE = 5
_NEAR, _TOP_SPEED, _FARTHEST = 1.5, 12.0, 6.0  # sizes, sizes/s, sizes
_tick_of = attrgetter("tick")


class Step(NamedTuple):
    """A track up to one of its nodes."""

    state: State
    look: Array | None
    votes: Votes
    cost: float  # -log L of the link into the node (eq. 22)
    length: float  # this and the next two are sums over the track so far
    appearance: float
    motion: float


@dataclass(frozen=True, eq=False, slots=True)
class Track(Shared):
    nodes: tuple[Rectangle, ...]
    steps: tuple[Step, ...]

    def __len__(self) -> int:
        return len(self.nodes)

    def until(self, tick: int) -> int:
        """How many nodes lie in frames up to and including `tick`."""
        return bisect.bisect_right(self.nodes, tick, key=_tick_of)

    def end(self, direction: int) -> Rectangle:
        return self.nodes[-1 if direction == FORWARD else 0]


class Links(Shared):
    """Which rectangles may follow each other, and what it costs."""

    def __init__(self, settings: DdmcmcSettings) -> None:
        self.motion = Motion(settings)
        self.max_gap = settings.max_gap
        self._appearance_weight = settings.appearance_weight

    def radius(self, node: Rectangle, time: float) -> float:
        """How far from `node` its neighbours at `time` can be."""
        return scale_of(node.size) * min(_NEAR + _TOP_SPEED * abs(time - node.time), _FARTHEST)

    def neighbours(self, early: Rectangle, late: Rectangle) -> bool:
        """Whether `early` is a parent of `late` in the neighbourhood graph."""
        if late.tick <= early.tick:
            return False
        if late.clock - early.clock > self.max_gap and late.tick > early.tick + 1:
            return False
        distance = abs(late.centre - early.centre)
        return distance <= self.radius(early, late.time) and distance <= self.radius(
            late, early.time
        )

    def first(self, node: Rectangle, velocity: complex = 0j) -> Step:
        votes = vote({}, node.label, node.score)
        return Step(self.motion.start(node, velocity), node.look, votes, 0.0, node.length, 0.0, 0.0)

    def next(self, step: Step, node: Rectangle) -> Step:
        state, motion = self.motion.observe(step.state, node)
        change, look = appearance.compare(step.look, node.look)
        votes = step.votes
        if node.label:
            if votes and node.label != winner(votes):
                motion += _LABEL_COST * node.length * min(max(votes.values()) / _SURE_VOTES, 1)
            votes = vote(votes, node.label, node.score)
        return Step(
            *(state, look, votes, motion + self._appearance_weight * change),
            *(step.length + node.length, step.appearance + change, step.motion + motion),
        )

    def track(self, tail: Sequence[Rectangle], head: Track | None = None, keep: int = 0) -> Track:
        """The first `keep` nodes of `head`, then `tail`. Only the tail is computed."""
        nodes, steps = (head.nodes[:keep], list(head.steps[:keep])) if head else ((), [])
        for node in tail:
            steps.append(self.next(steps[-1], node) if steps else self.first(node))
        return Track((*nodes, *tail), tuple(steps))

    def facing(self, track: Track, index: int, direction: int) -> Step:
        """The track as seen from its node `index`, travelling in `direction`."""
        if direction == FORWARD:
            return track.steps[index]
        return self.track(track.nodes[index : index + _NODES_FOR_A_BACKWARD_STATE][::-1]).steps[-1]
