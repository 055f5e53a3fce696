from random import Random

import numpy as np
import pytest
from covers import RATE, assert_valid, box, fresh_terms, make_cover
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from mot_tracker import Detections
from mot_tracker.evaluation.scenes.discs import discs
from mot_tracker.filters.ddmcmc import appearance, chain
from mot_tracker.filters.ddmcmc.cover import OVERLAP, UNCOVERED, Cover
from mot_tracker.filters.ddmcmc.regions import Regions
from mot_tracker.filters.ddmcmc.settings import DdmcmcSettings
from mot_tracker.filters.ddmcmc.smoother import smooth
from mot_tracker.filters.ddmcmc.start import Start
from mot_tracker.vision.frame import Frame


@settings(max_examples=8, deadline=None, derandomize=True, database=None, phases=[Phase.generate])
@given(
    seed=st.integers(0, 1000),
    with_images=st.booleans(),
    with_mask=st.booleans(),
    script=st.lists(
        st.tuples(st.sampled_from(chain.ALL_MOVES), st.sampled_from(["force", "undo", "decide"])),
        min_size=20,
        max_size=40,
    ),
)
def test_running_energy_is_the_fresh_energy_after_any_moves(seed, with_images, with_mask, script):
    cover, rng, start = Cover(DdmcmcSettings(track_weight=10.0)), Random(seed), Start()
    for tick, shot in enumerate(discs(np.random.default_rng(seed), targets=7, length=9)):
        frame = Frame(shot.image) if with_images else None
        mask = 255 * (np.ptp(shot.image, axis=2) > 0).astype(np.uint8) if with_mask else None
        cover.add_frame(Regions(tick, shot.stamp, shot.stamp, shot.detections, frame, mask))
        nodes = cover.frames[tick].rectangles
        by_place = {hash((node.box[0] // 30, node.box[1] // 30)): node for node in nodes}
        cover.links.lineages.update({node: lineage for lineage, node in by_place.items()})
        start.extend(cover, by_place)
        if tick > 4:
            cover.seal_oldest()
        anchors = {track.nodes[0] for track in cover.tracks if cover.is_anchored(track)}
        for move, fate in script:
            if fate == "decide":
                chain.step(cover, rng, move)
            elif proposal := chain.propose(cover, rng, move):
                cover.replace(proposal.old, proposal.new)
                if fate == "undo":
                    cover.replace(proposal.new, proposal.old)
        assert_valid(cover)
        assert cover.terms == pytest.approx(fresh_terms(cover), abs=1e-6)
        assert anchors == {track.nodes[0] for track in cover.tracks if cover.is_anchored(track)}


def test_uncovered_regions_and_overlap_have_their_values():
    frames = [[box(100), box(110), box(300)]] * 2
    cover = make_cover(frames, [[(0, 0), (1, 0)], [(0, 1), (1, 1)]])
    assert cover.terms[UNCOVERED] == pytest.approx(2)
    assert cover.terms[OVERLAP] == pytest.approx(2 * 10 / 30)


def test_with_a_mask_only_foreground_pixels_need_covering():
    image, mask = np.zeros((64, 64, 3), np.uint8), np.zeros((32, 32), np.uint8)
    mask[:, :16] = 255
    found = Detections([[0, 0, 64, 64]])
    for given_mask, expected in ((None, 0.5), (mask, 0.0)):
        regions = Regions(0, 0.0, 0.0, found, Frame(image), given_mask)
        [(region, cells)] = regions.draw(0, 16 + 32j, 32 + 64j).covers
        assert regions.uncovered(region, cells) == expected


def test_appearance_is_the_symmetric_kullback_leibler_distance():
    p, q = np.array([0.7, 0.2, 0.1]), np.array([0.1, 0.5, 0.4])
    distance, _ = appearance.compare(np.array([p, np.log(p)]), np.array([q, np.log(q)]))
    assert distance == pytest.approx(p @ np.log(p / q) + q @ np.log(q / p))


def test_filter_and_smoother_agree_with_a_least_squares_line():
    """With next to no process noise, the smoothed state lies on the fitted line."""
    xs = 100 + 3 * np.arange(12) + np.random.default_rng(0).normal(0, 1, 12)
    cover = make_cover(
        [[box(x)] for x in xs], [[(t, 0) for t in range(12)]], centre_acceleration=1e-3
    )
    [track], (slope, start) = cover.tracks, np.polyfit(np.arange(12), xs, 1)
    smoothed = smooth([(track.nodes[:6], track.nodes[6:])], cover.links.motion, 5.5 / RATE, 0j)
    assert track.steps[-1].state.centre.value.real == pytest.approx(start + 11 * slope, abs=0.02)
    assert smoothed.cxwh[0, 0] == pytest.approx(start + 5.5 * slope, abs=0.02)
    assert smoothed.velocities[0, 0] == pytest.approx(10 * slope, rel=0.005)
