"""Where the chain spends its moves: around the places at which the starting cover is in doubt."""

from __future__ import annotations

import copy
import heapq
import math
from operator import attrgetter, itemgetter
from random import Random
from typing import Any, NamedTuple

from mot_tracker.filters.ddmcmc import chain, spatial, temporal
from mot_tracker.filters.ddmcmc.cover import Cover
from mot_tracker.filters.ddmcmc.regions import Rectangle, area_of, scale_of
from mot_tracker.filters.ddmcmc.track import CoverTrack

_VISITS = 4  # to different places in a frame; they share its moves
_FAVOUR = 5  # further chances of the move that a place calls for
_DELAYS = (0.4, 1.5)  # s after which a place is seen with hindsight
_ODD, _GROSS = 22.0, 70.0  # costs of a link: it may be a swap; it is in doubt with no rival near
_CLOSE_CALL = 5.0  # the most that a switch may add to the costs of its two links
_SAME_PLACE = 0.25  # s within which a lineage's doubts are one
_MOST_TRACKS, _MOST_DOUBTS, _MOST_CHECKED = 3, 300, 12
_TOUCHING = 0.7  # sizes by which a switch may lengthen a link
_OVERSIZED = 1.3  # times the area of a lost track, from which a region may hold it too
_AROUND = 3  # frames on either side of a link in which a swap is looked for
_LATEST = 0.7  # of the window; a later visit would find the frames nearly sealed


class Doubt(NamedTuple):
    due: float
    urgency: float
    place: Rectangle
    favoured: chain.Move  # the move that is likeliest to help there
    since: int | None = None  # for a doubt that needs a rival: the frame in which its link began


class Doubts:
    def __init__(self) -> None:
        self._delays = list(_DELAYS)
        self._open: list[Doubt] = []
        self._noted: dict[int | None, tuple[float, float]] = {}  # by lineage: when, how urgently

    def __deepcopy__(self, memo: dict[int, Any]) -> Doubts:
        twin = copy.copy(self)
        twin._open, twin._noted = self._open[:], dict(self._noted)
        return twin

    def set_window(self, seconds: float) -> None:
        self._delays = sorted({min(delay, _LATEST * seconds) for delay in _DELAYS})

    def note(self, cover: Cover, ends: set[Rectangle], grown: list[CoverTrack]) -> None:
        """Look over the newest frame. `ends` were the last nodes before some tracks had `grown`."""
        frame = cover.frames[cover.newest]
        time = frame.time
        self._noted = {key: at for key, at in self._noted.items() if time - at[0] < _SAME_PLACE}
        for piece in frame.rectangles:
            if len(pieces := frame.pieces_with(piece.region)) > 1 and piece.region == min(pieces):
                doubt = Doubt(time, _GROSS, piece, spatial.aggregation)
                self._open += [doubt._replace(due=time + delay) for delay in (0, self._delays[0])]
        for track in grown:
            node, step = track.nodes[-1], track.steps[-1]
            index = next((i for i in range(len(track) - 1, 0, -1) if track.nodes[i - 1] in ends), 0)
            if not index:
                self._later(step.lineage, Doubt(time, 2 * _GROSS, track.nodes[0], temporal.merge))
                self._open.append(Doubt(time, _GROSS, node, temporal.extension))
                continue
            parent, child, cost = *track.nodes[index - 1 : index + 1], track.steps[index].cost
            if cost > _GROSS:
                self._later(step.lineage, Doubt(time, cost, child, temporal.split))
            elif cost > _ODD and _has_free_piece(cover, node):
                self._later(step.lineage, Doubt(time, cost, child, spatial.aggregation))
            if cost > _ODD or parent.tick < child.tick - 1 or (parent.within and not child.within):
                self._later(
                    step.lineage, Doubt(time, cost + 1, child, temporal.switch, parent.tick)
                )
        for track in cover.tracks:
            if (last := track.nodes[-1]).tick == cover.newest - 1 and _may_go_on(cover, last):
                self._open.append(Doubt(time, _ODD, last, spatial.segmentation))
        if len(self._open) > _MOST_DOUBTS:
            self._open = heapq.nlargest(_MOST_DOUBTS // 2, self._open, attrgetter("urgency"))

    def visit(
        self, cover: Cover, rng: Random, time: float, count: int, moves: tuple[chain.Move, ...]
    ) -> None:
        """Run the chain around the most urgent places that are due, for at most `count` moves."""
        self._open = [doubt for doubt in self._open if doubt.place.tick > cover.sealed]
        ready, turn = [doubt for doubt in self._open[::-1] if doubt.due <= time], 0
        for doubt in heapq.nlargest(_MOST_CHECKED, ready, attrgetter("urgency")):
            self._open.remove(doubt)
            if doubt.favoured is spatial.aggregation and _is_gathered(cover, doubt.place):
                continue
            tracks, focus = _tracks_near(cover, rng, doubt.place), doubt.place.tick
            if doubt.since is not None:
                rise, focus, tracks = _closest_call(cover, tracks, doubt.since, doubt.place)
                if rise > _CLOSE_CALL:
                    continue
            mix = moves + (doubt.favoured,) * _FAVOUR * (doubt.favoured in moves)
            with cover.only(tracks[:_MOST_TRACKS], focus):
                chain.search(cover, rng, (count + turn) // _VISITS, mix)
            if (turn := turn + 1) == _VISITS:
                break

    def __bool__(self) -> bool:
        return bool(self._open)

    def _later(self, lineage: int | None, doubt: Doubt) -> None:
        if doubt.urgency > self._noted.get(lineage, (0.0, 0.0))[1]:
            self._noted[lineage] = doubt.due, doubt.urgency
            self._open += [doubt._replace(due=doubt.due + delay) for delay in self._delays]


def _is_gathered(cover: Cover, place: Rectangle) -> bool:
    """Whether the place is a piece of a whole, and no track is on a mere piece of that."""
    pieces = cover.frames[place.tick].pieces_with(place.region)
    nodes = [node for piece in pieces for node in cover.nodes_on(place.tick, piece)]
    return len(pieces) > 1 and len(nodes) == 1 and nodes[0].is_redrawn and not nodes[0].guessed


def _has_free_piece(cover: Cover, node: Rectangle) -> bool:
    """Whether a region next to the node has no track, and may be a part of its target."""
    near = cover.frames[node.tick].around(node.centre, scale_of(node.size))
    return any(not cover.nodes_on_region_of(region) for region in near)


def _may_go_on(cover: Cover, last: Rectangle) -> bool:
    """Whether a track that was just lost has a region at hand that is free or could hold it too."""
    near = cover.frames[cover.newest].around(last.centre, scale_of(last.size))
    large = _OVERSIZED * area_of(last.box)
    return any(not cover.nodes_on_region_of(r) or area_of(r.box) > large for r in near)


def _tracks_near(cover: Cover, rng: Random, place: Rectangle) -> list[CoverTrack]:
    """Tracks that pass close by, or that end or start within reach; roughly the nearest first."""
    near = []
    for track in cover.tracks:
        node = track.nodes[max(track.until(place.tick) - 1, 0)]
        distance = abs(node.centre + node.context.shift_to(place.context) - place.centre)
        if distance <= cover.links.radius(place, node.time) + abs(node.size) / 2:
            unseen = abs(node.time - place.time) * scale_of(place.size)
            near.append(((distance + unseen) * (0.5 + rng.random()), track))
    return [track for _, track in heapq.nsmallest(2 * _MOST_TRACKS, near, itemgetter(0))]


def _closest_call(
    cover: Cover, tracks: list[CoverTrack], since: int, place: Rectangle
) -> tuple[float, int, list[CoverTrack]]:
    """The cheapest switch of the first track around a link: its rise, its frame and the pair."""
    best: tuple[float, int, list[CoverTrack]] = math.inf, place.tick, []
    ticks = range(max(since - _AROUND, cover.sealed), min(place.tick + _AROUND, cover.newest))
    for other in tracks[1:]:
        for tick in ticks:
            if (rise := cover.links.switch_rise(tracks[0], other, tick, _TOUCHING)) < best[0]:
                best = rise, tick + 1, [tracks[0], other]
    return best
