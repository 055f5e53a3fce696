"""The default filter, run ahead of the chain: its tracks, and what it has calibrated."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mot_tracker.declare import Settings
from mot_tracker.filters.ddmcmc.context import Context, Levels
from mot_tracker.filters.simm import Simm
from mot_tracker.motion.gaussian import BOX, CENTRE, VELOCITY, Belief
from mot_tracker.motion.noise import doubt_of
from mot_tracker.tracks.lifetime import LifetimeSettings
from mot_tracker.tracks.observation import Observation
from mot_tracker.tracks.sighting import Sighting
from mot_tracker.values import Array, Detections, Tracks

# Of cxwh, in sizes: a steady detector still errs where targets meet or are partly hidden.
_LEAST_ERROR = (0.025, 0.025, 0.05, 0.05)
_CUT_ERROR = 0.1  # sizes: a box that the border cuts follows no target's motion
_GROWTH = 0.2  # sizes/s by which the rate of growth drifts in 1 s
_HORIZON = 0.3  # s over which the spreads along x and y are compared
_USUAL_DENSITY = 1e-4  # of unexplained detections, per answer and per area of a box
_WORTH_PER_NAT, _BIRTH_PER_NAT = 0.03, 0.04
_NEW_FOR = 4  # detections
_HASTY = 1.5  # tracks
_HASTE_MEMORY, _LASTING_WEIGHT = 10.0, 2.0  # s; so that one that lasts cancels one that does not
_FACTORS = (1.0, 1.6)


class Lead(NamedTuple):
    """One update of the guide. A lineage is one of its identities, from its first detection on."""

    answer: Tracks
    shown: list[int]  # the lineage of each row of the answer
    renamed: dict[int, int]  # lineages whose object turned out to be another's
    found: Detections | None  # those that count, with their scores as they are meant
    contexts: list[Context]  # of each of those
    own: dict[int, int]  # by lineage, the detection that it has alone
    shares: dict[int, list[tuple[int, Array, Context]]]  # by detection: lineage, cxwh, context
    pan: complex
    pan_speed: complex
    bounds: Array  # of the view
    is_hasty: bool  # most tracks that it has lately named were never seen again


class Guide(Simm):
    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(settings, rng)
        limits = settings.group(LifetimeSettings)
        self.memory = max(limits.memory, limits.longest)
        self._serials, self._lineages = np.empty((2, 0), int)
        self._carried, self._pan, self._born = np.empty(0, complex), 0j, 0
        self._named: dict[int, tuple[int, float]] = {}  # by id: lineage, and when last alive
        self._sighting: Sighting | None = None
        self._kept = self._just_named = np.empty(0, int)
        self._haste = 0.0

    def add_tracks(self, born: Belief) -> None:
        super().add_tracks(born)
        new = self._born + np.arange(len(born.mean))
        self._born += len(new)
        self._serials = np.append(self._serials, new)
        self._lineages = np.append(self._lineages, new)
        self._carried = np.append(self._carried, np.zeros(len(new)))

    def keep_tracks(self, rows: Array) -> None:
        super().keep_tracks(rows)
        self._serials, self._lineages = self._serials[rows], self._lineages[rows]
        self._carried = self._carried[rows]

    def _read(self, given: Observation) -> tuple[Observation, Sighting | None, Array]:
        observation, self._sighting, self._kept = super()._read(given)
        return observation, self._sighting, self._kept

    def adopt(self, tracks: Tracks, time: float) -> None:
        """Each track's lineage is its row."""
        super().adopt(tracks, time)
        self._rename(time)

    def lead(self, observation: Observation) -> Lead:
        first_new, is_first = self.next_id, not self._born
        answer = self.update(observation)
        if self._sighting is not None and not is_first:
            self._review_names(first_new, self._sighting.interval)
        renamed, roster, seen = self._rename(observation.time), self.roster, self._sighting
        speeds = self.predictor.camera_speed @ np.array([1, 1j])
        steady = speeds[(roster.born < observation.time) & ~roster.parked]
        pan_speed = 0j
        if steady.any():
            pan_speed = complex(np.median(steady.real), np.median(steady.imag))
        self._carried += speeds * observation.gap
        self._pan += pan_speed * observation.gap
        shown = [self._named[id_][0] for id_ in answer.ids.tolist()]
        found, contexts, own, shares = (
            self._links(observation, seen) if seen else (None, [], {}, {})
        )
        camera = self._pan, pan_speed, self.view.bounds.copy()
        return Lead(
            answer, shown, renamed, found, contexts, own, shares, *camera, self._haste > _HASTY
        )

    def _review_names(self, first_new: int, interval: float) -> None:
        ids = self.roster.ids
        again = np.isin(self._just_named, ids[self.roster.detection >= 0]).sum()
        self._haste *= math.exp(-interval / _HASTE_MEMORY)
        self._haste += len(self._just_named) - _LASTING_WEIGHT * again
        self._just_named = ids[ids >= first_new]

    def _rename(self, time: float) -> dict[int, int]:
        renamed = {}
        rows = zip(self.roster.ids.tolist(), self._lineages.tolist(), strict=True)
        for row, (id_, lineage) in enumerate(rows):
            if id_:
                known = self._named.pop(id_, (lineage,))[0]
                self._named[id_] = known, time
                if known != lineage:
                    renamed[lineage] = self._lineages[row] = known
        while self._named and time - self._named[id_ := next(iter(self._named))][1] > self.memory:
            del self._named[id_]
        return renamed

    def _links(
        self, given: Observation, seen: Sighting
    ) -> tuple[
        Detections, list[Context], dict[int, int], dict[int, list[tuple[int, Array, Context]]]
    ]:
        assert given.detections is not None
        roster, count = self.roster, len(seen.found)
        alone = ((roster.detection >= 0) & ~roster.merged).nonzero()[0]
        sharing = ((roster.detection >= 0) & roster.merged).nonzero()[0]
        rows = np.append(np.full(count, -1), sharing)
        rows[roster.detection[alone]] = alone
        columns = np.append(np.arange(count), roster.detection[sharing])
        boxes = np.concatenate([seen.cxwh, self.belief.mean[sharing, BOX]])
        variances = self._variances(boxes, rows, doubt_of(seen.found.scores, seen.covered)[columns])
        worth, birth = self._odds(seen)
        fields = (
            *(self._kept[columns], given.detections.scores[self._kept[columns]]),
            *(worth[columns], birth[columns], np.append(roster.hits, 0)[rows] <= _NEW_FOR),
            seen.is_cut[columns],
            *(np.append(self._serials, -1)[rows], np.append(self._carried, 0)[rows]),
            np.full(len(rows), self._pan),
        )
        levels = map(Levels._make, _levels(variances, boxes, seen.is_cut[columns]).tolist())
        contexts = list(map(Context, *(field.tolist() for field in fields), levels, variances))
        own = zip(self._lineages[alone].tolist(), roster.detection[alone].tolist(), strict=True)
        shares: dict[int, list[tuple[int, Array, Context]]] = {}
        for index, lineage in enumerate(self._lineages[sharing].tolist(), count):
            member = lineage, boxes[index], contexts[index]
            shares.setdefault(int(columns[index]), []).append(member)
        return seen.found, contexts[:count], dict(own), shares

    def _variances(self, cxwh: Array, rows: Array, doubt: Array) -> Array:
        """Error, wander and acceleration (B, 3, 4) of boxes on the tracks `rows`, or -1."""
        states, tracked = np.pad(cxwh, ((0, 0), (0, 2))), rows >= 0
        variances = np.zeros((len(cxwh), 3, 4))
        variances[:, 0] = self.noise.detection(cxwh, doubt)
        variances[tracked, 0] = self.noise.detection(cxwh[tracked], doubt[tracked], rows[tracked])
        process = self.noise.process(states, 1.0, configured=True)
        process[tracked] = self.noise.process(self.belief.mean, 1.0)[rows[tracked]]
        variances[:, 1], variances[:, 2, CENTRE] = process[:, BOX], process[:, VELOCITY]
        return variances

    def _odds(self, seen: Sighting) -> tuple[Array, Array]:
        """Each detection's factors on the weights: the rarer the unexplained, the dearer."""
        census, area = self.census, self.view.area
        rarity = np.log(_USUAL_DENSITY / census.density(seen.areas, area, seen.interval))
        worth = 1 + _WORTH_PER_NAT * (rarity + census.score_worth(seen.found.scores))
        birth = 1 + _BIRTH_PER_NAT * (rarity - census.birthplace(seen, area) - census.lasting)
        return worth.clip(*_FACTORS), birth.clip(*_FACTORS)


def _levels(variances: Array, cxwh: Array, is_cut: Array) -> Array:
    """The fields (B, 8) of `Levels` for `variances` (B, 3, 4) in pixels."""
    error, wander, acceleration = variances.swapaxes(0, 1) / (cxwh[:, 2:3] * cxwh[:, 3:])
    error = error + np.square(_LEAST_ERROR) + _CUT_ERROR**2 * is_cut[:, None]
    acceleration[:, 2:] = _GROWTH**2
    spread = error + _HORIZON * wander + _HORIZON**3 * acceleration
    means = [np.sqrt(level[:, ::2] * level[:, 1::2]) for level in (error, acceleration, wander)]
    return np.concatenate([*means, np.sqrt(spread[:, ::2] / spread[:, 1::2])], 1)
