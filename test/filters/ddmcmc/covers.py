"""Small covers for the tests, and eq. 21 computed afresh."""

import itertools

import numpy as np

from mot_tracker import Detections
from mot_tracker.arrays.boxes import iou
from mot_tracker.filters.ddmcmc.cover import Cover
from mot_tracker.filters.ddmcmc.regions import Regions
from mot_tracker.filters.ddmcmc.settings import DdmcmcSettings

RATE = 10.0
# Fixed here, so that training the defaults anew cannot change what the small scenes show.
ENERGY = {
    "length_weight": 8.0,
    "track_weight": 25.0,
    "uncovered_weight": 16.0,
    "overlap_weight": 8.0,
    "centre_acceleration": 0.5,
    "size_acceleration": 0.3,
    "centre_noise": 0.05,
    "size_noise": 0.08,
}


def box(x, y=100, width=20, height=20):
    return [x - width / 2, y - height / 2, x + width / 2, y + height / 2]


def make_cover(frames, tracks=(), **settings):
    """`frames` lists each frame's boxes; a track is a list of (frame, index of the box)."""
    cover = Cover(DdmcmcSettings(**ENERGY | settings))
    for tick, boxes in enumerate(frames):
        cover.add_frame(Regions(tick, tick / RATE, tick / RATE, Detections(boxes)))
    cover.replace([], [make_track(cover, track) for track in tracks])
    return cover


def make_track(cover, places):
    return cover.links.track([cover.frames[tick].rectangles[index] for tick, index in places])


def layout(cover):
    return frozenset(tuple((n.tick, n.region) for n in track.nodes) for track in cover.tracks)


def fresh_terms(cover):
    """The six terms from the nodes alone, with none of the cover's running sums or indexes."""
    length = appearance = motion = uncovered = overlap = 0.0
    for track in cover.tracks:
        anchored = cover.is_anchored(track)
        step = track.steps[0] if anchored else cover.links.first(track.nodes[0])
        step = step._replace(appearance=0.0, motion=0.0)
        for node in track.nodes[1:]:
            step = cover.links.next(step, node)
        length += sum(node.length for node in track.nodes[anchored:])
        appearance, motion = appearance + step.appearance, motion + step.motion
    for tick, frame in cover.frames.items():
        nodes = [node for track in cover.tracks for node in track.nodes if node.tick == tick]
        covered = [0] * len(frame)
        for region, cells in (pair for node in nodes for pair in node.covers):
            length -= frame.covered(region, covered[region] & cells)
            covered[region] |= cells
        uncovered += sum(itertools.starmap(frame.uncovered, enumerate(covered)))
        uncovered += sum(node.spill for node in nodes)
        for a, b in itertools.combinations(nodes, 2):
            if b.region in frame.adjacent[a.region]:
                overlap += iou(np.array([a.box]), np.array([b.box])).item()
    return [-length, len(cover.tracks), uncovered, overlap, appearance, motion]


def assert_valid(cover):
    nodes = [node for track in cover.tracks for node in track.nodes]
    assert len(set(nodes)) == len(nodes), "a rectangle is on two tracks"
    for track in cover.tracks:
        assert len(track.steps) == len(track) >= cover.shortest(track.nodes[0])
        for before, after in itertools.pairwise(track.steps):
            # The start's links may reach beyond the neighbourhood.
            given = after.state.node in cover.links.lineages and (
                before.lineage == after.lineage or before.state.node.drawn
            )
            assert given or cover.links.neighbours(before.state.node, after.state.node)
        assert all(node.tick > cover.sealed for node in track.nodes[1:])
        assert all(node.size.real > 0 and node.size.imag > 0 for node in track.nodes)
    for tick, frame in cover.frames.items():
        for region in range(len(frame)):
            there = {node for node in nodes if (node.tick, node.region) == (tick, region)}
            assert set(cover.nodes_on(tick, region)) == there
