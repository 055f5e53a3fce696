"""Lasting ids for tracks that the moves rebuild freely."""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import Any

from mot_tracker.filters.ddmcmc.cover import Cover
from mot_tracker.filters.ddmcmc.regions import Rectangle
from mot_tracker.filters.ddmcmc.track import Track


class Identities:
    """A track takes the id of its earliest node that had one."""

    def __init__(self, memory: float) -> None:
        self.next_id = 1
        self.of_track: dict[Track, int] = {}
        self.of_node: dict[Rectangle, int] = {}
        self.of_lineage: dict[int, int] = {}  # what each was last shown or tracked as
        self.shown: dict[int, float] = {}  # when each id last was
        self._memory = memory
        self._tidied = 0.0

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
        for track in sorted(cover.tracks, key=lambda t: (t.nodes[0].tick, t.nodes[0].region)):
            ids = (known.get(node) for node in track.nodes)
            id_ = next((id_ for id_ in ids if id_ and id_ not in taken), 0)
            if not id_ and cover.is_anchored(track):  # it was dormant
                id_ = self.of_lineage.get(track.steps[0].lineage, 0)  # type: ignore[arg-type]
            if not id_ or id_ in taken:
                id_ = self.new()
            taken.add(id_)
            self.of_track[track] = id_
            # An anchor stays, and the node after it is the next anchor: no other needs the id.
            for node in track.nodes[: 2 if cover.is_anchored(track) else None]:
                self.of_node[node] = id_
        for track in sorted(cover.tracks, key=lambda t: t.nodes[-1].tick):
            if (lineage := track.steps[-1].lineage) is not None:
                self.of_lineage[lineage] = self.of_track[track]

    def note_shown(self, ids: Iterable[int], time: float) -> None:
        self.shown.update(dict.fromkeys(ids, time))
        if time - self._tidied > 1:
            self._tidied, tracked = time, set(self.of_track.values())
            since = time - self._memory
            self.shown = {id_: at for id_, at in self.shown.items() if at >= since}
            pairs = self.of_lineage.items()
            self.of_lineage = {key: i for key, i in pairs if i in self.shown or i in tracked}
