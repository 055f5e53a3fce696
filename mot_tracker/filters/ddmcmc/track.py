"""A track: a chain of rectangles, with the running terms of the energy at each of them."""

from __future__ import annotations

import bisect
import copy
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

from mot_tracker.core.labels import Votes, vote, winner
from mot_tracker.filters.ddmcmc import appearance
from mot_tracker.filters.ddmcmc.motion import Motion, NodeState
from mot_tracker.filters.ddmcmc.regions import Rectangle, Shared, scale_of
from mot_tracker.filters.ddmcmc.settings import DdmcmcSettings
from mot_tracker.values import Array

FORWARD, BACKWARD = 1, -1
# A change of class is counted with the motion, whose weight training cannot take away.
_LABEL_COST, _SURE_VOTES = 35.0, 4.0
_NODES_FOR_A_BACKWARD_STATE = 5
_NEAR, _TOP_SPEED, _FARTHEST = 1.5, 12.0, 6.0  # sizes, sizes/s, sizes
# The default filter's pairing is evidence too: it also had the flow, the border and its memory.
_DISSENT = 30.0  # for a link that it did not make
_DISSENT_ON_NEW = 45.0  # if that leads to a new track of its own, or over a gap at the border
_ODD_LINK, _DISCOUNT = 40.0, 0.6  # on the cost of a link that it made, beyond this
_REIDENTIFIED_AFTER = 0.5  # s
_ESTABLISHED = 3.5  # the length below which a track may be clutter that the filter strung together
_tick_of = attrgetter("tick")


class Step(NamedTuple):
    """A track up to one of its nodes."""

    state: NodeState
    look: Array | None
    votes: Votes
    cost: float  # -log L of the link into the node (eq. 22)
    length: float  # this and the next two are sums over the track so far
    appearance: float
    motion: float
    lineage: int | None  # the last that any of its nodes had


@dataclass(frozen=True, eq=False, slots=True)
class CoverTrack(Shared):
    nodes: tuple[Rectangle, ...]
    steps: tuple[Step, ...]

    def __len__(self) -> int:
        return len(self.nodes)

    def until(self, tick: int) -> int:
        """How many nodes lie in frames up to and including `tick`."""
        return bisect.bisect_right(self.nodes, tick, key=_tick_of)

    def end(self, direction: int) -> Rectangle:
        return self.nodes[-1 if direction == FORWARD else 0]


class Links:
    """Which rectangles may follow each other, and what it costs."""

    def __init__(self, settings: DdmcmcSettings) -> None:
        self.motion = Motion(settings)
        self.max_gap = settings.max_gap
        self._appearance_weight = settings.appearance_weight
        # Whose the default filter takes each node to be; -1 for nobody's. A move's has no entry.
        self.lineages: dict[Rectangle, int] = {}

    def __deepcopy__(self, memo: dict[int, Any]) -> Links:
        twin = copy.copy(self)
        twin.lineages = dict(self.lineages)
        return twin

    def rename(self, nodes: Sequence[Rectangle], names: dict[int, int]) -> None:
        """Change lineages. The tracks over these nodes must be built anew."""
        for node in nodes:
            if (lineage := self.lineages.get(node)) in names:
                self.lineages[node] = names[lineage]

    def forget(self, tick: int) -> None:
        """Drop the lineages of the frames up to `tick`."""
        for node in list(itertools.takewhile(lambda node: node.tick <= tick, self.lineages)):
            del self.lineages[node]

    def radius(self, node: Rectangle, time: float) -> float:
        """How far from `node` its neighbours at `time` can be."""
        return scale_of(node.size) * min(_NEAR + _TOP_SPEED * abs(time - node.time), _FARTHEST)

    def neighbours(self, early: Rectangle, late: Rectangle) -> bool:
        """Whether `early` is a parent of `late` in the neighbourhood graph."""
        if late.tick <= early.tick:
            return False
        if not self.bridges(early, late):
            return False
        if early.context.carrier == late.context.carrier >= 0:
            return True
        distance = abs(late.centre - early.centre - early.context.shift_to(late.context))
        return distance <= self.radius(early, late.time) and distance <= self.radius(
            late, early.time
        )

    def bridges(self, early: Rectangle, late: Rectangle) -> bool:
        """Whether a track may go unseen between two nodes."""
        return late.clock - early.clock <= self.max_gap or late.tick == early.tick + 1

    def first(self, node: Rectangle, velocity: complex = 0j) -> Step:
        votes = vote({}, node.label, node.score)
        state, lineage = self.motion.start(node, velocity), self.lineages.get(node)
        return Step(state, node.look, votes, 0.0, node.length, 0.0, 0.0, lineage)

    def switch_rise(
        self, one: CoverTrack, other: CoverTrack, tick: int, reach: float = math.inf
    ) -> float:
        """What exchanging all after `tick` adds to the first links' motion and appearance.

        It is infinite if a new link would be longer than the old by more than `reach` sizes.
        """
        seams = []
        for head, tail in ((one, other), (other, one)):
            keep, cut = head.until(tick), tail.until(tick)
            if not keep:
                return math.inf
            if cut < len(tail):
                seams.append((head.steps[keep - 1], tail.steps[cut - 1], tail.nodes[cut]))
        for new, old, node in seams:
            longer = abs(new.state.centre.value - node.centre)
            if longer - abs(old.state.centre.value - node.centre) > reach * scale_of(node.size):
                return math.inf
        rises = [self._misfit(new, node) - self._misfit(old, node) for new, old, node in seams]
        return sum(rises) if rises else math.inf

    def _misfit(self, step: Step, node: Rectangle) -> float:
        change = appearance.compare(step.look, node.look)[0]
        return self.motion.observe(step.state, node)[1] + self._appearance_weight * change

    def next(self, step: Step, node: Rectangle) -> Step:
        state, motion = self.motion.observe(step.state, node)
        change, look = appearance.compare(step.look, node.look)
        votes, lineage = step.votes, self.lineages.get(node)
        if step.lineage is not None:
            agrees = lineage is None or lineage == step.lineage != -1
            motion = _with_opinion(motion, agrees, step, node)
        lineage = step.lineage if lineage is None else lineage
        if node.label:
            if votes and node.label != winner(votes):
                motion += _LABEL_COST * node.length * min(max(votes.values()) / _SURE_VOTES, 1)
            votes = vote(votes, node.label, node.score)
        return Step(
            *(state, look, votes, motion + self._appearance_weight * change),
            *(step.length + node.length, step.appearance + change, step.motion + motion, lineage),
        )

    def track(
        self, tail: Sequence[Rectangle], head: CoverTrack | None = None, keep: int = 0
    ) -> CoverTrack:
        """The first `keep` nodes of `head`, then `tail`. Only the tail is computed."""
        nodes, steps = (head.nodes[:keep], list(head.steps[:keep])) if head else ((), [])
        for node in tail:
            steps.append(self.next(steps[-1], node) if steps else self.first(node))
        return CoverTrack((*nodes, *tail), tuple(steps))

    def facing(self, track: CoverTrack, index: int, direction: int) -> Step:
        """The track as seen from its node `index`, travelling in `direction`."""
        if direction == FORWARD:
            return track.steps[index]
        return self.track(track.nodes[index : index + _NODES_FOR_A_BACKWARD_STATE][::-1]).steps[-1]


def _with_opinion(cost: float, agrees: bool, step: Step, node: Rectangle) -> float:
    """The cost of a link, given whether the default filter `agrees` with it."""
    last = step.state.node
    is_gap = abs(node.tick - last.tick) > 1
    if node.guessed:  # it must not carry a lost track onto another's object for nothing
        return cost + _DISSENT_ON_NEW * is_gap
    if not agrees:
        at_border = is_gap and (node.context.is_cut or last.context.is_cut)
        return cost + (_DISSENT_ON_NEW if node.context.is_new or at_border else _DISSENT)
    if cost <= _ODD_LINK or (step.length < _ESTABLISHED and is_gap):
        return cost
    # Motion has no say on a link that rests on looks, or across which the camera has turned.
    turned = abs(last.context.shift_to(node.context)) > scale_of(node.size)
    reidentified = node.look is not None and abs(node.time - last.time) > _REIDENTIFIED_AFTER
    return _ODD_LINK + (0.0 if turned or reidentified else _DISCOUNT * (cost - _ODD_LINK))
