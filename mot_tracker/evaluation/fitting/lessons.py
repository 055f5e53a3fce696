"""Run the tracker on a labelled sequence, and note each decision beside the right answer.

The tracker goes by its own decisions, so the lessons hold the states that it really gets into.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.evaluation.fitting.truth import CLUTTER, UNCLEAR, Truth
from mot_tracker.filters.base import Filter
from mot_tracker.filters.simm import Simm
from mot_tracker.motion.boxes import to_xyxy
from mot_tracker.motion.gaussian import BOX, Belief
from mot_tracker.tracker import Tracker
from mot_tracker.tracks.association import Matches
from mot_tracker.tracks.candidates import Candidates
from mot_tracker.tracks.encounters import Encounter, Encounters
from mot_tracker.tracks.fitted import WEIGHTS
from mot_tracker.tracks.observation import Observation
from mot_tracker.tracks.roster import Roster
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.tracks.succession import Succession
from mot_tracker.tracks.weights import Measures
from mot_tracker.values import Array

DECISIONS = ("pair", "birth", "heir", "coast", "encounter")
NAMES = {d: [n.partition(".")[2] for n in WEIGHTS if n.startswith(f"{d}.")] for d in DECISIONS}
_APART = 0.1  # IoU
_OBVIOUS, _OBVIOUS_KEPT = 9.0, 0.03  # log odds, and the share of such lessons that is kept


@dataclass
class Lessons:
    """Rows of measures, whose weighted sum should give the log odds that `right` is 1."""

    measures: Array  # (L, names)
    right: Array  # (L,) from 0 to 1
    weight: Array  # (L,)

    @classmethod
    def joined(cls, parts: list[Lessons], decision: str) -> Lessons:
        parts = [cls(np.empty((0, len(NAMES[decision]))), np.empty(0), np.empty(0)), *parts]
        return cls(
            *(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0]))
        )


class Pupil(Tracker):
    """A tracker that takes notes. Move `truth` to each frame before its update."""

    def __init__(self, truth: Truth, settings: Mapping[str, Any]) -> None:
        self.truth = truth
        self.notes: dict[str, list[Lessons]] = {decision: [] for decision in DECISIONS}
        super().__init__("simm", settings=settings)

    def _new_filter(self, name: str, rng: np.random.Generator) -> Filter:
        return _NoteTaker(self._settings, rng, self.truth, self.notes)


class _Meetings(Encounters):
    """Remembers which objects the tracks were on when each encounter began."""

    def __init__(self, plain: Encounters, objects: Callable[[], Array]) -> None:
        vars(self).update(vars(plain))
        self.decided: list[tuple[Array, list[int], Measures]] = []
        self._objects, self._before = objects, dict[Encounter, Array]()

    def note(self, matches: Matches, prior: Belief, roster: Roster, time: float) -> None:
        super().note(matches, prior, roster, time)
        self._before = {e: self._before.get(e, self._objects()[e.rows]) for e in self.open}

    def decide(self, encounter: Encounter, measures: Measures, roster: Roster) -> None:
        self.decided.append((self._before[encounter], encounter.rows, measures))
        super().decide(encounter, measures, roster)


class _Heirs(Succession):
    def __init__(self, plain: Succession, note: Callable[[Array, Array, Measures], None]) -> None:
        vars(self).update(vars(plain))
        self._note = note

    def decide(self, heirs: Array, lost: Array, measures: Measures) -> Array:
        self._note(heirs, lost, measures)
        return super().decide(heirs, lost, measures)


class _NoteTaker(Simm):
    def __init__(
        self,
        settings: Settings,
        rng: np.random.Generator,
        truth: Truth,
        notes: dict[str, list[Lessons]],
    ) -> None:
        super().__init__(settings, rng)
        self.trusts_overlap = False  # plain frames teach too
        self._truth, self._notes, self._lots = truth, notes, np.random.default_rng(0)
        self._objects = np.empty(0, int)  # that each track last had a detection of
        self.encounters = self._meetings = _Meetings(self.encounters, lambda: self._objects)
        self.identities.succession = _Heirs(self.identities.succession, self._note_heirs)
        self._clear = np.empty(0, bool)  # whether it showed that object and no other
        self._last_pairs: Lessons | None = None

    def add_tracks(self, born: Belief) -> None:
        super().add_tracks(born)
        self._clear = np.append(self._clear, np.zeros(len(born.mean), bool))
        self._objects = np.append(self._objects, np.full(len(born.mean), CLUTTER))

    def keep_tracks(self, rows: Array) -> None:
        super().keep_tracks(rows)
        self._clear = self._clear[rows]
        self._objects = self._objects[rows]

    def match(self, prior: Belief, observation: Observation, seen: Sighting) -> Matches:
        matches = super().match(prior, observation, seen)
        if matches.candidates is not None:  # a second call in a frame replaces the first
            shown = self._truth.identify(seen.found)
            shown[matches.shared[matches.shared >= 0]] = UNCLEAR
            measures = self.odds.measure(matches.candidates, self.roster, seen)
            self._last_pairs = self._pair_lessons(matches.candidates, measures, shown)
        return matches

    def earned(self, seen: Sighting, matches: Matches) -> Array:
        roster = self.roster
        if self._last_pairs is not None:
            self._notes["pair"].append(self._last_pairs)
        shown = np.append(self._truth.identify(seen.found), CLUTTER)[roster.detection]
        self._objects = np.where((shown >= 0) & ~roster.merged, shown, self._objects)
        own = (roster.detection >= 0) & ~roster.merged
        self._clear[own] = self._truth.clear[roster.detection[own]]
        self._last_pairs = None
        for before, pair, measures in self._meetings.decided:
            now = self._objects[pair]
            lead = np.sum((before >= 0) * (1 * (before == now) - (before == now[::-1])))
            if lead:
                self._note("encounter", measures, np.array([float(lead > 0)]))
        self._meetings.decided.clear()
        rows, measures = self.births.on_trial(roster, seen, matches)
        if len(rows):
            # A second id for an object is no gain.
            known = np.isin(shown[rows], self._objects[roster.ids > 0])
            fit = self._truth.fit(roster.box[rows], np.where(known, CLUTTER, shown[rows]))
            self._note("birth", measures, fit)
        return super().earned(seen, matches)

    def _note_heirs(self, heirs: Array, lost: Array, measures: Measures) -> None:
        old, new = self._objects[lost], self._objects[heirs]
        self._note("heir", measures, np.where((old < 0) | (new < 0), np.nan, old == new))

    def visible(self, time: float) -> Array:
        roster = self.roster
        rows, measures = self.lifetime.coasting(roster, self.belief, time)
        if len(rows):
            objects = self._objects[rows]
            taken = np.isin(objects, self._objects[(roster.misses == 0) & (roster.ids > 0)])
            boxes = self.view.clip(to_xyxy(self.belief.mean[rows, BOX]), roster.is_cut[rows])
            self._note("coast", measures, self._truth.fit(boxes, np.where(taken, CLUTTER, objects)))
        return super().visible(time)

    def _note(self, decision: str, measures: Measures, fit: Array) -> None:
        scored = np.isfinite(fit)
        table = _table(decision, measures, len(fit))[scored]
        self._notes[decision].append(Lessons(table, fit[scored], np.ones(len(table))))

    def _pair_lessons(self, candidates: Candidates, measures: Measures, shown: Array) -> Lessons:
        """The true pairing against each one that differs from it by one pair or one exchange."""
        rows, columns, roster = candidates.rows, candidates.columns, self.roster
        own, other = self._objects[rows], shown[columns]
        same = ((own == other) & (own >= 0)).nonzero()[0]
        # Of several tracks on one object, the one that had it last is the right one.
        same = same[np.lexsort((-roster.ids[rows[same]], -roster.seen[rows[same]]))]
        true = same[np.unique(columns[same], return_index=True)[1]]
        of_row, of_column = np.full(len(roster.ids), -1), np.full(len(shown), -1)
        of_row[rows[true]] = of_column[columns[true]] = true
        false = (own != other) & (other != UNCLEAR) & ((own >= 0) | (of_column[columns] >= 0))
        false = false.nonzero()[0]
        left, taken = of_row[rows[false]], of_column[columns[false]]
        place = np.full((len(of_row), len(of_column)), -1)
        place[rows, columns] = np.arange(len(rows))
        exchanged = np.where((left >= 0) & (taken >= 0), place[rows[taken], columns[left]], -1)
        nobody = np.full(len(true), -1)
        terms = np.concatenate([[true, nobody, nobody, nobody], [left, taken, false, exchanged]], 1)
        signs = np.array([1, 1, -1, -1])
        # Where objects overlap, which of them a box shows is a toss-up that teaches nothing.
        clear = ((own < 0) | self._clear[rows]) & ((other < 0) | self._truth.clear[columns])
        clear |= (own != other) & (candidates.ious < _APART)
        terms = terms[:, np.append(clear, True)[terms].all(0)]
        obvious = signs @ np.append(candidates.odds, 0)[terms] > _OBVIOUS
        kept = ~obvious | (self._lots.random(len(obvious)) < _OBVIOUS_KEPT)

        table = np.pad(_table("pair", measures, len(rows)), ((0, 1), (0, 0)))
        differences = np.tensordot(signs, table[terms[:, kept]], 1).astype(np.float32)
        weight = np.where(obvious[kept], 1 / _OBVIOUS_KEPT, 1)
        return Lessons(differences, np.ones(len(weight)), weight)


def _table(decision: str, measures: Measures, count: int) -> Array:
    table = np.zeros((count, len(NAMES[decision])))
    for name, values in measures.items():
        table[:, NAMES[decision].index(name)] = values
    return table
