"""Dynamics 1 to 7, which change which rectangles belong to which track.

Each returns a proposal with its exact ratio, or None where its random choices lead nowhere.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from random import Random

from mot_tracker.filters.ddmcmc.cover import TRACKS, Cover
from mot_tracker.filters.ddmcmc.proposal import (
    Proposal,
    link_weights,
    log_distance,
    log_share,
    pick,
    pick_distance,
    pick_weighted,
    screen,
)
from mot_tracker.filters.ddmcmc.regions import Rectangle
from mot_tracker.filters.ddmcmc.track import BACKWARD, FORWARD, CoverTrack

_GO_ON = 0.3  # the chance of one more node in an extension or a reduction
_INSIDE = 0.3  # their share that works inside a track, which else takes a split and a merge
_MOST_CANDIDATES = 12
_LOST_END = 50.0  # the weight of a lost track's end, like that of a costly link


def birth(cover: Cover, rng: Random, direction: int) -> Proposal | None:
    """Two free neighbours become a track (eq. 24, 25)."""
    age = pick_distance(rng)
    tick = cover.newest + 1 - age
    if tick <= cover.sealed or not (free := cover.free(tick)):
        return None
    grown = _grow(cover, rng, cover.links.track([pick(rng, free)]), direction)
    if grown is None:
        return None
    forth = log_distance(age) - math.log(len(free)) + grown[1]
    return Proposal([], [grown[0]], -math.log(len(_seeds(cover)) + 1) - forth)


def death(cover: Cover, rng: Random, direction: int) -> Proposal | None:
    """A track of two nodes ends."""
    if not (seeds := _seeds(cover)):
        return None
    track = pick(rng, seeds)
    shorter, back = _shrink(cover, track, direction)
    tick = shorter.nodes[0].tick
    back += log_distance(cover.newest + 1 - tick) - math.log(len(cover.free(tick)) + 1)
    return Proposal([track], [], back + math.log(len(seeds)))


def extension(cover: Cover, rng: Random, direction: int) -> Proposal | None:
    """Free regions are added to one end of a track (eq. 27), or one to a gap in it."""
    if not cover.tracks:
        return None
    if rng.random() < _INSIDE:
        return _fill_or_open_gap(cover, rng, fill=True)
    track = longer = pick(rng, cover.tracks)
    forth = 0.0
    while longer is track or rng.random() < _GO_ON:
        if (grown := _grow(cover, rng, longer, direction)) is None:
            return None
        longer, forth = grown[0], forth + grown[1]
    return Proposal([track], [longer], -forth)


def reduction(cover: Cover, rng: Random, direction: int) -> Proposal | None:
    """Nodes are taken off one end of a track, or one out of its middle."""
    if not cover.tracks:
        return None
    if rng.random() < _INSIDE:
        return _fill_or_open_gap(cover, rng, fill=False)
    track = shorter = pick(rng, cover.tracks)
    if direction == BACKWARD and cover.is_anchored(track):
        return None
    back = 0.0
    while shorter is track or rng.random() < _GO_ON:
        if len(shorter) <= cover.shortest(track.nodes[0]):
            return None
        shorter, chance = _shrink(cover, shorter, direction)
        back += chance
    return Proposal([track], [shorter], back)


def merge(cover: Cover, rng: Random, direction: int) -> Proposal | None:
    """A track is joined to one that starts where it ends."""
    if not cover.tracks:
        return None
    track = pick(rng, cover.tracks)
    if not (partners := _continuations(cover, track, cover.tracks, direction)):
        return None
    early, late = (track, pick(rng, partners))[::direction]
    rise = _seam(cover, early, len(early), late.nodes) - cover.weights[TRACKS]
    if (screened := screen(rng, rise)) is None:
        return None
    joined = cover.links.track(late.nodes, early, len(early))
    count = len(cover.tracks)
    back = log_share(link_weights(joined, cover.focus)[1:], len(early) - 1) - math.log(count - 1)
    return Proposal([early, late], [joined], screened + back + math.log(count * len(partners)))


def split(cover: Cover, rng: Random, direction: int) -> Proposal | None:
    """A track is cut, most likely at a costly link (eq. 28)."""
    if not cover.tracks or len(track := pick(rng, cover.tracks)) < 3:
        return None
    link, forth = pick_weighted(rng, link_weights(track, cover.focus)[1:])
    keep = link + 1
    if keep < cover.shortest(track.nodes[0]) or len(track) - keep < 2:
        return None
    if (screened := screen(rng, cover.weights[TRACKS] - track.steps[keep].cost)) is None:
        return None
    parts = [cover.links.track((), track, keep), cover.links.track(track.nodes[keep:])]
    others = [other for other in cover.tracks if other is not track] + parts
    partners = _continuations(cover, parts[::direction][0], others, direction)
    # No merge can restore a link that the default filter made across more than a neighbourhood.
    back = -math.log(len(others) * max(len(partners), 1))
    return Proposal([track], parts, screened + back - forth + math.log(len(cover.tracks)))


def switch(cover: Cover, rng: Random, direction: int) -> Proposal | None:
    """Two tracks exchange all that follows one frame (eq. 29), which is the same both ways in time.

    One of the four parts may be empty, so that a track can take over another's end.
    """
    if len(cover.tracks) < 2:
        return None
    one = pick(rng, cover.tracks)
    index, forth = pick_weighted(rng, _cut_weights(cover, one))
    if not (partners := _crossings(cover, one, index + 1, cover.tracks)):
        return None
    other, keep = pick(rng, partners)
    halves = (one, index + 1, other.nodes[keep:]), (other, keep, one.nodes[index + 1 :])
    rise = sum(_seam(cover, *half) for half in halves)
    rise -= sum(head.steps[count].cost for head, count, _ in halves if count < len(head))
    if (screened := screen(rng, rise)) is None:
        return None
    new = [cover.links.track(tail, head, count) for head, count, tail in halves]
    others = [track for track in cover.tracks if track is not one and track is not other] + new
    back = log_share(_cut_weights(cover, new[0]), index)
    back -= math.log(max(len(_crossings(cover, new[0], index + 1, others)), 1))  # as in split
    return Proposal([one, other], new, screened + back - forth + math.log(len(partners)))


def _fill_or_open_gap(cover: Cover, rng: Random, fill: bool) -> Proposal | None:
    track, tick = pick(rng, cover.tracks), cover.newest - pick_distance(rng)
    before, after, linked = track.until(tick - 1), track.until(tick), cover.links.neighbours
    if tick <= cover.sealed or not before or after == len(track) or fill == (after > before):
        return None
    parent, child, rest = track.nodes[before - 1], track.nodes[after], track.nodes[after:]
    near = [node for node in cover.free_neighbours(parent, tick, FORWARD) if linked(node, child)]
    if fill and near:
        filled = cover.links.track([pick(rng, near), *rest], track, before)
        return Proposal([track], [filled], math.log(len(near)))
    if not fill and linked(parent, child):
        return Proposal([track], [cover.links.track(rest, track, before)], -math.log(len(near) + 1))
    return None


def _seam(cover: Cover, head: CoverTrack, keep: int, tail: Sequence[Rectangle]) -> float:
    """The cost of the link from the first `keep` nodes of `head` to `tail`."""
    return cover.links.next(head.steps[keep - 1], tail[0]).cost if keep and tail else 0.0


def _seeds(cover: Cover) -> list[CoverTrack]:
    return [t for t in cover.tracks if len(t.nodes) == 2 and not cover.is_anchored(t)]


def _candidates(end: Rectangle, near: list[Rectangle]) -> list[Rectangle]:
    if len(near) > _MOST_CANDIDATES:
        near = sorted(near, key=lambda r: (abs(r.centre - end.centre), r.region))
    return near[:_MOST_CANDIDATES]


def _affinities(
    cover: Cover, track: CoverTrack, near: list[Rectangle], direction: int
) -> list[float]:
    """1 / (1 - log L) for each candidate, as in eq. 25 and 27."""
    if len(near) == 1:
        return [1.0]
    step = cover.links.facing(track, len(track) - 1 if direction == FORWARD else 0, direction)
    return [1 / (1 + cover.links.next(step, node).cost) for node in near]


def _grow(
    cover: Cover, rng: Random, track: CoverTrack, direction: int
) -> tuple[CoverTrack, float] | None:
    """The track with one more node, and the log probability of choosing that one."""
    end, frames = track.end(direction), pick_distance(rng)
    if not (near := cover.free_neighbours(end, end.tick + direction * frames, direction)):
        return None
    near = _candidates(end, near)
    index, chance = pick_weighted(rng, _affinities(cover, track, near, direction))
    if direction == FORWARD:
        longer = cover.links.track([near[index]], track, len(track))
    else:
        longer = cover.links.track([near[index], *track.nodes])
    return longer, chance + log_distance(frames)


def _shrink(cover: Cover, track: CoverTrack, direction: int) -> tuple[CoverTrack, float]:
    """The track less one node, and the log probability that `_grow` puts it back.

    A drawn rectangle stands for its region here, or no reduction could ever remove it.
    """
    node = track.end(direction)
    if direction == FORWARD:
        shorter = cover.links.track((), track, len(track) - 1)
    else:
        shorter = cover.links.track(track.nodes[1:])
    end = shorter.end(direction)
    near = _candidates(end, [*cover.free_neighbours(end, node.tick, direction), node])
    if node not in near:
        return shorter, -math.inf
    chance = log_share(_affinities(cover, shorter, near, direction), near.index(node))
    return shorter, chance + log_distance(abs(node.tick - end.tick))


def _continuations(
    cover: Cover, track: CoverTrack, tracks: Sequence[CoverTrack], direction: int
) -> list[CoverTrack]:
    """The tracks that can be joined to one end of `track`."""
    end, linked = track.end(direction), cover.links.neighbours
    if direction == FORWARD:
        after = max(end.tick, cover.sealed)
        return [t for t in tracks if t.nodes[0].tick > after and linked(end, t.nodes[0])]
    if cover.is_anchored(track):
        return []
    return [t for t in tracks if linked(t.nodes[-1], end)]


def _cut_weights(cover: Cover, track: CoverTrack) -> list[float]:
    """For a cut after each node. The end of a track that has been lost invites one too."""
    weights = link_weights(track, cover.focus)
    return [*weights[1:], _LOST_END if track.nodes[-1].tick < cover.newest else 1.0]


def _crossings(
    cover: Cover, one: CoverTrack, keep: int, tracks: Sequence[CoverTrack]
) -> list[tuple[CoverTrack, int]]:
    """The tracks, with their heads' lengths, that can switch with `one` after `keep` nodes."""
    last, tail, linked = one.nodes[keep - 1], len(one) - keep, cover.links.neighbours
    cut, found = max(last.tick, cover.sealed), []
    for other in tracks:
        head = other.until(cut)
        rest = len(other.nodes) - head
        if other is one or not (tail or rest):
            continue
        if rest and not linked(last, other.nodes[head]):
            continue
        if head and tail and not linked(other.nodes[head - 1], one.nodes[keep]):
            continue
        if keep + rest < cover.shortest(one.nodes[0]):
            continue
        if head + tail >= (cover.shortest(other.nodes[0]) if head else 2):
            found.append((other, head))
    return found
