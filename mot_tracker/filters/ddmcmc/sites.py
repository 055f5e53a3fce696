"""The distribution S of eq. 30, from which the spatial moves draw a track's rectangle.

It lies around a guess that does not depend on the rectangle being replaced. Besides a new
rectangle, it can give the region's own bounds or no rectangle at all, so that a draw can be undone
by another.
"""

from __future__ import annotations

import math
from random import Random
from typing import NamedTuple

import numpy as np

from mot_tracker.filters.ddmcmc import appearance
from mot_tracker.filters.ddmcmc.cover import Cover
from mot_tracker.filters.ddmcmc.proposal import Proposal, pick
from mot_tracker.filters.ddmcmc.regions import (
    Box,
    Rectangle,
    Regions,
    box_of,
    scale_of,
    shared_area,
)
from mot_tracker.filters.ddmcmc.track import FORWARD, CoverTrack
from mot_tracker.values import Array

_ABSENT, _ORIGINAL, _DRAWN = 0.1, 0.1, 0.8
_SPREADS = (0.015, 0.08)  # sizes: u is an even mixture of a fine and a coarse Gaussian
_CELL = 0.06  # sizes: the step of the space of rectangles, which the paper takes as finite
_STEP, _KERNEL = 0.5, 0.6  # of mean shift: alpha, and the radius in widths and heights
_REACH = 1.5  # diagonals, within which a region may hold a prediction
_MOST_GROWTH = 0.05  # in one step of mean shift, which would otherwise collapse or run away
_LEAST_SIDE = 0.1  # of the old one, in a redrawn rectangle


class Site(NamedTuple):
    """A track at one frame, where it may have a node, and where its other nodes expect one."""

    track: CoverTrack
    before: int  # how many of its nodes come earlier
    node: Rectangle | None
    centre: complex
    size: complex
    box: Box
    look: Array | None
    direction: int  # of the prediction


def site_of(cover: Cover, track: CoverTrack, frame: Regions, direction: int) -> Site | None:
    before, after = track.until(frame.tick - 1), track.until(frame.tick)
    source = before - 1 if direction == FORWARD else after
    if not 0 <= source < len(track):
        return None
    step = cover.links.facing(track, source, direction)
    shift = frame.pan - step.state.node.context.pan
    _, centre, size = cover.links.motion.predict(step.state, frame.time, shift)
    node = track.nodes[before] if after > before else None
    box = box_of(centre.value, size.value)
    return Site(track, before, node, centre.value, size.value, box, step.look, direction)


def home_of(frame: Regions, site: Site) -> Rectangle | None:
    """The region that the site's node is on, or else the one that holds most of its prediction."""
    if site.node:
        return frame.rectangles[site.node.region]
    near = frame.around(site.centre, _REACH * abs(site.size))
    best = max(near, key=lambda region: shared_area(region.box, site.box), default=None)
    return best if best and shared_area(best.box, site.box) else None


def mean_shift(frame: Regions, site: Site, home: Rectangle) -> tuple[complex, complex]:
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
    weights *= radii < _KERNEL**2
    total = weights.sum()
    if total <= 0:
        return site.centre, site.size
    # A target that fills its rectangle as an ellipse has a mean squared radius of 1/8.
    growth = min(max(math.sqrt(8 * weights.dot(radii) / total), 1 - _MOST_GROWTH), 1 + _MOST_GROWTH)
    shift = complex(weights.dot(offsets)) / total
    return site.centre + _STEP * shift, site.size * growth**_STEP


def redraw(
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
            if (
                min((size + growth).real / size.real, (size + growth).imag / size.imag)
                < _LEAST_SIDE
            ):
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


def _with_node(cover: Cover, site: Site, node: Rectangle | None) -> CoverTrack | None:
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
