"""The chain's starting point: the last best cover, carried on as the default filter's tracks go."""

from __future__ import annotations

import copy
from operator import itemgetter
from typing import Any, NamedTuple

from mot_tracker.filters.ddmcmc.cover import APPEARANCE, LENGTH, TRACKS, UNCOVERED, Cover
from mot_tracker.filters.ddmcmc.regions import Rectangle, scale_of
from mot_tracker.filters.ddmcmc.track import CoverTrack, Step

_LONGEST_WAIT = 30  # nodes
_JUST_LOST, _MOST_OFFERS = 3, 8  # frames; regions tried for such a track


class _Waiting(NamedTuple):
    """Nodes that have not yet paid for themselves, after a track's last step or as a new track."""

    after: Step | None
    nodes: tuple[Rectangle, ...]
    steps: tuple[Step, ...]


class Start:
    def __init__(self) -> None:
        self._waiting: dict[int, _Waiting] = {}  # by lineage
        self._dormant: dict[
            int, CoverTrack
        ] = {}  # ended tracks that the default filter may re-identify

    def __deepcopy__(self, memo: dict[int, Any]) -> Start:
        twin = copy.copy(self)
        twin._waiting, twin._dormant = dict(self._waiting), dict(self._dormant)
        return twin

    def extend(self, cover: Cover, nodes: dict[int, Rectangle]) -> list[CoverTrack]:
        """Add each lineage's newest node where that lowers the energy. Returns what has grown."""
        held, grown, unheld = holders(cover), [], {}
        for lineage, node in nodes.items():
            track = held.get(lineage)
            if track is None and (track := self._dormant.pop(lineage, None)):
                cover.replace([], [track])
            if track:
                grown += self._offer(cover, lineage, track, node)
            else:
                unheld[lineage] = node
        grown += _continue_lost(cover)
        for lineage, node in unheld.items():
            if not cover.nodes_on_region_of(node):
                grown += self._offer(cover, lineage, None, node)
        waiting = self._waiting.items()
        self._waiting = {key: run for key, run in waiting if run.nodes[-1].tick > cover.sealed}
        return grown

    def rename(self, cover: Cover, renamed: dict[int, int]) -> None:
        """Follow the default filter where it has changed its mind on who is who."""
        for old, new in renamed.items():
            if renamed.get(new) != old:
                self._hand_over(cover, old, new)
            elif old < new:
                _exchange(cover, old, new)

    def retire(self, cover: Cover, ended: list[CoverTrack], since: float) -> None:
        """Take tracks out of the cover, and forget those that were last seen before `since`."""
        cover.replace(ended, [])
        for track in ended:
            if (lineage := track.steps[-1].lineage) is not None:
                self._dormant.pop(lineage, None)
                self._dormant[lineage] = track
        while self._dormant:
            lineage, track = next(iter(self._dormant.items()))
            if track.nodes[-1].time >= since:
                break
            del self._dormant[lineage]

    def _offer(
        self, cover: Cover, lineage: int, track: CoverTrack | None, node: Rectangle
    ) -> list[CoverTrack]:
        """The track with `node`, or a new one, if that lowers the energy. Else the node waits."""
        run = self._best_run(cover, track, self._waiting.pop(lineage, None), node)
        if _gain(cover, run) > 0 and (track or len(run.nodes) > 1):
            head = track or CoverTrack((), ())
            longer = CoverTrack(head.nodes + run.nodes, head.steps + run.steps)
            if _keep_if_better(cover, [track] if track else [], [longer]):
                return [longer]
        self._waiting[lineage] = run
        return []

    def _best_run(
        self, cover: Cover, track: CoverTrack | None, waiting: _Waiting | None, node: Rectangle
    ) -> _Waiting:
        """`node` after the nodes that wait before it, or without them if they are a burden."""
        links, after = cover.links, track.steps[-1] if track else None
        alone = _Waiting(after, (node,), (links.next(after, node) if after else links.first(node),))
        if waiting is None:
            return alone
        since = max(cover.sealed, track.nodes[-1].tick if track else -1)
        free = [n for n in waiting.nodes if n.tick > since and n not in cover.nodes_on_region_of(n)]
        if len(free) > _LONGEST_WAIT or waiting.nodes[0].tick <= cover.sealed:
            free = free[len(free) // 3 :]  # rather than compute all anew in every frame
        if not free or not links.bridges(free[-1], node):
            return alone
        if after is not waiting.after or len(free) < len(waiting.nodes):
            steps = links.track(free, track, len(track) if track else 0).steps[-len(free) :]
            waiting = _Waiting(after, tuple(free), steps)
        step = links.next(waiting.steps[-1], node)
        longer = _Waiting(after, (*waiting.nodes, node), (*waiting.steps, step))
        # A first link is dear, since the velocity is unknown; later ones may pay that back.
        allowance = cover.weights[UNCOVERED] * (len(waiting.nodes) == 1)
        return longer if _gain(cover, longer) + allowance > _gain(cover, alone) else alone

    def _hand_over(self, cover: Cover, old: int, new: int) -> None:
        """A young track is a lost one: its nodes wait to be joined to that."""
        track, waiting = holders(cover).get(old), self._waiting.pop(old, None)
        nodes = waiting.nodes if waiting else ()
        if track and {step.lineage for step in track.steps} == {old}:
            if not cover.is_anchored(track):
                cover.replace([track], [])
                nodes = (*track.nodes, *(n for n in nodes if n.tick > track.nodes[-1].tick))
        elif track:  # the chain has joined it to another already
            keep = max(i for i, step in enumerate(track.steps) if step.lineage != old) + 1
            cover.links.rename(track.nodes[keep:], {old: new})
            cover.replace([track], [cover.links.track(track.nodes[keep:], track, keep)])
        if nodes:
            cover.links.rename(nodes, {old: new})
            self._waiting[new] = _Waiting(None, nodes, cover.links.track(nodes).steps)


def holders(cover: Cover) -> dict[int, CoverTrack]:
    """The track that each lineage was last on."""
    in_order = sorted(cover.tracks, key=lambda track: track.nodes[-1].tick)
    return {
        last: track for track in in_order if (last := track.steps[-1].lineage) not in (None, -1)
    }


def _continue_lost(cover: Cover) -> list[CoverTrack]:
    """Give the tracks that were just lost the free regions that suit them best."""
    frame, links, offers = cover.frames[cover.newest], cover.links, []
    for track in cover.tracks:
        last, step = track.nodes[-1], track.steps[-1]
        if 0 < cover.newest - last.tick <= _JUST_LOST:
            near = frame.around(last.centre + frame.pan - last.context.pan, scale_of(last.size))
            for node in near[:_MOST_OFFERS]:
                if not cover.nodes_on_region_of(node) and links.neighbours(last, node):
                    run = _Waiting(step, (node,), (links.next(step, node),))
                    offers.append((_gain(cover, run), track, run))
    grown, served = [], set()
    for gain, track, run in sorted(offers, key=itemgetter(0), reverse=True):
        if gain > 0 and track not in served and not cover.nodes_on_region_of(run.nodes[0]):
            served.add(track)
            longer = CoverTrack(track.nodes + run.nodes, track.steps + run.steps)
            grown += [longer] if _keep_if_better(cover, [track], [longer]) else []
    return grown


def _exchange(cover: Cover, first: int, second: int) -> None:
    """Two lineages have changed places. Switch their tracks in the frame where that costs least."""
    held, links = holders(cover), cover.links
    if first not in held or second not in held:
        return
    pair = held[first], held[second]
    earliest = cover.sealed
    for track, lineage in zip(pair, (first, second), strict=True):
        count = max((i + 1 for i, s in enumerate(track.steps) if s.lineage != lineage), default=0)
        earliest = max(earliest, track.nodes[count].tick)
    latest = max(track.nodes[-1].tick for track in pair)
    if earliest >= latest:
        return
    tick = min(range(earliest, latest), key=lambda tick: links.switch_rise(*pair, tick))
    heads = [track.until(tick) for track in pair]
    tails = [track.nodes[keep:] for track, keep in zip(pair, heads, strict=True)][::-1]
    links.rename(tails[0] + tails[1], {first: second, second: first})
    new = list(map(links.track, tails, pair, heads))
    cover.replace(pair, [track for track in new if len(track) >= cover.shortest(track.nodes[0])])


def _gain(cover: Cover, run: _Waiting) -> float:
    """By how much a run lowers the energy, if no other track is near."""
    weights, after, last = cover.weights, run.after, run.steps[-1]
    reward = weights[LENGTH] + weights[UNCOVERED]

    def worth(step: Step) -> float:
        return reward * step.length - weights[APPEARANCE] * step.appearance - step.motion

    return worth(last) - (worth(after) if after else weights[TRACKS] * run.nodes[0].context.birth)


def _keep_if_better(cover: Cover, old: list[CoverTrack], new: list[CoverTrack]) -> bool:
    before = cover.energy
    cover.replace(old, new)
    if cover.energy < before:
        return True
    cover.replace(new, old)
    return False
