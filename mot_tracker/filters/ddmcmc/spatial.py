"""Dynamics 8 to 10, which redraw a track's rectangle in one frame.

All three draw from the same distribution S (eq. 30) around a guess that does not depend on the
rectangle being replaced. Besides a new rectangle, S can give the region's own bounds or no
rectangle at all, so that every one of these moves can be undone by a move of its own kind.
"""

from __future__ import annotations

import itertools
import math
from random import Random
from typing import NamedTuple

import numpy as np

from mot_tracker.filters.ddmcmc import appearance
from mot_tracker.filters.ddmcmc.cover import Cover
from mot_tracker.filters.ddmcmc.proposal import Proposal, pick, pick_distance
from mot_tracker.filters.ddmcmc.regions import (
    Box,
    Rectangle,
    Regions,
    area_of,
    box_of,
    overlap_ratio,
    scale_of,
    shared_area,
)
from mot_tracker.filters.ddmcmc.track import FORWARD, Track
from mot_tracker.values import Array

_ABSENT, _ORIGINAL, _DRAWN = 0.1, 0.1, 0.8
_SPREADS = (0.015, 0.08)  # sizes: u of eq. 30 is an even mixture of a fine and a coarse Gaussian
_CELL = (
    0.06  # sizes: the side of a cell of the space of rectangles, which the paper takes as finite
)
_STEP = 0.5  # alpha of eq. 30
_ENOUGH = 0.5  # of a box's area, for "enough overlap"
_MARGIN = 0.8  # how much wider than the prediction, at most, pieces are looked for
_RUNS = (0, 2, 12)  # frames each way
_MOST_RELATED = 20  # tracks that a segmentation looks at
_AGREES = 0.8  # a region that overlaps the prediction this well needs no diffusion


class Site(NamedTuple):
    """A track at one frame, where it may have a node, and where its other nodes expect one."""

    track: Track
    before: int  # how many of its nodes come earlier
    node: Rectangle | None
    centre: complex
    size: complex
    box: Box
    look: Array | None
    direction: int  # of the prediction


def diffusion(cover: Cover, rng: Random, direction: int) -> Proposal | None:
    """One rectangle is redrawn near its prediction, moved by a step of mean shift (eq. 30, 31)."""
    frame, site = _pick_site(cover, rng, direction)
    if site is None or (home := _home(frame, site)) is None:
        return None
    if overlap_ratio(site.box, home.box) > _AGREES and site.node is home:
        return None
    return _redraw(cover, rng, frame, [(site, home, *_mean_shift(frame, site, home))])


def segmentation(cover: Cover, rng: Random, direction: int) -> Proposal | None:
    """Each of the tracks predicted inside one region draws its own rectangle there (eq. 32)."""
    frame, site = _pick_site(cover, rng, direction)
    if site is None or (home := _home(frame, site)) is None or not _lies_in(site, home):
        return None
    related = [site]
    near = (t for t in cover.tracks if t is not site.track and _passes_near(t, home))
    for track in itertools.islice(near, _MOST_RELATED):
        other = _site(cover, track, frame, site.direction)
        if other and _lies_in(other, home) and _home(frame, other) is home:
            related.append(other)
    if len(related) < 2:
        return None
    return _redraw(cover, rng, frame, [(s, home, *_mean_shift(frame, s, home)) for s in related])


def aggregation(cover: Cover, rng: Random, direction: int) -> Proposal | None:
    """A track draws one rectangle around all the regions that lie inside its prediction."""
    frame, site = _pick_site(cover, rng, direction)
    if site is None or (home := _home(frame, site)) is None:
        return None
    if site.node and _is_piece(cover, site.node) and rng.random() < 0.7:
        return _gather(cover, rng, site)
    reach = box_of(site.centre, site.size * (1 + _MARGIN * rng.random()))
    near = [frame.rectangles[index] for index in frame.adjacent[home.region]]
    pieces = [r for r in near if shared_area(r.box, reach) > _ENOUGH * area_of(r.box)]
    if len(pieces) < 2:
        return None
    bounds = frame.bounds([piece.region for piece in pieces])
    low, high = complex(*bounds[:2]), complex(*bounds[2:])
    return _redraw(cover, rng, frame, [(site, home, (low + high) / 2, high - low)])


def _is_piece(cover: Cover, node: Rectangle) -> bool:
    """Whether the node is on a piece of a whole, and not already round all of it."""
    if node.tick <= cover.sealed or (node.drawn and not node.guessed):
        return False
    return len(cover.frames[node.tick].pieces_with(node.region)) > 1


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
        bounds = frame.bounds(pieces)
        low, high = complex(*bounds[:2]), complex(*bounds[2:])
        changes[node] = frame.draw(node.region, (low + high) / 2, high - low)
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


def _pick_site(cover: Cover, rng: Random, direction: int) -> tuple[Regions, Site | None]:
    tick = cover.newest + 1 - pick_distance(rng)
    if tick <= cover.sealed or not cover.tracks:
        return cover.frames[cover.newest], None
    if tick == cover.newest:
        direction = FORWARD
    track = rng.choices(cover.tracks, [_misfit(cover, track, tick) for track in cover.tracks])[0]
    return cover.frames[tick], _site(cover, track, cover.frames[tick], direction)


def _misfit(cover: Cover, track: Track, tick: int) -> float:
    """How much a track invites a new rectangle in a frame: q_dif, which prefers costly links."""
    count = track.until(tick)
    if count and track.nodes[count - 1].tick == tick:
        return (1 + track.steps[count - 1].cost) ** 2 + 200.0 * _is_piece(
            cover, track.nodes[count - 1]
        )
    return 200.0 if abs(track.nodes[max(count - 1, 0)].tick - tick) == 1 else 5.0


def _site(cover: Cover, track: Track, frame: Regions, direction: int) -> Site | None:
    before, after = track.until(frame.tick - 1), track.until(frame.tick)
    source = before - 1 if direction == FORWARD else after
    if not 0 <= source < len(track):
        return None
    step = cover.links.facing(track, source, direction)
    _, centre, size = cover.links.motion.predict(step.state, frame.time)
    node = track.nodes[before] if after > before else None
    box = box_of(centre.value, size.value)
    return Site(track, before, node, centre.value, size.value, box, step.look, direction)


def _passes_near(track: Track, home: Rectangle) -> bool:
    node = track.nodes[max(track.until(home.tick - 1) - 1, 0)]
    return abs(node.centre - home.centre) < abs(home.size) + abs(node.size)


def _lies_in(site: Site, home: Rectangle) -> bool:
    return shared_area(site.box, home.box) > _ENOUGH * area_of(site.box)


def _home(frame: Regions, site: Site) -> Rectangle | None:
    """The region that the site's node is on, or else the one that holds most of its prediction."""
    if site.node:
        return frame.rectangles[site.node.region]
    near = frame.around(site.centre, 1.5 * abs(site.size))
    best = max(near, key=lambda region: shared_area(region.box, site.box), default=None)
    return best if best and shared_area(best.box, site.box) else None


def _mean_shift(frame: Regions, site: Site, home: Rectangle) -> tuple[complex, complex]:
    """The prediction after one step in position and one in scale on the back-projected colours."""
    regions = [
        i for i in frame.adjacent[home.region] if shared_area(frame.rectangles[i].box, site.box)
    ]
    if not regions:
        return site.centre, site.size
    points, colours = frame.cells(regions)
    weights = np.repeat(frame.cxwh[regions, 2:].prod(1), len(points) // len(regions))
    if site.look is not None and frame.colours is not None:
        weights *= appearance.back_projection(site.look)[colours]
    offsets = points - site.centre
    radii = (offsets.real / site.size.real) ** 2 + (offsets.imag / site.size.imag) ** 2
    weights *= radii < 0.36
    total = weights.sum()
    if total <= 0:
        return site.centre, site.size
    # A target that fills its rectangle as an ellipse has a mean squared radius of 1/8.
    growth = min(max(math.sqrt(8 * weights.dot(radii) / total), 0.95), 1.05)
    shift = complex(weights.dot(offsets)) / total
    return site.centre + _STEP * shift, site.size * growth**_STEP


def _redraw(
    cover: Cover,
    rng: Random,
    frame: Regions,
    guesses: list[tuple[Site, Rectangle, complex, complex]],
) -> Proposal | None:
    """Draw from S at each site, given its region and the centre and size to draw around."""
    new, log_ratio = [], 0.0
    for site, home, centre, size in guesses:
        node, chance = None, rng.random()
        if chance < _DRAWN:
            spread = pick(rng, _SPREADS) * scale_of(size)
            shift, growth = (complex(rng.gauss(0, spread), rng.gauss(0, spread)) for _ in "xy")
            if min((size + growth).real / size.real, (size + growth).imag / size.imag) < 0.1:
                return None
            node = frame.draw(home.region, centre + shift, size + growth)
        elif chance < _DRAWN + _ORIGINAL:
            if len(guesses) > 1 or home in cover.nodes_on(frame.tick, home.region):
                return None
            node = home
        if (track := _with_node(cover, site, node)) is None:
            return None
        new.append(track)
        log_ratio += _log_s(site.node, centre, size) - _log_s(node, centre, size)
    return Proposal([site.track for site, *_ in guesses], new, log_ratio)


def _with_node(cover: Cover, site: Site, node: Rectangle | None) -> Track | None:
    """The site's track with `node` there, if that changes it into a valid track."""
    nodes, before = site.track.nodes, site.before
    tail = ((node,) if node else ()) + nodes[before + (site.node is not None) :]
    seam = nodes[max(before - 1, 0) : before] + tail[:2]
    if node is site.node or before + len(tail) < cover.shortest(nodes[0]):
        return None
    if not all(map(cover.links.neighbours, seam, seam[1:])):
        return None
    return cover.links.track(tail, site.track, before)


def _log_s(node: Rectangle | None, centre: complex, size: complex) -> float:
    if node is None or not node.drawn:
        return math.log(_ORIGINAL if node else _ABSENT)
    squared = (abs(node.centre - centre) ** 2 + abs(node.size - size) ** 2) / scale_of(size) ** 2
    fine, coarse = (
        4 * math.log(_CELL / spread) - 2 * math.log(2 * math.pi) - squared / (2 * spread**2)
        for spread in _SPREADS
    )
    return math.log(_DRAWN / 2) + float(np.logaddexp(fine, coarse))
