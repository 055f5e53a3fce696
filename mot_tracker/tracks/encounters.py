"""When two tracks may have changed places, keep both readings until they have parted.

While objects overlap, their boxes say little of who is who. What each was like before, set against
what each is like afterwards, says more. Only differences between the two count, so the camera may
move meanwhile.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mot_tracker.motion.boxes import area, overlap, to_xyxy
from mot_tracker.motion.gaussian import BOX, CENTRE, SIZE, VELOCITY, Belief
from mot_tracker.motion.noise import Noise
from mot_tracker.tracks.association import Matches
from mot_tracker.tracks.habits import EDGES, SHAPE, Habits, traits
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.weights import Measures, Weights
from mot_tracker.values import Array

_IN_DOUBT = 4.0  # log odds by which a pairing must beat the exchanged one
_PARTED = 0.25  # of the smaller box
_LONGEST = 5.0  # s
_MOST = 64  # at a time


@dataclass(eq=False)
class Encounter:
    """Arrays hold the first track less the second, as they were when it began."""

    rows: list[int]
    began: float
    margin: float  # the least by which the tracks' own reading has led
    states: Array  # (6,)
    variances: Array  # (6,) of that
    rates: Array  # (6,) at which they grow, per second
    habits: Array
    signatures: Array


class Encounters:
    def __init__(self, weights: Weights, noise: Noise) -> None:
        self._weights, self._noise = weights, noise
        self.habits = Habits()
        self._doubted: dict[tuple[int, int], float] = {}
        self.open: list[Encounter] = []

    def add(self, cxwh: Array) -> None:
        self.habits.add(cxwh)

    def keep(self, rows: Array) -> None:
        new_row = {old: new for new, old in enumerate(rows.tolist())} if self.open else {}
        self.habits.keep(rows)
        self.open = [e for e in self.open if e.rows[0] in new_row and e.rows[1] in new_row]
        for encounter in self.open:
            encounter.rows = [new_row[row] for row in encounter.rows]

    def note(self, matches: Matches, prior: Belief, roster: Roster, time: float) -> None:
        """Begin or prolong an encounter wherever this frame's pairing was a close call."""
        self._doubted = _close_calls(matches, roster)
        known = {(min(e.rows), max(e.rows)): e for e in self.open} if self._doubted else {}
        for pair, margin in self._doubted.items():
            if pair in known:
                known[pair].margin = min(known[pair].margin, margin)
            elif len(self.open) < _MOST and not roster.are_unlike(*pair):
                rows = list(pair)
                rates = self._noise.process(prior.mean, 1.0)[rows].sum(0)
                self.open.append(
                    Encounter(
                        rows,
                        time,
                        margin,
                        prior.mean[rows[0]] - prior.mean[rows[1]],
                        prior.variance[rows].sum(0),
                        rates,
                        np.subtract(*self.habits.usual[rows]),
                        roster.signature[rows[0]] - roster.signature[rows[1]],
                    )
                )

    def settle(self, belief: Belief, roster: Roster, signatures: Array | None, time: float) -> None:
        """Exchange the identities of those who have parted, and are likelier each other."""
        self.open = [e for e in self.open if time - e.began < _LONGEST]
        for encounter in self._parted(belief, roster):
            measures = self.measure(encounter, belief, roster, signatures, time)
            self.open.remove(encounter)
            self.decide(encounter, measures, roster)

    def decide(self, encounter: Encounter, measures: Measures, roster: Roster) -> None:
        if self._weights.odds(measures) < 0:
            first, second = encounter.rows
            roster.exchange(first, second)
            for earlier in self.open:  # its objects have changed rows since it began
                if earlier.began <= encounter.began:
                    earlier.rows = [{first: second, second: first}.get(r, r) for r in earlier.rows]

    def measure(
        self, met: Encounter, belief: Belief, roster: Roster, signatures: Array | None, time: float
    ) -> Measures:
        """What speaks for each track still being on its own object."""
        states, elapsed = belief.mean[met.rows], time - met.began
        now, size = states[0] - states[1], states[:, SIZE].mean(0)
        speed = met.variances[VELOCITY] + met.rates[VELOCITY] * elapsed
        place = met.variances[CENTRE] + met.rates[CENTRE] * elapsed + (0.1 * size) ** 2
        drift = (met.variances[VELOCITY] + met.rates[VELOCITY] * elapsed / 3) * elapsed**2
        course = met.states[CENTRE] + elapsed * met.states[VELOCITY]
        habits = np.subtract(*traits(states[:, BOX]))
        variance: Array = 2.0 * self.habits.variance(size)
        variance[EDGES] *= 1 + elapsed
        by_habit = _for_keeping(met.habits, habits, variance)
        edges = _for_keeping(to_xyxy(met.states[BOX]), habits[EDGES], variance[EDGES])
        colour = 0.0
        if signatures is not None and len(met.signatures):
            colour = met.signatures @ np.subtract(*signatures[roster.detection[met.rows]])
        return {
            "base": 1.0,
            "margin": met.margin,
            "course": _for_keeping(course, now[CENTRE], place + drift).sum(),
            "side": _for_keeping(met.states[CENTRE], now[CENTRE], place + size**2 / 4).sum(),
            "velocity": _for_keeping(met.states[VELOCITY], now[VELOCITY], speed + 1e-9).sum(),
            "shape": by_habit[SHAPE].sum(),
            "edges": (by_habit[EDGES] + edges) / 2 @ self.habits.steadiness[EDGES],
            "colour": float(colour),
        }

    def _parted(self, belief: Belief, roster: Roster) -> list[Encounter]:
        own = ((roster.detection >= 0) & ~roster.merged).tolist() if self.open else []
        ready = [
            e for e in self.open
            if own[e.rows[0]] and own[e.rows[1]] and (min(e.rows), max(e.rows)) not in self._doubted
        ]  # fmt: skip
        if not ready:
            return ready
        boxes = to_xyxy(belief.mean[[e.rows for e in ready], BOX])
        apart = overlap(boxes[:, 0], boxes[:, 1]) < _PARTED * area(boxes).min(1)
        return [encounter for encounter, is_apart in zip(ready, apart, strict=True) if is_apart]


def _for_keeping(expected: Array, found: Array, variance: Array) -> Array:
    """The log odds, with heavy tails, of a difference as found against its negative."""
    variance = 3 * variance
    return np.asarray(
        np.log((variance + (found + expected) ** 2) / (variance + (found - expected) ** 2))
    )


def _close_calls(matches: Matches, roster: Roster) -> dict[tuple[int, int], float]:
    """The pairs of tracks with ids that could nearly as well have had each other's detection."""
    calls: dict[tuple[int, int], float] = {}
    candidates = matches.candidates
    if candidates is None or len(candidates.rows) == len(matches.chosen) == len(matches.unused):
        return calls
    rows, columns, odds = candidates.rows, candidates.columns, candidates.odds
    likely = (odds > -1) & (roster.ids > 0)[rows]
    chosen = matches.chosen[likely[matches.chosen]]
    held = np.full(len(matches.unused), np.inf)
    held[columns[chosen]] = odds[chosen]
    lead = held[columns] - odds
    lead[chosen] = np.inf
    # An exchange that is nearly as good is so for at least one of the two.
    if len(bids := (likely & (lead < _IN_DOUBT)).nonzero()[0]):
        pairs = zip(rows[likely].tolist(), columns[likely].tolist(), strict=True)
        worth = dict(zip(pairs, odds[likely].tolist(), strict=True))
        own = dict(zip(matches.rows.tolist(), matches.columns.tolist(), strict=True))
        owner = {column: row for row, column in own.items()}
        for bid in bids.tolist():
            rival, holder, margin = int(rows[bid]), owner[columns[bid]], float(lead[bid])
            if rival in own:
                margin += worth.get((rival, own[rival]), 0) - worth.get((holder, own[rival]), 0)
            if margin < _IN_DOUBT:
                calls[min(rival, holder), max(rival, holder)] = max(margin, 0.0)
    # In a shared box the filter keeps both readings alive itself, if images help it.
    sharing = ((matches.shared >= 0) & ~roster.has_signature).nonzero()[0][:_MOST].tolist()
    for index, first in enumerate(sharing):
        for second in sharing[index + 1 :]:
            if matches.shared[first] == matches.shared[second]:
                calls[first, second] = 0.0
    return calls
