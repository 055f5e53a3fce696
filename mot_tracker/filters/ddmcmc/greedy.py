"""The chain's starting point: the last best cover, carried into the new frame greedily."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree

from mot_tracker.filters.ddmcmc.cover import LENGTH, UNCOVERED, Cover
from mot_tracker.filters.ddmcmc.regions import Rectangle
from mot_tracker.filters.ddmcmc.track import Track

_CANDIDATES = 3  # regions tried for each track


def start(cover: Cover, trails: list[Track]) -> list[Track]:
    """Extend the tracks into the newest frame, then the trails, and return the trails left.

    A trail is a run of free regions. It becomes a track as soon as that lowers the energy.
    """
    for track, longer in _extend(cover, cover.tracks, cover.free(cover.newest), 0.0):
        _keep_if_better(cover, [track], [longer])
    trails = [trail for trail in trails if is_open(cover, trail)]
    # A trail's first link is dear, since its velocity is unknown; later ones may pay that back.
    grown = dict(_extend(cover, trails, cover.free(cover.newest), cover.weights[UNCOVERED]))
    waiting = [trail for trail in trails if trail not in grown]
    waiting += [trail for trail in grown.values() if not _keep_if_better(cover, [], [trail])]
    taken = {trail.nodes[-1] for trail in waiting}
    return waiting + [cover.links.track([r]) for r in cover.free(cover.newest) if r not in taken]


def is_open(cover: Cover, trail: Track) -> bool:
    """Whether a trail may still become a track."""
    return (
        trail.nodes[-1].tick >= cover.newest - 2
        and not cover.is_anchored(trail)
        and not any(cover.nodes_on(node.tick, node.region) for node in trail.nodes)
    )


def _keep_if_better(cover: Cover, old: list[Track], new: list[Track]) -> bool:
    before = cover.energy
    cover.replace(old, new)
    if cover.energy < before:
        return True
    cover.replace(new, old)
    return False


def _extend(
    cover: Cover, tracks: list[Track], regions: list[Rectangle], allowance: float
) -> list[tuple[Track, Track]]:
    """The one-to-one assignment that gains most, as pairs of a track and its extension."""
    if not tracks or not regions:
        return []
    links, time = cover.links, regions[0].time
    expected = np.array(
        [links.motion.predict(t.steps[-1].state, time).centre.value for t in tracks]
    )
    tree = cKDTree([(region.centre.real, region.centre.imag) for region in regions])
    ranks = list(range(1, min(_CANDIDATES, len(regions)) + 1))
    nearest = tree.query(np.c_[expected.real, expected.imag], ranks)[1].tolist()
    reward = cover.weights[LENGTH] + cover.weights[UNCOVERED]
    gains, steps = np.zeros((len(tracks), len(regions))), {}
    for row, track in enumerate(tracks):
        for column in nearest[row]:
            region = regions[column]
            if links.neighbours(track.nodes[-1], region):
                step = steps[row, column] = links.next(track.steps[-1], region)
                gains[row, column] = max(reward * region.length + allowance - step.cost, 0.0)
    return [
        (tracks[r], Track((*tracks[r].nodes, regions[c]), (*tracks[r].steps, steps[r, c])))
        for r, c in zip(*linear_sum_assignment(gains, maximize=True), strict=True)
        if gains[r, c] > 0
    ]
