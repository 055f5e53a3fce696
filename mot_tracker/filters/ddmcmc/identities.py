"""Lasting ids for tracks that the moves rebuild freely."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import Any

from mot_tracker.filters.ddmcmc.cover import Cover
from mot_tracker.filters.ddmcmc.regions import Rectangle
from mot_tracker.filters.ddmcmc.track import CoverTrack


class Identities:
    """A track takes the id of its earliest node that had one, or else that of its lineage."""

    def __init__(self, lineages: dict[int, int], next_id: int, time: float) -> None:
        """`lineages` has those of the ids that are in use already."""
        self.next_id = next_id
        self.memory = 0.0  # s for which an id that is not shown is kept
        self.of_track: dict[CoverTrack, int] = {}
        self.of_node: dict[Rectangle, int] = {}
        # What each lineage was last shown or tracked as, and when each id last was shown.
        self.of_lineage: dict[int | None, int] = {lineage: i for i, lineage in lineages.items()}
        self.shown = dict.fromkeys(lineages, time)
        self._tidied = time

    def __deepcopy__(self, memo: dict[int, Any]) -> Identities:
        twin = copy.copy(self)
        twin.of_track, twin.of_node = dict(self.of_track), dict(self.of_node)
        twin.of_lineage, twin.shown = dict(self.of_lineage), dict(self.shown)
        return twin

    def new(self) -> int:
        self.next_id += 1
        return self.next_id - 1

    def assign(self, cover: Cover) -> None:
        known = self.of_node
        self.of_node = {node: id_ for node, id_ in known.items() if node.tick > cover.sealed}
        self.of_track, taken = {}, set()
        in_order = sorted(cover.tracks, key=lambda t: (t.nodes[0].tick, t.nodes[0].region))
        for track in in_order:
            if id_ := next((i for n in track.nodes if (i := known.get(n)) and i not in taken), 0):
                taken.add(id_)
                self.of_track[track] = id_
        for track in in_order:
            if not (id_ := self.of_track.get(track, 0)):
                id_ = self.of_lineage.get(track.steps[0].lineage, 0)
                self.of_track[track] = id_ = id_ if id_ and id_ not in taken else self.new()
                taken.add(id_)
            # An anchor stays, and the node after it is the next anchor: no other needs the id.
            for node in track.nodes[: 2 if cover.is_anchored(track) else None]:
                self.of_node[node] = id_
        for track in sorted(cover.tracks, key=lambda t: t.nodes[-1].tick):
            if (lineage := track.steps[-1].lineage) not in (None, -1):
                self.of_lineage[lineage] = self.of_track[track]

    def pin(self, id_: int, lineage: int, holder: CoverTrack | None, time: float) -> None:
        """Give the id to that lineage, and to no other."""
        for track, own in self.of_track.items():
            is_other = track is not holder and track.steps[-1].lineage not in (None, -1, lineage)
            if (track is holder and own != id_) or (own == id_ and is_other):
                self.of_track[track] = id_ if track is holder else self.new()
                self.of_node.update(dict.fromkeys(track.nodes, self.of_track[track]))
        self.of_lineage = {key: own for key, own in self.of_lineage.items() if own != id_}
        self.of_lineage[lineage], self.shown[id_] = id_, time

    def note_shown(self, ids: Iterable[int], time: float) -> None:
        self.shown.update(dict.fromkeys(ids, time))
        if time - self._tidied > 1:
            self._tidied, tracked = time, set(self.of_track.values())
            since = time - self.memory
            self.shown = {id_: at for id_, at in self.shown.items() if at >= since}
            pairs = self.of_lineage.items()
            self.of_lineage = {key: i for key, i in pairs if i in self.shown or i in tracked}
