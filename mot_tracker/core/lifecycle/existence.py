"""The probability that a track is on a real object, rather than on clutter.

It falls with how much more often than the stream's best boxes the track is expected to be lost:
by its class and score, by its own record, and by how far it only repeats a better box.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import iou
from mot_tracker.core.calibration.reliability import Reliability, grade_of
from mot_tracker.core.copying import Mutable
from mot_tracker.core.numbers import clamp
from mot_tracker.core.scan import CREDIBLE_SCORE, Detection, Scan
from mot_tracker.core.track import Track

LIKELY: Final = 0.5  # from which a track may be confirmed and shown
DOUBTFUL: Final = 0.25  # below which one that has been hidden has to prove itself again
_EVEN_ODDS: Final = 1.0  # the log of the excess of losses at which clutter is as likely
_CLUTTERED: Final = 0.15  # a share of clutter; a class with less is believed the more
_OWN_PRIOR: Final = 0.5  # losses; so few, since objects of one class and score differ widely
_UNRELIABLE: Final = 2.0  # the factor from which a box that overlaps a better one is suspect
# Waiting costs more behind a slower detector, so its boxes are believed sooner.
_USUAL_INTERVAL: Final = 0.1  # s between scans
_PER_SLOWNESS: Final = 1.5  # the power of the interval by which the odds grow
_CONFIDENT: Final = 0.8  # a score that is taken at its word if the box is alone
_APART: Final = 0.02  # IoU
_MANY: Final = 10  # boxes in the first scan; fewer were chosen with care, or do little harm
_BEST_FEW: Final = 3  # boxes of the first scan, which show the detector's range
_FAR_BELOW: Final = 2  # grades under those, from which an overlapping box waits for the second
_SURE: Final = 20.0  # log odds


class Existence(Mutable):
    def __init__(self, reliability: Reliability) -> None:
        self.reliability = reliability

    def update(self, tracks: list[Track], scan: Scan) -> None:
        """Of the tracks that have a detection of their own."""
        slowness = _PER_SLOWNESS * math.log(max(scan.interval / _USUAL_INTERVAL, 1.0))
        priors: dict[str, float] = {}
        for track in tracks:
            detection, label = track.match.own_detection, track.label
            if detection is not None:
                if label not in priors:
                    share = self.reliability.clutter_share(label)
                    priors[label] = _EVEN_ODDS + slowness + math.log(max(_CLUTTERED / share, 1.0))
                log_odds = priors[label] - self._log_excess(track, detection, scan)
                track.status.existence = 1 / (1 + math.exp(-clamp(log_odds, -_SURE, _SURE)))

    def _log_excess(self, track: Track, detection: Detection, scan: Scan) -> float:
        rate = self.reliability.loss_rate(track.label, grade_of(detection.score))
        factor = rate / self.reliability.least_loss_rate
        own = (_OWN_PRIOR + track.status.losses) / (_OWN_PRIOR + track.status.expected_losses)
        if factor < _UNRELIABLE or detection.given_score >= 1:
            return math.log(factor * min(own, 1.0))
        repeated, touches = 0.0, False
        for other in scan.touching(detection.box):
            if other is not detection:
                shared = iou(detection.box, other.box)
                touches = touches or (shared > _APART and other.score >= CREDIBLE_SCORE)
                if other.label == detection.label and other.score >= detection.score:
                    repeated = max(repeated, shared)
        if not touches and self._is_credible(detection):
            return min(math.log(factor * own), 0.0)
        return math.log(factor * own) + repeated

    def _is_credible(self, detection: Detection) -> bool:
        """Whether a box that is alone is taken at its word, whatever other classes have done."""
        if detection.score >= _CONFIDENT:
            return True
        has_failed = self.reliability.has_failed(detection.label, grade_of(detection.score))
        return detection.score >= CREDIBLE_SCORE and not has_failed


def confident_at_first(tracks: list[Track], scan: Scan) -> list[Track]:
    """Those that the first scan shows at once, when nothing has been learned yet."""
    best = sorted([track.history.score for track in tracks])[-_BEST_FEW:]
    if len(tracks) < _MANY or best[-1] < CREDIBLE_SCORE:
        return list(tracks)
    usual, confident = grade_of(best[0]), []
    for track in tracks:
        is_weak = grade_of(track.history.score) <= usual - _FAR_BELOW
        if track.history.score >= CREDIBLE_SCORE and not (is_weak and _touches_better(track, scan)):
            confident.append(track)
    return confident


def _touches_better(track: Track, scan: Scan) -> bool:
    return any(
        other.score > track.history.score for other in scan.touching(track.history.detected_box)
    )
