"""Ground truth as a cover: which rectangle stands for each labelled object in each frame."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from mot_tracker.arrays.boxes import area, iou, overlap, to_cxwh, to_xyxy
from mot_tracker.filters.ddmcmc.cover import Cover
from mot_tracker.filters.ddmcmc.regions import Box, Rectangle, Regions, overlap_ratio
from mot_tracker.filters.ddmcmc.settings import DdmcmcSettings
from mot_tracker.filters.ddmcmc.track import CoverTrack
from mot_tracker.values import Array

_MATCH, _GOOD_MATCH = 0.5, 0.8  # overlap ratios
_INSIDE = 0.7  # of a box's area


class LabelledFrame(NamedTuple):
    """`regions.tick` is the frame's index in its sequence."""

    regions: Regions
    truth: dict[int, Box]
    nodes: dict[int, Rectangle]  # by true id; an object that left no region has none
    unseen: set[int]  # objects so far behind others that a gap is right, and a rectangle a guess


def label(regions: Regions, ids: Array, truth: Array) -> LabelledFrame:
    """An object gets its region's bounds, or its true box where it was cut up or fused."""
    nodes, unseen = {}, set()
    if len(regions) and len(truth):
        boxes = to_xyxy(regions.cxwh)
        ratios, shared = iou(truth, boxes), overlap(truth[:, None], boxes[None])
        matched = np.zeros(ratios.shape, bool)
        matched[linear_sum_assignment(ratios, maximize=True)] = True
        matched &= ratios >= _MATCH
        pieces = (shared >= _INSIDE * area(boxes)) & (matched | ~matched.any(0))
        held = (shared >= _INSIDE * area(truth)[:, None]) & (matched | ~matched.any(1)[:, None])
        hidden = (overlap(truth[:, None], truth[None]) >= _INSIDE * area(truth)[:, None]).sum(1) > 1
        for row, (x, y, width, height) in enumerate(to_cxwh(truth).tolist()):
            own = matched[row].any()
            region = int(matched[row].argmax() if own else shared[row].argmax())
            broken = pieces[row].sum() > 1 or (held[row, region] and held[:, region].sum() > 1)
            if own and (not broken or ratios[row, region] >= _GOOD_MATCH):
                nodes[int(ids[row])] = regions.rectangles[region]
            elif hidden[row] and not own:
                unseen.add(int(ids[row]))
            elif shared[row].sum() >= _MATCH * width * height:
                nodes[int(ids[row])] = regions.draw(region, complex(x, y), complex(width, height))
    return LabelledFrame(
        regions, dict(zip(map(int, ids), map(tuple, truth.tolist()), strict=True)), nodes, unseen
    )


def true_paths(frames: Sequence[LabelledFrame]) -> list[list[Rectangle]]:
    paths: dict[int, list[Rectangle]] = {}
    for frame in frames:
        for id_, node in frame.nodes.items():
            paths.setdefault(id_, []).append(node)
    return list(paths.values())


def true_cover(frames: Sequence[LabelledFrame], settings: DdmcmcSettings) -> Cover:
    """The truth over a window whose first frame is final. Paths break at non-neighbours."""
    cover = Cover(settings)
    cover.sealed = frames[0].regions.tick
    for frame in frames[1:]:
        cover.add_frame(frame.regions)
    for path in true_paths(frames):
        breaks = [
            i for i in range(1, len(path)) if not cover.links.neighbours(*path[i - 1 : i + 1])
        ]
        for start, stop in zip([0, *breaks], [*breaks, len(path)], strict=True):
            if stop - start >= cover.shortest(path[start]):
                cover.replace([], [cover.links.track(path[start:stop])])
    return cover


class Accuracy:
    """Right rectangles less wrong ones, where each object may have one track, as in IDF1.

    A rectangle is right by its overlap with that object's true box.
    """

    def __init__(self, frames: Sequence[LabelledFrame]) -> None:
        self._frames = frames
        self._matches: dict[Rectangle, tuple[int, float]] = {}
        self._followed: dict[CoverTrack, tuple[int, float]] = {}

    def __call__(self, cover: Cover) -> float:
        best: dict[int, float] = defaultdict(float)
        for track in cover.tracks:
            id_, total = self._object_of(track)
            best[id_] = max(best[id_], total)
        return 2 * sum(best.values()) - sum(len(track) for track in cover.tracks)

    def _object_of(self, track: CoverTrack) -> tuple[int, float]:
        if track not in self._followed:
            totals: dict[int, float] = defaultdict(float)
            for id_, ratio in map(self._match, track.nodes):
                totals[id_] += ratio
            self._followed[track] = max(totals.items(), key=itemgetter(1))
        return self._followed[track]

    def _match(self, node: Rectangle) -> tuple[int, float]:
        if node not in self._matches:
            _, truth, _, unseen = self._frames[node.tick]
            ratios = ((id_, overlap_ratio(node.box, box)) for id_, box in truth.items())
            id_, ratio = max(ratios, key=itemgetter(1), default=(0, 0.0))
            self._matches[node] = id_, 0.0 if id_ in unseen else ratio
        return self._matches[node]
