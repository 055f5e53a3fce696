"""Dynamics 8 to 10, which redraw rectangles where the regions are not the targets."""

from __future__ import annotations

import itertools
from random import Random

from mot_tracker.filters.ddmcmc.cover import Cover
from mot_tracker.filters.ddmcmc.proposal import Proposal, pick, pick_distance
from mot_tracker.filters.ddmcmc.regions import (
    Rectangle,
    Regions,
    area_of,
    box_of,
    centre_and_size,
    overlap_ratio,
    shared_area,
)
from mot_tracker.filters.ddmcmc.sites import Site, home_of, mean_shift, redraw, site_of
from mot_tracker.filters.ddmcmc.track import FORWARD, CoverTrack

_AGREES = 0.8  # a region that overlaps the prediction this well needs no diffusion
_ENOUGH = 0.5  # of a box's area, for "enough overlap"
_MOST_RELATED = 20  # tracks that a segmentation looks at
_MARGIN = 0.8  # how much wider than the prediction, at most, pieces are looked for
_GATHER, _RUNS = 0.7, (0, 2, 12)  # the chance of aggregating over a run; its frames each way
_URGENT, _IDLE = 200.0, 5.0  # misfits: on a piece or just lost; absent for longer


def diffusion(cover: Cover, rng: Random, direction: int) -> Proposal | None:
    """One rectangle is redrawn near its prediction, moved by a step of mean shift (eq. 30, 31)."""
    frame, site = _pick_site(cover, rng, direction)
    if site is None or (home := home_of(frame, site)) is None:
        return None
    if overlap_ratio(site.box, home.box) > _AGREES and site.node is home:
        return None
    return redraw(cover, rng, frame, [(site, home, *mean_shift(frame, site, home))])


def segmentation(cover: Cover, rng: Random, direction: int) -> Proposal | None:
    """Each of the tracks predicted inside one region draws its own rectangle there (eq. 32)."""
    frame, site = _pick_site(cover, rng, direction)
    if site is None or (home := home_of(frame, site)) is None or not _lies_in(site, home):
        return None
    related = [site]
    near = (t for t in cover.tracks if t is not site.track and _passes_near(t, home))
    for track in itertools.islice(near, _MOST_RELATED):
        other = site_of(cover, track, frame, site.direction)
        if other and _lies_in(other, home) and home_of(frame, other) is home:
            related.append(other)
    if len(related) < 2:
        return None
    return redraw(cover, rng, frame, [(s, home, *mean_shift(frame, s, home)) for s in related])


def aggregation(cover: Cover, rng: Random, direction: int) -> Proposal | None:
    """A track draws one rectangle around all the regions that lie inside its prediction."""
    frame, site = _pick_site(cover, rng, direction)
    if site is None or (home := home_of(frame, site)) is None:
        return None
    if site.node and _is_piece(cover, site.node) and rng.random() < _GATHER:
        return _gather(cover, rng, site)
    reach = box_of(site.centre, site.size * (1 + _MARGIN * rng.random()))
    near = [frame.rectangles[index] for index in frame.adjacent[home.region]]
    pieces = [r for r in near if shared_area(r.box, reach) > _ENOUGH * area_of(r.box)]
    if len(pieces) < 2:
        return None
    bounds = frame.bounds([piece.region for piece in pieces])
    return redraw(cover, rng, frame, [(site, home, *centre_and_size(bounds))])


def _gather(cover: Cover, rng: Random, site: Site) -> Proposal | None:
    """Aggregation over a run of frames in which the track is on a piece of a whole.

    One frame at a time, each step would cost two jumps in size. Other tracks on those pieces give
    them up. Nothing undoes this in one move, so its proposal ratio is taken as 1.
    """
    nodes, reach = site.track.nodes, pick(rng, _RUNS)
    first = last = site.before
    while first > max(site.before - reach, 0) and _is_piece(cover, nodes[first - 1]):
        first -= 1
    while last < min(site.before + reach, len(nodes) - 1) and _is_piece(cover, nodes[last + 1]):
        last += 1
    changes: dict[Rectangle, Rectangle | None] = {}
    for node in nodes[first : last + 1]:
        frame = cover.frames[node.tick]
        pieces = frame.pieces_with(node.region)
        changes |= {other: None for i in pieces for other in cover.nodes_on(node.tick, i)}
        changes[node] = frame.draw(node.region, *centre_and_size(frame.bounds(pieces)))
    old, new = [track for track in cover.tracks if not changes.keys().isdisjoint(track.nodes)], []
    for track in old:
        keep = next(index for index, node in enumerate(track.nodes) if node in changes)
        tail = [kept for node in track.nodes[keep:] if (kept := changes.get(node, node))]
        seam = [*track.nodes[max(keep - 1, 0) : keep], *tail]
        if not all(map(cover.links.neighbours, seam, seam[1:])):
            return None
        if keep + len(tail) >= cover.shortest(track.nodes[0]):
            new.append(cover.links.track(tail, track, keep))
    return Proposal(old, new, 0.0)


def _is_piece(cover: Cover, node: Rectangle) -> bool:
    """Whether the node is on a piece of a whole, and not already round all of it."""
    if node.tick <= cover.sealed or (node.drawn and not node.guessed):
        return False
    return len(cover.frames[node.tick].pieces_with(node.region)) > 1


def _pick_site(cover: Cover, rng: Random, direction: int) -> tuple[Regions, Site | None]:
    way = 1 if cover.focus == cover.newest or rng.random() < 0.5 else -1
    tick = cover.focus + way * (1 - pick_distance(rng))
    if not cover.sealed < tick <= cover.newest or not cover.tracks:
        return cover.frames[cover.newest], None
    if tick == cover.newest:
        direction = FORWARD
    track = rng.choices(cover.tracks, [_misfit(cover, track, tick) for track in cover.tracks])[0]
    return cover.frames[tick], site_of(cover, track, cover.frames[tick], direction)


def _misfit(cover: Cover, track: CoverTrack, tick: int) -> float:
    """How much a track invites a new rectangle in a frame: q_dif, which prefers costly links."""
    count = track.until(tick)
    if count and track.nodes[count - 1].tick == tick:
        node, step = track.nodes[count - 1], track.steps[count - 1]
        return (1 + step.cost) ** 2 + _URGENT * _is_piece(cover, node)
    return _URGENT if abs(track.nodes[max(count - 1, 0)].tick - tick) == 1 else _IDLE


def _passes_near(track: CoverTrack, home: Rectangle) -> bool:
    node = track.nodes[max(track.until(home.tick - 1) - 1, 0)]
    return abs(node.centre - home.centre) < abs(home.size) + abs(node.size)


def _lies_in(site: Site, home: Rectangle) -> bool:
    return shared_area(site.box, home.box) > _ENOUGH * area_of(site.box)
