"""The chain against enumeration."""

from collections import Counter
from random import Random

import numpy as np
import pytest
from covers import box, layout, make_cover, make_track

from mot_tracker.filters.ddmcmc import chain

# Weak weights and wide noise spread the posterior over many covers.
FLAT = {
    "length_weight": 1.0,
    "track_weight": 1.0,
    "uncovered_weight": 0.7,
    "overlap_weight": 2.0,
    "centre_noise": 0.4,
    "size_noise": 0.4,
}


def every_cover(cover):
    """Each valid set of tracks over the regions, with its energy."""
    anchors = [(track.nodes[0],) for track in cover.tracks]
    regions = [region for frame in cover.frames.values() for region in frame.rectangles]

    def arrange(index, paths):
        if index == len(regions):
            if all(len(path) >= cover.shortest(path[0]) for path in paths):
                yield paths
            return
        region = regions[index]
        yield from arrange(index + 1, paths)
        yield from arrange(index + 1, [*paths, (region,)])
        for i, path in enumerate(paths):
            if cover.links.neighbours(path[-1], region):
                yield from arrange(index + 1, [*paths[:i], (*path, region), *paths[i + 1 :]])

    energies, start = {}, list(cover.tracks)
    for paths in arrange(0, anchors):
        cover.replace(list(cover.tracks), [cover.links.track(path) for path in paths])
        energies[layout(cover)] = cover.energy
    cover.replace(list(cover.tracks), start)
    return energies


@pytest.mark.parametrize("seed", range(2))
def test_the_chain_finds_the_best_cover(seed):
    rng = np.random.default_rng(seed)
    frames = [[box(100 + 8 * t + rng.normal()), box(124 - 8 * t, 106)] for t in range(4)]
    frames[1].append(box(110, 125))
    # From an empty start, weights must be mild enough to let the chain out of a wrong cover.
    cover = make_cover(
        frames, length_weight=4.0, uncovered_weight=5.0, track_weight=4.0, centre_noise=0.1
    )
    energies = every_cover(cover)
    chain.search(cover, Random(seed), 4000, chain.TEMPORAL_MOVES)
    assert len(energies) > 1000
    assert layout(cover) == min(energies, key=energies.get)
    assert len(cover.tracks) == 2


@pytest.mark.parametrize("anchored", [False, True])
def test_visits_with_temporal_moves_match_the_posterior(anchored):
    frames = [[box(100)], [box(102), box(114)], [box(106)], [box(109, 108)]]
    cover = make_cover(frames, **FLAT)
    if anchored:
        cover.replace([], [make_track(cover, [(0, 0)])])
        cover.seal_oldest()
    energies = every_cover(cover)
    posterior = np.exp(-np.array(list(energies.values())))
    posterior /= posterior.sum()

    rng, visits, accepted, here = Random(0), Counter(), set(), layout(cover)
    for move in rng.choices(chain.TEMPORAL_MOVES, k=100_000):
        if chain.step(cover, rng, move):
            here = layout(cover)
            accepted.add(move)
        visits[here] += 1
    shares = np.array([visits[key] for key in energies]) / visits.total()
    assert accepted == set(chain.TEMPORAL_MOVES)
    assert set(visits) <= set(energies)
    assert posterior.max() < 0.3, "too peaked a posterior would match any chain"
    assert np.abs(shares - posterior).sum() / 2 < 0.05
