"""Which tracks are shown: the detected ones, and lost ones while they are well located."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import overlap
from mot_tracker.core.calibration.rates import Rates
from mot_tracker.core.calibration.view import View
from mot_tracker.core.classifier import Classifier, Features
from mot_tracker.core.copying import Mutable
from mot_tracker.core.lifecycle.existence import DOUBTFUL
from mot_tracker.core.neighbours import BoxIndex
from mot_tracker.core.numbers import square
from mot_tracker.core.track import Track, by_place

_CHECKED: Final = 0.5  # s that may pass between two looks at a track that only the image follows
_IN_VIEW: Final = 0.5  # an undetected track is hidden once less of it is in the image
_PROBATION: Final = 0.4  # s of detections in a row, after which a doubtful track is shown again
_LEAST_SPREAD: Final = 1e-3  # sizes^2; a smaller one is no likelier to be on its target


class Coasting(Mutable):
    def __init__(self, longest: float, weights: dict[str, float], rates: Rates, view: View) -> None:
        self._longest = longest
        self._coast = Classifier("coast", weights)
        self._rates = rates
        self._view = view

    def candidates(self, tracks: list[Track], time: float) -> dict[Track, Features]:
        """The lost tracks that may be shown, with the features of being on their target."""
        lost = [track for track in tracks if track.history.misses and self._may_coast(track, time)]
        if not lost:
            return {}
        present = by_place([track for track in tracks if not track.history.misses])
        return {track: self._features(track, present) for track in lost}

    def judge(self, tracks: list[Track], candidates: dict[Track, Features]) -> None:
        """Only a scan is news of a lost track, so the verdict holds until the next."""
        for track in tracks:
            if track.history.misses:
                is_located = track in candidates and self._coast.log_odds(candidates[track]) > 0
                track.status.is_shown = is_located and (
                    track.status.is_shown or track.status.existence >= DOUBTFUL
                )

    def show(self, tracks: list[Track], time: float) -> None:
        for track in tracks:
            if track.history.misses:
                is_shown = track.status.is_shown and self._may_coast(track, time)
            else:
                is_shown = track.status.is_shown or _may_appear(track)
            if is_shown and track.history.detected_at < time:
                is_shown = self._is_followed(track, time)
            track.status.is_shown = is_shown and track.id > 0

    def _may_coast(self, track: Track, time: float) -> bool:
        return (
            track.id > 0
            and not track.drift.is_out_of_view
            and time - track.history.detected_at <= self._longest
        )

    def _is_followed(self, track: Track, time: float) -> bool:
        if track.drift.is_out_of_view or time - track.status.followed_at > self._longest + _CHECKED:
            return False
        view = self._view
        # A box that the detector itself puts outside the image stays.
        return (
            view.size is None
            or view.share_within(track.state.box) >= _IN_VIEW
            or view.share_within(track.history.detected_box) < _IN_VIEW
        )

    def _features(self, track: Track, present: BoxIndex[Track]) -> Features:
        x, y, box, covered = track.state.x, track.state.y, track.state.box, 0.0
        for other in present.touching(box):
            covered += overlap(box, other.state.box)
        spread = x.centre_variance / square(x.size) + y.centre_variance / square(y.size)
        return {
            "uncertainty": math.log(spread + _LEAST_SPREAD) / 2,
            "occlusion": min(covered / box.area, 1.0),
            "outside": 1 - self._view.share_within(box),
            "images": 0.0 if track.appearance.colours is None else 1.0,
            "score_ratio": self._rates.scores.log_ratio(track.history.mean_score),
        }


def _may_appear(track: Track) -> bool:
    """It takes more to appear than to stay, so that a doubtful track does not blink."""
    if track.match.detection is None:  # only a scan is news
        return track.status.existence >= DOUBTFUL and track.status.duplicate_time == 0
    return (
        track.status.existence >= DOUBTFUL
        or track.history.detected_at - track.history.found_at >= _PROBATION
    )
