"""From a cover to what the caller sees: lasting ids, and the tracks at one moment."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mot_tracker.filters.ddmcmc.cover import Cover
from mot_tracker.filters.ddmcmc.motion import State
from mot_tracker.filters.ddmcmc.regions import Rectangle, box_of, scale_of
from mot_tracker.filters.ddmcmc.track import Track
from mot_tracker.motion.boxes import area, overlap
from mot_tracker.tracks.labels import winner
from mot_tracker.values import Array, Tracks

_COAST, _COAST_HIDDEN = 0.11, 0.7  # s for which a missed track stays on show
_HIDDEN = 0.3  # the share of its box under other tracks that explains a miss
_SMOOTHED_OVER = 10  # later nodes


class Moment(NamedTuple):
    """One update, and the newest frame of regions at that time."""

    stamp: float
    time: float
    tick: int


class Identities:
    """Moves rebuild tracks freely; each takes the id of its earliest node that had one."""

    def __init__(self) -> None:
        self.of_track: dict[Track, int] = {}
        self.of_node: dict[Rectangle, int] = {}

    def __deepcopy__(self, memo: dict[int, Any]) -> Identities:
        twin = copy.copy(self)
        twin.of_track, twin.of_node = dict(self.of_track), dict(self.of_node)
        return twin

    def assign(self, cover: Cover, next_id: int) -> int:
        """Give every track an id, and return the next unused one."""
        known = self.of_node
        self.of_node = {node: id_ for node, id_ in known.items() if node.tick > cover.sealed}
        self.of_track, taken = {}, set()
        for track in sorted(cover.tracks, key=lambda t: (t.nodes[0].tick, t.nodes[0].region)):
            id_ = next((known[n] for n in track.nodes if n in known and known[n] not in taken), 0)
            if not id_:
                id_, next_id = next_id, next_id + 1
            taken.add(id_)
            self.of_track[track] = id_
            # An anchor stays, and the node after it is the next anchor: no other needs the id.
            for node in track.nodes[: 2 if cover.is_anchored(track) else None]:
                self.of_node[node] = id_
        return next_id


def newest(cover: Cover, ids: Identities, moment: Moment, clock: float) -> Tracks:
    """The tracks now, filtered. A missed one stays for a moment, or longer behind another."""
    seen, missed = [], []
    for track, id_ in ids.of_track.items():
        last, step = track.nodes[-1], track.steps[-1]
        row = (
            id_,
            cover.links.motion.predict(step.state, moment.time),
            last.score,
            winner(step.votes),
        )
        if last.tick == moment.tick:
            seen.append(row)
        elif clock - last.clock <= _COAST_HIDDEN:
            missed.append((row, clock - last.clock))
    if missed:
        lost = _boxes([row[1] for row, _ in missed])
        hidden = overlap(lost[:, None], _boxes([row[1] for row in seen])).sum(1) / area(lost)
        shown = zip(missed, hidden >= _HIDDEN, strict=True)
        seen += [row for (row, unseen), is_hidden in shown if is_hidden or unseen <= _COAST]
    return _table(moment.stamp, seen)


def decided(cover: Cover, ids: Identities, moment: Moment) -> Tracks:
    """The tracks at an earlier moment, smoothed by what came after and with their gaps filled."""
    rows, motion = [], cover.links.motion
    for track, id_ in ids.of_track.items():
        count = track.until(moment.tick)
        if not count:
            continue
        last, later = track.nodes[count - 1], track.nodes[count : count + _SMOOTHED_OVER]
        never_seen_again = len(track) == 1 and last.tick < cover.newest
        if later or (last.tick == moment.tick and not never_seen_again):
            state = motion.smooth(motion.predict(track.steps[count - 1].state, moment.time), later)
            rows.append((id_, state, last.score, winner(track.steps[count - 1 + len(later)].votes)))
    return _table(moment.stamp, rows)


def _table(stamp: float, rows: list[tuple[int, State, float, str]]) -> Tracks:
    if not rows:
        return Tracks(stamp)
    ids, states, scores, labels = zip(*sorted(rows, key=lambda row: row[0]), strict=True)
    variances = np.array([s.centre.variance * scale_of(s.size.value) ** 2 for s in states])
    return Tracks(
        stamp,
        np.array(ids),
        _boxes(states),
        np.array([(s.centre.rate.real, s.centre.rate.imag) for s in states]),
        variances[:, None, None] * np.eye(2),
        np.array(scores),
        labels,
    )


def _boxes(states: Sequence[State]) -> Array:
    return np.reshape([box_of(state.centre.value, state.size.value) for state in states], (-1, 4))
