"""Training samples: run the tracker on a labelled sequence, and note each decision's right answer.

The tracker goes by its own decisions, so the samples hold the states that it really gets into.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.association.pair_odds import PairWeights
from mot_tracker.core.association.swaps import CloseCall
from mot_tracker.core.box import Box
from mot_tracker.core.classifier import Features
from mot_tracker.core.fitted import WEIGHTS
from mot_tracker.core.scan import Detection, Scan
from mot_tracker.core.track import Track
from mot_tracker.declare import Settings
from mot_tracker.evaluation.fitting.truth import CLUTTER, UNCLEAR, Truth
from mot_tracker.filters.base import Filter
from mot_tracker.filters.observation import Observation, as_arrays
from mot_tracker.filters.simm import Simm
from mot_tracker.tracker import Tracker
from mot_tracker.values import Array

DECISIONS = ("pair", "confirm", "stitch", "coast", "keep")
NAMES = {d: [n.partition(".")[2] for n in WEIGHTS if n.startswith(f"{d}.")] for d in DECISIONS}
# The odds are linear, so a weight of 1 among zeros gives the value of its feature.
_UNIT_WEIGHTS = [
    PairWeights(dict.fromkeys(WEIGHTS, 0.0) | {f"pair.{name}": 1.0}) for name in NAMES["pair"]
]
_APART = 0.1  # IoU
_OBVIOUS, _OBVIOUS_KEPT = 9.0, 0.03  # log odds, and the share of such samples that is kept


@dataclass
class Samples:
    """Rows of features, whose weighted sum should give the log odds that `right` is 1."""

    features: Array  # (S, names)
    right: Array  # (S,) from 0 to 1
    weight: Array  # (S,)

    @classmethod
    def joined(cls, parts: list[Samples], decision: str) -> Samples:
        parts = [cls(np.empty((0, len(NAMES[decision]))), np.empty(0), np.empty(0)), *parts]
        return cls(
            *(np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0]))
        )


class SamplingTracker(Tracker):
    """Move `truth` to each frame before its update."""

    def __init__(self, truth: Truth, settings: Mapping[str, Any]) -> None:
        self.truth = truth
        self.samples: dict[str, list[Samples]] = {decision: [] for decision in DECISIONS}
        super().__init__("simm", settings=settings)

    def _new_filter(self, name: str, rng: np.random.Generator) -> Filter:
        return _Sampler(self._settings, rng, self.truth, self.samples)


@dataclass
class _Target:
    """The labelled object that a box shows, or that a track last had a detection of."""

    number: int = CLUTTER
    is_clear: bool = False  # the box showed that object and no other


class _Sampler(Simm):
    def __init__(
        self,
        settings: Settings,
        rng: np.random.Generator,
        truth: Truth,
        samples: dict[str, list[Samples]],
    ) -> None:
        super().__init__(settings, rng)
        self._truth, self._samples, self._lots = truth, samples, np.random.default_rng(0)
        self._pair_samples: Samples | None = None
        self._objects_before: dict[CloseCall, tuple[int, int]] = {}

    def start(self, born: list[Track]) -> None:
        super().start(born)
        for track in born:
            track.filter_state = _Target()

    def match(self, observation: Observation, scan: Scan) -> list[Pair]:
        pairs, shown = super().match(observation, scan), self._shown(scan)
        for track in self.tracks:
            if track.detection is not None and track.shares_detection:
                shown[track.detection].number = UNCLEAR
        self._pair_samples = self._compare_pairings(pairs, shown, scan)  # a second call replaces it
        return pairs

    def check_swaps(self, scan: Scan) -> None:
        self._objects_before = {
            call: self._objects_before.get(call, (_object(call.first), _object(call.second)))
            for call in self.swaps.open
        }
        self._follow_objects(scan)
        for call in self.swaps.parted(scan.time):
            features = self.swaps.features(call, scan.time)
            before = np.array(self._objects_before[call])
            now = np.array([_object(call.first), _object(call.second)])
            if lead := np.sum((before >= 0) * (1 * (before == now) - (before == now[::-1]))):
                self._note("keep", [features], np.array([float(lead > 0)]))
            self.swaps.decide(call, features)

    def confirm(self, pairs: list[Pair], scan: Scan) -> list[Track]:
        if self._pair_samples is not None:
            self._samples["pair"].append(self._pair_samples)
        self._pair_samples, shown = None, self._follow_objects(scan)
        if candidates := self.confirmation.candidates(self.tracks, pairs, scan):
            known = {_object(track) for track in self.tracks if track.id}  # a second id is no gain
            tracks = [candidate.track for candidate in candidates]
            objects = [shown[track.detection].number for track in tracks if track.detection]
            fit = self._fit([track.detected_box for track in tracks], objects, known)
            self._note("confirm", [candidate.features for candidate in candidates], fit)
        return super().confirm(pairs, scan)

    def stitch(self, new: list[Track], scan: Scan) -> None:
        candidates = self.stitcher.candidates(new, self.tracks, scan)
        objects = [(_object(stitch.lost), _object(stitch.new)) for stitch in candidates]
        same = np.array(
            [np.nan if min(ends) < 0 else ends[0] == ends[1] for ends in objects], float
        )
        self._note("stitch", [stitch.features for stitch in candidates], same)
        self.stitcher.stitch(candidates)

    def show(self, time: float) -> None:
        if candidates := self.coasting.candidates(self.tracks, time):
            taken = {_object(track) for track in self.tracks if track.id and not track.misses}
            boxes = [self.view.as_detected(t.state.box, t.is_truncated) for t in candidates]
            fit = self._fit(boxes, list(map(_object, candidates)), taken)
            self._note("coast", list(candidates.values()), fit)
        super().show(time)

    def _shown(self, scan: Scan) -> dict[Detection, _Target]:
        numbers = self._truth.identify(as_arrays(scan.detections))
        targets = map(_Target, numbers.tolist(), self._truth.clear.tolist())
        return dict(zip(scan.detections, targets, strict=True))

    def _follow_objects(self, scan: Scan) -> dict[Detection, _Target]:
        shown = self._shown(scan)
        for track in self.tracks:
            if (own := track.own_detection) is not None:
                number = shown[own].number if shown[own].number >= 0 else _object(track)
                track.filter_state = _Target(number, shown[own].is_clear)
        return shown

    def _fit(self, boxes: list[Box], objects: list[int], taken: set[int]) -> Array:
        xyxy = np.array([(box.left, box.top, box.right, box.bottom) for box in boxes])
        return self._truth.fit(xyxy, np.array([CLUTTER if o in taken else o for o in objects]))

    def _note(self, decision: str, features: list[Features], fit: Array) -> None:
        scored = np.isfinite(fit)
        table = _table(decision, features)[scored]
        self._samples[decision].append(Samples(table, fit[scored], np.ones(len(table))))

    def _compare_pairings(
        self, pairs: list[Pair], shown: dict[Detection, _Target], scan: Scan
    ) -> Samples:
        """The true pairing against each one that differs from it by one pair or one exchange."""
        rows, weights = [], []
        for true, false in _alternatives(pairs, shown):
            # Where objects overlap, which of them a box shows is a toss-up that teaches nothing.
            if not all(_is_clear(pair, shown[pair.detection]) for pair in true + false):
                continue
            lead = sum(pair.log_odds for pair in true) - sum(pair.log_odds for pair in false)
            if lead <= _OBVIOUS or self._lots.random() < _OBVIOUS_KEPT:
                table = np.array([self._pair_features(pair, scan) for pair in true + false])
                rows.append(table[: len(true)].sum(0) - table[len(true) :].sum(0))
                weights.append(1.0 if lead <= _OBVIOUS else 1 / _OBVIOUS_KEPT)
        differences = np.array(rows, np.float32).reshape(-1, len(NAMES["pair"]))
        return Samples(differences, np.ones(len(rows)), np.array(weights))

    def _pair_features(self, pair: Pair, scan: Scan) -> list[float]:
        odds, detection = self.odds, pair.detection
        return [
            odds.of_detection(detection, scan, w) + odds.of_pair(pair, w) for w in _UNIT_WEIGHTS
        ]


def _object(track: Track) -> int:
    return int(track.filter_state.number)


def _alternatives(
    pairs: list[Pair], shown: dict[Detection, _Target]
) -> list[tuple[list[Pair], list[Pair]]]:
    """Some true pairs, and the false ones that could replace them."""
    same = [pair for pair in pairs if _object(pair.track) == shown[pair.detection].number >= 0]
    # Of several tracks on one object, the one that had it last is the right one.
    same.sort(key=lambda pair: (pair.track.detected_at, pair.track.id))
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
    own = pair.track.filter_state
    if own.number != shown.number and pair.iou < _APART:
        return True
    return all(target.number < 0 or target.is_clear for target in (own, shown))


def _table(decision: str, rows: list[Features]) -> Array:
    names = NAMES[decision]
    table = [[row.get(name, float(name == "bias")) for name in names] for row in rows]
    return np.array(table).reshape(-1, len(names))
