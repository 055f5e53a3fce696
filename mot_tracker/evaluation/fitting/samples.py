"""Training samples: run the tracker on a labelled sequence, and note each decision's right answer.

The tracker goes by its own decisions, so the samples hold the states that it really gets into.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.association.pair_odds import PairOdds, PairWeights
from mot_tracker.core.association.swaps import CloseCall
from mot_tracker.core.box import Box
from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.classifier import Features
from mot_tracker.core.fitted import WEIGHTS
from mot_tracker.core.identity.odds import Candidate
from mot_tracker.core.labels import Votes, vote, winner
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.track import Track
from mot_tracker.declare import Settings
from mot_tracker.evaluation.fitting.truth import CLUTTER, UNCLEAR, Truth
from mot_tracker.filters.base import Filter
from mot_tracker.filters.observation import Observation, as_arrays
from mot_tracker.filters.roles.identifier import Identifier
from mot_tracker.filters.roles.lifecycle import Lifecycle
from mot_tracker.filters.roles.roles import Roles
from mot_tracker.filters.simm import Simm
from mot_tracker.tracker import Tracker
from mot_tracker.values import Array

DECISIONS = ("pair", "confirm", "identity", "coast", "keep")
NAMES = {d: [n.partition(".")[2] for n in WEIGHTS if n.startswith(f"{d}.")] for d in DECISIONS}
# The odds are linear, so a weight of 1 among zeros gives the value of its feature.
_UNIT_WEIGHTS = [
    PairWeights(dict.fromkeys(WEIGHTS, 0.0) | {f"pair.{name}": 1.0}) for name in NAMES["pair"]
]
_APART = 0.1  # IoU
_OBVIOUS, _OBVIOUS_KEPT = 9.0, 0.03  # log odds, and the share of such samples that is kept


@dataclass
class Samples:
    """Choices. Each is between its rows, and a default whose log odds are 0.

    A row's log odds are the weighted sum of its features. Most decisions have one row a choice.
    """

    features: Array  # (S, names)
    right: Array  # (S,) from 0 to 1
    weight: Array  # (S,); that of a choice is its first row's
    is_first: Array  # (S,) in its choice

    @classmethod
    def of_single_rows(cls, features: Array, right: Array, weight: Array) -> Samples:
        return cls(features, right, weight, np.ones(len(right), bool))

    @classmethod
    def joined(cls, parts: list[Samples], decision: str) -> Samples:
        empty = cls.of_single_rows(np.empty((0, len(NAMES[decision]))), np.empty(0), np.empty(0))
        return cls(*map(np.concatenate, zip(*map(_columns, [empty, *parts]), strict=True)))

    @cached_property
    def choices(self) -> Array:
        """The number (S,) of each row's choice."""
        return np.cumsum(self.is_first) - 1

    def __getitem__(self, rows: Array) -> Samples:
        return Samples(*(column[rows] for column in _columns(self)))


def _columns(samples: Samples) -> tuple[Array, Array, Array, Array]:
    return samples.features, samples.right, samples.weight, samples.is_first


class SamplingTracker(Tracker):
    """Move `truth` to each frame before its update."""

    def __init__(self, truth: Truth, settings: Mapping[str, Any]) -> None:
        self._recorder = _Recorder(truth)
        self.samples = self._recorder.samples
        super().__init__("simm", settings=settings)

    def reset(self) -> None:
        super().reset()
        roles, recorder = self._roles, self._recorder
        roles.lifecycle = _SamplingLifecycle(roles.calibration, recorder)
        roles.identifier = _SamplingIdentifier(roles, recorder)
        roles.configure(self._settings)

    def _new_filter(self) -> Filter:
        rng = np.random.default_rng(self._settings.values["seed"])
        return _SamplingFilter(self._settings, rng, self._roles, self._recorder)


@dataclass
class _Target:
    """The labelled object that a box shows, or that a track last had a detection of."""

    number: int = CLUTTER
    is_clear: bool = False  # the box showed that object and no other


class _Recorder:
    """Looks up the truth for the roles, and keeps their samples."""

    def __init__(self, truth: Truth) -> None:
        self.samples: dict[str, list[Samples]] = {decision: [] for decision in DECISIONS}
        self.pairings: Samples | None = None  # of this scan's last matching
        self._truth = truth

    def shown(self, scan: Scan) -> dict[Detection, _Target]:
        numbers = self._truth.identify(as_arrays(scan.detections))
        targets = map(_Target, numbers.tolist(), self._truth.clear.tolist())
        return dict(zip(scan.detections, targets, strict=True))

    def follow_objects(self, tracks: list[Track], scan: Scan) -> dict[Detection, _Target]:
        shown = self.shown(scan)
        for track in tracks:
            if (own := track.match.own_detection) is not None:
                number = shown[own].number if shown[own].number >= 0 else _object(track)
                track.sampling.filter_state = _Target(number, shown[own].is_clear)
        return shown

    def fit(self, boxes: list[Box], objects: list[int], taken: set[int]) -> Array:
        xyxy = np.array([(box.left, box.top, box.right, box.bottom) for box in boxes])
        return self._truth.fit(xyxy, np.array([CLUTTER if o in taken else o for o in objects]))

    def note(self, decision: str, features: list[Features], fit: Array) -> None:
        scored = np.isfinite(fit)
        table = _table(decision, features)[scored]
        self.samples[decision].append(
            Samples.of_single_rows(table, fit[scored], np.ones(len(table)))
        )


class _SamplingFilter(Simm):
    def __init__(
        self, settings: Settings, rng: np.random.Generator, roles: Roles, recorder: _Recorder
    ) -> None:
        super().__init__(settings, rng, roles)
        self._recorder, self._lots = recorder, np.random.default_rng(0)

    def start(self, born: list[Track]) -> None:
        super().start(born)
        for track in born:
            track.sampling.filter_state = _Target()

    def match(self, observation: Observation, scan: Scan) -> list[Pair]:
        pairs, shown = super().match(observation, scan), self._recorder.shown(scan)
        for track in self.tracks:
            if track.match.detection is not None and track.match.shares_detection:
                shown[track.match.detection].number = UNCLEAR
        self._recorder.pairings = self._compare_pairings(pairs, shown, scan)
        return pairs

    def _compare_pairings(
        self, pairs: list[Pair], shown: dict[Detection, _Target], scan: Scan
    ) -> Samples:
        """The true pairing against each one that differs from it by one pair or one exchange."""
        rows, weights, odds = [], [], self.roles.associator.odds
        for true, false in _alternatives(pairs, shown):
            lead = sum(pair.log_odds for pair in true) - sum(pair.log_odds for pair in false)
            if lead > _OBVIOUS and self._lots.random() > _OBVIOUS_KEPT:
                continue
            # Where objects overlap, which of them a box shows is a toss-up that teaches nothing.
            if all(_is_clear(pair, shown[pair.detection]) for pair in true + false):
                table = np.array([_pair_features(odds, pair, scan) for pair in true + false])
                rows.append(table[: len(true)].sum(0) - table[len(true) :].sum(0))
                weights.append(1.0 if lead <= _OBVIOUS else 1 / _OBVIOUS_KEPT)
        differences = np.array(rows, np.float32).reshape(-1, len(NAMES["pair"]))
        return Samples.of_single_rows(differences, np.ones(len(rows)), np.array(weights))


class _SamplingLifecycle(Lifecycle):
    def __init__(self, calibration: Calibration, recorder: _Recorder) -> None:
        super().__init__(calibration)
        self._recorder = recorder

    def confirm(self, tracks: list[Track], pairs: list[Pair], scan: Scan) -> list[Track]:
        recorder = self._recorder
        if recorder.pairings is not None:
            recorder.samples["pair"].append(recorder.pairings)
        recorder.pairings = None
        if candidates := self.confirmation.candidates(tracks, pairs, scan):
            shown = recorder.follow_objects(tracks, scan)
            known = {_object(track) for track in tracks if track.id}  # a second id is no gain
            found = [own for one in candidates if (own := one.track.match.detection)]
            fit = recorder.fit([d.box for d in found], [shown[d].number for d in found], known)
            recorder.note("confirm", [candidate.features for candidate in candidates], fit)
        return super().confirm(tracks, pairs, scan)

    def show(self, tracks: list[Track], scan: Scan | None, time: float) -> None:
        if candidates := self.coasting.candidates(tracks, time):
            taken = {_object(track) for track in tracks if track.id and not track.history.misses}
            view = self._calibration.view
            boxes = [view.as_detected(t.state.box, t.history.is_truncated) for t in candidates]
            fit = self._recorder.fit(boxes, list(map(_object, candidates)), taken)
            self._recorder.note("coast", list(candidates.values()), fit)
        super().show(tracks, scan, time)


class _SamplingIdentifier(Identifier):
    def __init__(self, roles: Roles, recorder: _Recorder) -> None:
        super().__init__(roles.calibration, roles.locator.world)
        self._tracks, self._recorder = roles.tracks, recorder
        self._votes = defaultdict[int, Votes](dict)  # by serial, on the object that it shows
        self._objects_before: dict[CloseCall, tuple[int, int]] = {}

    def check_swaps(self, scan: Scan) -> None:
        self._objects_before = {
            call: self._objects_before.get(call, (_object(call.first), _object(call.second)))
            for call in self.swap_check.open
            if not (call.first.status.is_deleted or call.second.status.is_deleted)
        }
        self._recorder.follow_objects(self._tracks, scan)
        for call in self.swap_check.parted(scan.time):
            features = self.swap_check.features(call, scan.time)
            before = np.array(self._objects_before[call])
            now = np.array([_object(call.first), _object(call.second)])
            if lead := np.sum((before >= 0) * (1 * (before == now) - (before == now[::-1]))):
                self._recorder.note("keep", [features], np.array([float(lead > 0)]))
            self.swap_check.decide(call, features)

    def identify(self, confirmed: list[Track], tracks: list[Track], scan: Scan) -> None:
        """A track's last box is often half another's, so all of its recent boxes say who it is."""
        for track in tracks:
            if (own := track.match.own_detection) is not None and _object(track) >= 0:
                votes, number = self._votes[track.serial], str(_object(track))
                self._votes[track.serial] = vote(votes, number, 1 - own.occlusion / 2)
        self._candidates: list[Candidate] = []
        super().identify(confirmed, tracks, scan)
        for track in confirmed:
            if track.id and self._votes[track.serial]:
                self._note_choice(track)

    def candidates(self, new: list[Track], tracks: list[Track], time: float) -> list[Candidate]:
        self._candidates = super().candidates(new, tracks, time)
        return self._candidates

    def _note_choice(self, track: Track) -> None:
        """Among lost objects and a birth. Of several tracks on its object, the best counts.

        The assignment weighs rival tracks itself, so their objects are no part of the choice.
        """
        number = self._object_of(track)
        taken = {self._object_of(one.track) for one in self._candidates} - {number, ""}
        own = [one for one in self._candidates if one.track is track and not one.offset]
        own = [one for one in own if self._object_of(one.lost.track) not in taken]
        same = [one for one in own if self._object_of(one.lost.track) == number]
        true = max(same, key=lambda one: one.log_odds, default=None)
        if own := [one for one in own if one is true or one not in same]:
            table, rows = _table("identity", [one.features for one in own]), np.arange(len(own))
            right = np.array([one is true for one in own], float)
            choice = Samples(table, right, np.ones(len(own)), rows == 0)
            self._recorder.samples["identity"].append(choice)

    def _object_of(self, track: Track) -> str:
        return winner(self._votes[track.serial])


def _pair_features(odds: PairOdds, pair: Pair, scan: Scan) -> list[float]:
    return [
        odds.of_detection(pair.detection, scan, w) + odds.of_pair(pair, w) for w in _UNIT_WEIGHTS
    ]


def _object(track: Track) -> int:
    return int(track.sampling.filter_state.number)


def _alternatives(
    pairs: list[Pair], shown: dict[Detection, _Target]
) -> list[tuple[list[Pair], list[Pair]]]:
    """Some true pairs, and the false ones that could replace them."""
    same = [pair for pair in pairs if _object(pair.track) == shown[pair.detection].number >= 0]
    # Of several tracks on one object, the one that had it last is the right one.
    same.sort(key=lambda pair: (pair.track.history.detected_at, pair.track.id))
    of_detection = {pair.detection: pair for pair in same}
    of_track = {pair.track: pair for pair in of_detection.values()}
    by_ends = {(pair.track, pair.detection): pair for pair in pairs}
    alternatives: list[tuple[list[Pair], list[Pair]]] = [([p], []) for p in of_detection.values()]
    for pair in pairs:
        own, other = _object(pair.track), shown[pair.detection].number
        left, taken = of_track.get(pair.track), of_detection.get(pair.detection)
        if own != other != UNCLEAR and (own >= 0 or taken):
            exchanged = by_ends.get((taken.track, left.detection)) if left and taken else None
            alternatives.append(
                ([p for p in (left, taken) if p], [p for p in (pair, exchanged) if p])
            )
    return alternatives


def _is_clear(pair: Pair, shown: _Target) -> bool:
    own = pair.track.sampling.filter_state
    if own.number != shown.number and pair.iou < _APART:
        return True
    return all(target.number < 0 or target.is_clear for target in (own, shown))


def _table(decision: str, rows: list[Features]) -> Array:
    names = NAMES[decision]
    table = [[row.get(name, float(name == "bias")) for name in names] for row in rows]
    return np.array(table).reshape(-1, len(names))
