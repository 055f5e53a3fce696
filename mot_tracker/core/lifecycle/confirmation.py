"""When a tentative track is confirmed, and gets an id."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.calibration.class_relations import SAME_BOX
from mot_tracker.core.calibration.rates import Rates
from mot_tracker.core.classifier import Classifier, Features
from mot_tracker.core.copying import Mutable
from mot_tracker.core.lifecycle.duplicates import lesser_parts, redundancy
from mot_tracker.core.lifecycle.existence import LIKELY
from mot_tracker.core.numbers import clamp
from mot_tracker.core.scan import SLOW_DETECTOR, Detection, Scan
from mot_tracker.core.settings import LifetimeSettings
from mot_tracker.core.track import Track

_EXPLAINED: Final = 0.42  # the score that a detection loses by lying wholly on others of its class
_LEAST_GAIN: Final = 0.25  # the share that it keeps, so that whatever lasts counts in the end
_MOST_SCANS: Final = 4.0  # that one scan of a slow detector stands for
_MOST_PATIENCE: Final = 3.0  # the factor on `tracks.confirmation` in heavy clutter
_ROUNDING: Final = 1e-9
_PROMPT: Final = 0.05  # s; waiting for the next scan of so quick a detector costs nothing
_LONGEST_WAIT: Final = 10.0  # times that
_NO_CLAIM: Final = -6.0  # log odds, of a lost track for the same detection


class Tentative:
    """A tentative track that was detected in this scan."""

    def __init__(self, track: Track, is_spare: bool, occlusion: float, features: Features) -> None:
        self.track = track
        self.is_spare = is_spare  # its detection repeats a better one, or may be a part of one
        self.occlusion = occlusion  # the share that better ones of its class cover
        self.features = features  # of the log odds that it is an object


class Confirmation(Mutable):
    def __init__(self, settings: LifetimeSettings, weights: dict[str, float], rates: Rates) -> None:
        self._birth_score = settings.birth_score
        self._needed = settings.confirmation
        self._confirm = Classifier("confirm", weights)
        self._rates = rates

    def candidates(self, tracks: list[Track], pairs: list[Pair], scan: Scan) -> list[Tentative]:
        detected = [
            (t, t.match.detection) for t in tracks if not t.id and t.match.detection is not None
        ]
        if not detected:
            return []
        taken = {
            track.match.detection
            for track in tracks
            if track.id and track.match.detection is not None
        }
        claims: dict[Detection, float] = {}
        for pair in pairs:
            if pair.track.id and pair.track.history.misses:
                claims[pair.detection] = max(pair.log_odds, claims.get(pair.detection, _NO_CLAIM))
        parts = lesser_parts(scan, taken)
        candidates: list[Tentative] = []
        for track, detection in detected:
            duplication, occlusion = redundancy(detection, scan, taken)
            features = {
                "score": track.history.score,
                "birth_rarity": self._rates.birth_rarity,
                "wait": math.log(clamp(scan.interval / _PROMPT, 1.0, _LONGEST_WAIT)),
                "claimed": 1 - min(claims.get(detection, _NO_CLAIM), 0.0) / _NO_CLAIM,
            }
            is_spare = duplication >= SAME_BOX or detection in parts
            candidates.append(Tentative(track, is_spare, occlusion, features))
        return candidates

    def confirm(self, candidates: list[Tentative], scan: Scan) -> list[Track]:
        """Those whose track score has added up, or whose odds are good already."""
        confirmed: list[Track] = []
        for candidate in candidates:
            track, features = candidate.track, candidate.features
            if track.status.confirmed_at < scan.time:  # and it still waits for its id
                confirmed.append(track)
                continue
            track.status.track_score += self._gain(
                track.history.score, candidate.occlusion, scan.interval
            )
            is_proven = track.status.track_score >= self._patience(track) * self._needed - _ROUNDING
            # A convincing track is credited with one more detection, at a score of 1.
            credited = track.status.track_score + 1 - self._birth_score
            is_likely = (
                credited >= self._needed - _ROUNDING and self._confirm.log_odds(features) > 0
            )
            if not (is_proven or is_likely) or candidate.is_spare:
                continue
            if track.status.existence >= LIKELY:
                track.status.confirmed_at = scan.time
                confirmed.append(track)
            elif not track.status.is_held_back:
                # It still counts as a birth: how busy a scene is sets how soon others are believed.
                track.status.is_held_back = True
                self._rates.count_births(1)
        return confirmed

    def _gain(self, score: float, occlusion: float, interval: float) -> float:
        excess = score - self._birth_score
        gain = max(excess - _EXPLAINED * occlusion, _LEAST_GAIN * excess)
        return gain * math.sqrt(clamp(interval / SLOW_DETECTOR, 1.0, _MOST_SCANS))

    def _patience(self, track: Track) -> float:
        """The more clutter there is, the longer a track that is not certain has to last."""
        if track.history.score >= 1:
            return 1.0
        return clamp(math.exp(-self._rates.persistence), 1.0, _MOST_PATIENCE)
