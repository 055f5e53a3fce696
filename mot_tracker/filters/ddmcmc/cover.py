"""A cover of the window's regions by tracks, and its energy (eq. 21), kept up to date."""

from __future__ import annotations

import contextlib
import copy
from collections.abc import Iterator, Sequence
from typing import Any

from mot_tracker.filters.ddmcmc.regions import Rectangle, Regions, overlap_ratio
from mot_tracker.filters.ddmcmc.settings import WEIGHT_NAMES, DdmcmcSettings
from mot_tracker.filters.ddmcmc.track import FORWARD, CoverTrack, Links

# The terms of eq. 21, in the order of their weights C0 to C4. S_mot has the weight 1.
LENGTH, TRACKS, UNCOVERED, OVERLAP, APPEARANCE, MOTION = range(6)


class Cover:
    """Tracks over the frames `sealed` + 1 to `newest`.

    Frames up to `sealed` are final. A track that reaches back into them keeps its last node there,
    its anchor, which no move can change or remove; the terms before the anchor are left out.
    """

    def __init__(self, settings: DdmcmcSettings) -> None:
        self.links = Links(settings)
        self.weights = (*(getattr(settings, name) for name in WEIGHT_NAMES), 1.0)
        self.frames: dict[int, Regions] = {}
        self.tracks: list[CoverTrack] = []
        self.terms = [0.0] * 6
        self.sealed = self.newest = -1
        self.focus = -1  # the frame around which the moves are most frequent
        self._nodes: dict[int, list[tuple[Rectangle, ...]]] = {}  # by frame, then by region

    def __deepcopy__(self, memo: dict[int, Any]) -> Cover:
        twin = copy.copy(self)
        twin.frames, twin.tracks, twin.terms = dict(self.frames), self.tracks[:], self.terms[:]
        twin.links = copy.deepcopy(self.links)
        twin._nodes = {tick: nodes[:] for tick, nodes in self._nodes.items()}
        return twin

    @property
    def energy(self) -> float:
        return sum(weight * term for weight, term in zip(self.weights, self.terms, strict=True))

    def is_anchored(self, track: CoverTrack) -> bool:
        return track.nodes[0].tick <= self.sealed

    def shortest(self, first: Rectangle) -> int:
        """The fewest nodes of a track that starts with `first`."""
        return 1 if first.tick <= self.sealed else 2

    def nodes_on(self, tick: int, region: int) -> tuple[Rectangle, ...]:
        return self._nodes[tick][region]

    def nodes_on_region_of(self, node: Rectangle) -> tuple[Rectangle, ...]:
        return self._nodes[node.tick][node.region]

    @contextlib.contextmanager
    def only(self, tracks: list[CoverTrack], focus: int) -> Iterator[None]:
        """Hold all other tracks still: they count in the energy, but no move finds them."""
        others = [track for track in self.tracks if track not in tracks]
        self.tracks, self.focus = tracks[:], focus
        yield
        self.tracks, self.focus = others + self.tracks, self.newest

    def free(self, tick: int) -> list[Rectangle]:
        """The regions of a frame on which no track has a node."""
        pairs = zip(self.frames[tick].rectangles, self._nodes[tick], strict=True)
        return [rectangle for rectangle, nodes in pairs if not nodes]

    def free_neighbours(self, node: Rectangle, tick: int, direction: int) -> list[Rectangle]:
        """The free children of `node` in a frame, or its free parents when going backward."""
        if not self.sealed < tick <= self.newest:
            return []
        frame, nodes, links = self.frames[tick], self._nodes[tick], self.links
        near = frame.around(
            node.centre + frame.pan - node.context.pan, links.radius(node, frame.time)
        )
        if direction == FORWARD:
            return [r for r in near if not nodes[r.region] and links.neighbours(node, r)]
        return [r for r in near if not nodes[r.region] and links.neighbours(r, node)]

    def add_frame(self, frame: Regions) -> None:
        self.newest = self.focus = frame.tick
        self.frames[frame.tick] = frame
        self._nodes[frame.tick] = [()] * len(frame)
        self.terms[UNCOVERED] += sum(frame.confidence)

    def seal_oldest(self) -> None:
        """Make the oldest frame final: its nodes become their tracks' anchors."""
        tick = self.sealed + 1
        touched = [i for i, t in enumerate(self.tracks) if t.until(tick) > t.until(tick - 1)]
        for index in touched:
            track = self.tracks[index]
            self._count(track, -1)
            anchor = track.until(tick) - 1
            self._lift(track.nodes[anchor])
            self.tracks[index] = CoverTrack(track.nodes[anchor:], track.steps[anchor:])
        self.terms[UNCOVERED] -= sum(self.frames.pop(tick).confidence)
        del self._nodes[tick]
        self.sealed = tick
        self.links.forget(tick)
        for index in touched:
            self._count(self.tracks[index], 1)

    def replace(self, old: Sequence[CoverTrack], new: Sequence[CoverTrack]) -> None:
        """Swap some tracks for others. Only the nodes that differ are looked at."""
        before = [node for track in old for node in track.nodes]
        after = [node for track in new for node in track.nodes]
        kept = set(before).intersection(after)
        for track in old:
            self.tracks.remove(track)
            self._count(track, -1)
        for track in new:
            self.tracks.append(track)
            self._count(track, 1)
        for node in before:
            if node not in kept and node.tick > self.sealed:
                self._lift(node)
        for node in after:
            if node not in kept and node.tick > self.sealed:
                self._place(node)

    def _count(self, track: CoverTrack, sign: int) -> None:
        first, last, terms = track.steps[0], track.steps[-1], self.terms
        terms[LENGTH] -= sign * (last.length - (first.length if self.is_anchored(track) else 0.0))
        terms[TRACKS] += sign * (1.0 if self.is_anchored(track) else track.nodes[0].context.birth)
        terms[APPEARANCE] += sign * (last.appearance - first.appearance)
        terms[MOTION] += sign * (last.motion - first.motion)

    def _place(self, node: Rectangle) -> None:
        self._count_node(node, 1)
        self._nodes[node.tick][node.region] += (node,)

    def _lift(self, node: Rectangle) -> None:
        nodes = self._nodes[node.tick]
        nodes[node.region] = tuple(other for other in nodes[node.region] if other is not node)
        self._count_node(node, -1)

    def _count_node(self, node: Rectangle, sign: int) -> None:
        """Add what `node`, which is not placed, changes in the terms that tracks share."""
        frame, nodes = self.frames[node.tick], self._nodes[node.tick]
        for region in frame.adjacent[node.region]:
            for other in nodes[region]:
                self.terms[OVERLAP] += sign * overlap_ratio(node.box, other.box)
        self.terms[UNCOVERED] += sign * node.spill
        for region, cells in node.covers:
            covered = 0
            for near in frame.adjacent[region]:
                for other in nodes[near]:
                    for index, others_cells in other.covers:
                        if index == region:
                            covered |= others_cells
            change = frame.uncovered(region, covered | cells) - frame.uncovered(region, covered)
            self.terms[UNCOVERED] += sign * change
            if twice := cells & covered:  # gets no second reward, or lost tracks would ride along
                self.terms[LENGTH] += sign * frame.covered(region, twice)
