"""For each of the ten moves, a wrong cover that it alone mends."""

from random import Random

import numpy as np
import pytest
from covers import assert_valid, box, layout, make_cover, make_track

from mot_tracker import Detections
from mot_tracker.filters.ddmcmc import chain, spatial, temporal
from mot_tracker.filters.ddmcmc.regions import Regions, overlap_ratio
from mot_tracker.filters.ddmcmc.track import BACKWARD, FORWARD
from mot_tracker.vision.frame import Frame

LINE = [[box(100 + 4 * t)] for t in range(8)]
LANES = [[box(100 + 4 * t), box(100 + 4 * t, 122)] for t in range(8)]
UNRELATED = [[box(100, 100, 20, 20)], [box(122, 120, 44, 10)]]
HANDOVER = [[box(100 + 4 * t)] for t in range(4)] + [[box(120, 140, 50, 50)]] * 4


def path(ticks, index=0):
    return tuple((tick, index) for tick in ticks)


def run(cover, move, direction, count):
    """The chain with one move only, in one direction. Returns the best cover's tracks."""
    chain_rng, accepted = Random(0), 0
    lowest, best = cover.energy, list(cover.tracks)
    for _ in range(count):
        if chain.step(cover, chain_rng, lambda cover, rng, _: move(cover, rng, direction)):
            accepted += 1
            if cover.energy < lowest:
                lowest, best = cover.energy, list(cover.tracks)
    assert accepted
    cover.replace(list(cover.tracks), best)
    assert_valid(cover)


TEMPORAL = {
    temporal.birth: (LINE[:2], [], [path(range(2))]),
    temporal.death: (UNRELATED, [path(range(2))], []),
    temporal.merge: (LINE, [path(range(4)), path(range(4, 8))], [path(range(8))]),
    temporal.split: (HANDOVER, [path(range(8))], [path(range(4)), path(range(4, 8))]),
    temporal.switch: (
        LANES,
        [path(range(4), 0) + path(range(4, 8), 1), path(range(4), 1) + path(range(4, 8), 0)],
        [path(range(8), 0), path(range(8), 1)],
    ),
}
ENDS = {
    (temporal.extension, FORWARD): (LINE, [path(range(3))], [path(range(8))]),
    (temporal.extension, BACKWARD): (LINE, [path(range(5, 8))], [path(range(8))]),
    (temporal.reduction, FORWARD): (HANDOVER[2:5], [path(range(3))], [path(range(2))]),
    (temporal.reduction, BACKWARD): (HANDOVER[3:6], [path(range(3))], [path(range(1, 3))]),
}
CASES = {(m, way): case for m, case in TEMPORAL.items() for way in (FORWARD, BACKWARD)} | ENDS


@pytest.mark.parametrize(("move", "direction"), CASES, ids=lambda v: getattr(v, "__name__", v))
def test_a_temporal_move_mends_the_cover(move, direction):
    frames, wrong, right = CASES[move, direction]
    cover = make_cover(frames, wrong)
    cover.focus = len(frames) // 2
    run(cover, move, direction, 400)
    assert layout(cover) == set(right)


def boxes_at(cover, tick):
    nodes = [node for track in cover.tracks for node in track.nodes if node.tick == tick]
    return sorted(node.box for node in nodes)


@pytest.mark.parametrize("direction", [FORWARD, BACKWARD])
def test_diffusion_mends_a_box_that_took_in_a_shadow(direction):
    frames = [*LINE[:4], [box(122, 100, 32, 20)], *LINE[5:]]
    cover = make_cover(frames, [path(range(8))])
    run(cover, spatial.diffusion, direction, 600)
    assert overlap_ratio(frames[4][0], LINE[4][0]) < 0.65
    assert overlap_ratio(*boxes_at(cover, 4), LINE[4][0]) > 0.75


@pytest.mark.parametrize("direction", [FORWARD, BACKWARD])
def test_segmentation_gives_two_fused_targets_a_rectangle_each(direction):
    frames = [[box(100 + 4 * t, 90), box(100 + 4 * t, 112)] for t in range(8)]
    truth, frames[4] = frames[4], [box(116, 101, 20, 42)]
    cover = make_cover(frames, [path(range(8)), path([0, 1, 2, 3, 5, 6, 7], 1)])
    run(cover, spatial.segmentation, direction, 600)
    found = sorted(boxes_at(cover, 4), key=lambda box: box[1])
    assert min(overlap_ratio(a, b) for a, b in zip(found, truth, strict=True)) > 0.8


@pytest.mark.parametrize("direction", [FORWARD, BACKWARD])
def test_aggregation_puts_one_rectangle_round_the_pieces(direction):
    frames = [*LINE[:4], [box(110, 100, 8, 20), box(122, 100, 8, 20)], *LINE[5:]]
    cover = make_cover(frames, [path(range(8))])
    run(cover, spatial.aggregation, direction, 600)
    assert overlap_ratio(*boxes_at(cover, 4), LINE[4][0]) > 0.85


def test_aggregation_takes_the_pieces_from_the_two_tracks_that_had_one_each():
    cover = make_cover(LINE[:6])
    for tick, x in ((6, 124), (7, 128)):
        image = np.zeros((200, 200, 3), np.uint8)
        image[90:110, x - 10 : x + 10], image[:, x - 2 : x + 2] = (0, 0, 255), 128
        pieces = Detections([box(x - 6, 100, 8, 20), box(x + 6, 100, 8, 20)])
        cover.add_frame(Regions(tick, tick / 10, tick / 10, pieces, Frame(image)))
    cover.replace([], [make_track(cover, path(range(8))), make_track(cover, path([6, 7], 1))])
    run(cover, spatial.aggregation, FORWARD, 300)
    for tick in (6, 7):
        [only] = boxes_at(cover, tick)
        assert overlap_ratio(only, LINE[tick][0]) > 0.85


@pytest.mark.parametrize("side", [-1, 1])
def test_mean_shift_draws_towards_the_tracks_colour(side):
    cover = make_cover([])
    for tick in range(4):
        image, x = np.full((200, 200, 3), 90, np.uint8), 100 + 6 * side * (tick == 3)
        image[90:110, x - 10 : x + 10] = 0, 0, 255
        found = Detections([box(100, 100, 50 if tick == 3 else 20)])
        cover.add_frame(Regions(tick, tick / 10, tick / 10, found, Frame(image)))
    cover.replace([], [cover.links.track([f.rectangles[0] for f in cover.frames.values()])])
    rng = Random(0)
    proposals = filter(None, (spatial.diffusion(cover, rng, FORWARD) for _ in range(200)))
    ends = [proposal.new[0].nodes[-1] for proposal in proposals]
    assert side * np.mean([node.centre.real - 100 for node in ends if node.drawn]) > 1
