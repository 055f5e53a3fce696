"""The swap check: after a close call between two tracks, decide who is who once they have parted.

While objects overlap, their boxes say little. What each was like before, set against what each is
like afterwards, says more. Only the two's differences count, so the camera may move meanwhile.
"""

from __future__ import annotations

import math
from typing import Any, Final

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.box import overlap
from mot_tracker.core.calibration.calibration import Calibration
from mot_tracker.core.classifier import Classifier, Features
from mot_tracker.core.copying import Immutable, Mutable
from mot_tracker.core.labels import labels_differ
from mot_tracker.core.motion.dynamics import Noise
from mot_tracker.core.motion.kalman import Axis
from mot_tracker.core.numbers import TAILS, square
from mot_tracker.core.scan import Detection
from mot_tracker.core.shape import FIRST_EDGE, PARTS, shape_of
from mot_tracker.core.tolerances import PARTED
from mot_tracker.core.track import Track

_PLAUSIBLE: Final = -1.0  # log odds of a pair
_CLOSE_CALL: Final = 4.0  # log odds by which a matching must beat the swapped one
_LONGEST: Final = 5.0  # s; later, nothing of the time before is telling
_MOST_OPEN: Final = 64  # bounds the cost
_PLACE_ERROR: Final = 0.1  # sizes, of the place where a close call began


class _Offset(Immutable):
    """The first track less the second along one axis, when their close call began."""

    def __init__(self, first: Axis, second: Axis, wander: float, acceleration: float) -> None:
        self.centre = first.centre - second.centre
        self.velocity = first.velocity - second.velocity
        self.centre_variance = first.centre_variance + second.centre_variance
        self.velocity_variance = first.velocity_variance + second.velocity_variance
        self.wander = wander  # by which those two grow in a second
        self.acceleration = acceleration

    def evidence(self, first: Axis, second: Axis, elapsed: float) -> tuple[float, float]:
        """Log odds that the two tracks did not swap: by their courses, and by their sides."""
        now, size = first.centre - second.centre, (first.size + second.size) / 2
        place = self.centre_variance + self.wander * elapsed + square(_PLACE_ERROR * size)
        drift = (self.velocity_variance + self.acceleration * elapsed / 3) * square(elapsed)
        return (
            _for_keeping(self.centre + elapsed * self.velocity, now, place + drift),
            _for_keeping(self.centre, now, place + square(size / 2)),
        )


class CloseCall(Mutable):
    def __init__(self, first: Track, second: Track, time: float) -> None:
        self.first = first
        self.second = second
        self.began = time
        self.margin = _CLOSE_CALL  # the least log odds by which the tracks' own matching has led
        one, other = first.state, second.state
        a, b = first.dynamics, second.dynamics
        self.x = _offset(one.x, other.x, a.noise_x, b.noise_x, one.box.side, other.box.side)
        self.y = _offset(one.y, other.y, a.noise_y, b.noise_y, one.box.side, other.box.side)
        self.usual_shape = _difference(first.appearance.shape, second.appearance.shape)
        self.shape = _difference(shape_of(one.box), shape_of(other.box))
        self.colours: Any = None
        if first.appearance.colours is not None and second.appearance.colours is not None:
            self.colours = first.appearance.colours.signature - second.appearance.colours.signature

    def key(self) -> tuple[Track, Track]:
        return _ordered(self.first, self.second)


class SwapCheck(Mutable):
    def __init__(self, keep: Classifier, calibration: Calibration) -> None:
        self.open: list[CloseCall] = []
        self.keep = keep
        self._shapes = calibration.shapes
        self._embeddings = calibration.similarities.embeddings
        self._still_close: list[CloseCall] = []

    def note(self, tracks: list[Track], pairs: list[Pair], time: float) -> None:
        """Begin or prolong a close call wherever this scan's matching was one."""
        margins = _close_matchings(pairs)
        for key in _sharing_without_images(tracks):
            margins[key] = 0.0
        self._still_close = []
        if not margins:
            return
        known = {call.key(): call for call in self.open}
        for key, margin in margins.items():
            call, has_room = known.get(key), len(self.open) < _MOST_OPEN
            if call is None and has_room and not labels_differ(key[0].label, key[1].label):
                call = known[key] = CloseCall(key[0], key[1], time)
                self.open.append(call)
            if call is not None:
                call.margin = min(call.margin, margin)
                self._still_close.append(call)

    def parted(self, time: float) -> list[CloseCall]:
        """The close calls that can be decided now."""
        self.open = [
            call
            for call in self.open
            if time - call.began < _LONGEST
            and not (call.first.status.is_deleted or call.second.status.is_deleted)
        ]
        return [call for call in self.open if _have_parted(call) and call not in self._still_close]

    def decide(self, call: CloseCall, features: Features) -> None:
        self.open.remove(call)
        if self.keep.log_odds(features) + self._embedding_evidence(call) < 0:
            first, second = call.first, call.second
            first.swap_ids(second)
            for earlier in self.open:  # its objects have changed tracks since it began
                if earlier.began <= call.began:
                    earlier.first = _swapped(earlier.first, first, second)
                    earlier.second = _swapped(earlier.second, first, second)

    def _embedding_evidence(self, call: CloseCall) -> float:
        """Log odds that each detection goes with its own track's views from before the call."""
        total = 0.0
        for track in (call.first, call.second):
            for other in (call.first, call.second):
                views, detection = track.appearance.views[1], other.match.detection
                vector = None if detection is None else detection.embedding
                if views is None or vector is None or views.size != len(vector):
                    return 0.0
                log_ratio = self._embeddings.log_ratio(views, vector, call.began)
                total += log_ratio if other is track else -log_ratio
        return total

    def features(self, call: CloseCall, time: float) -> Features:
        """Of the log odds that each track is still on its own object."""
        first, second, elapsed = call.first.state, call.second.state, time - call.began
        x, y = (
            call.x.evidence(first.x, second.x, elapsed),
            call.y.evidence(first.y, second.y, elapsed),
        )
        width, height = (first.x.size + second.x.size) / 2, (first.y.size + second.y.size) / 2
        now, edge_weights = (
            _difference(shape_of(first.box), shape_of(second.box)),
            list(self._shapes.edge_weights),
        )
        shape, edges = 0.0, 0.0
        for part in range(PARTS):
            variance = 2 * self._shapes.variance(part, width, height)
            if part < FIRST_EDGE:
                shape += _for_keeping(call.usual_shape[part], now[part], variance)
            else:
                variance *= 1 + elapsed
                usual = _for_keeping(call.usual_shape[part], now[part], variance)
                last = _for_keeping(call.shape[part], now[part], variance)
                edges += edge_weights[part - FIRST_EDGE] * (usual + last) / 2
        return {
            "margin": call.margin,
            "course": x[0] + y[0],
            "side": x[1] + y[1],
            "shape": shape,
            "edges": edges,
            "colour": _colour_evidence(
                call.colours, call.first.match.detection, call.second.match.detection
            ),
        }


def _offset(a: Axis, b: Axis, of_a: Noise, of_b: Noise, side_a: float, side_b: float) -> _Offset:
    one, other = of_a.process(a.size * side_a, 1.0), of_b.process(b.size * side_b, 1.0)
    return _Offset(a, b, one[0] + other[0], one[2] + other[2])


def _difference(first: list[float], second: list[float]) -> list[float]:
    return [first[part] - second[part] for part in range(PARTS)]


def _for_keeping(expected: float, found: float, variance: float) -> float:
    """The log odds, with heavy tails, of a difference as found against its negative."""
    spread = TAILS * variance
    return math.log((spread + square(found + expected)) / (spread + square(found - expected)))


def _colour_evidence(before: Any, first: Detection | None, second: Detection | None) -> float:
    if before is None or first is None or second is None or first.colours is None:
        return 0.0
    return float(before.dot(first.colours - second.colours))


def _have_parted(call: CloseCall) -> bool:
    if call.first.match.own_detection is None or call.second.match.own_detection is None:
        return False
    first, second = call.first.state.box, call.second.state.box
    return overlap(first, second) < PARTED * min(first.area, second.area)


def _ordered(a: Track, b: Track) -> tuple[Track, Track]:
    return (a, b) if a.serial < b.serial else (b, a)


def _swapped(track: Track, a: Track, b: Track) -> Track:
    return b if track is a else a if track is b else track


def _close_matchings(pairs: list[Pair]) -> dict[tuple[Track, Track], float]:
    """The confirmed tracks that could nearly as well have had each other's detection, by margin."""
    margins: dict[tuple[Track, Track], float] = {}
    plausible = [pair for pair in pairs if pair.log_odds > _PLAUSIBLE and pair.track.id]
    held = {pair.detection: pair for pair in plausible if pair.is_chosen}
    odds: dict[tuple[Track, Detection], float] = {}
    # A swap that is nearly as good is so for at least one of the two.
    for bid in plausible:
        holding = held.get(bid.detection)
        if holding is None or holding is bid or holding.log_odds - bid.log_odds >= _CLOSE_CALL:
            continue
        margin, other = holding.log_odds - bid.log_odds, bid.track.match.own_detection
        if other is not None:
            odds = odds or {(pair.track, pair.detection): pair.log_odds for pair in plausible}
            margin += odds.get((bid.track, other), 0.0) - odds.get((holding.track, other), 0.0)
        if margin < _CLOSE_CALL:
            margins[_ordered(bid.track, holding.track)] = max(margin, 0.0)
    return margins


def _sharing_without_images(tracks: list[Track]) -> list[tuple[Track, Track]]:
    """In a shared box the filter keeps both readings alive itself, but only if images help it."""
    sharing = [
        track
        for track in tracks
        if track.match.shares_detection and track.appearance.colours is None
    ]
    sharing = sharing[:_MOST_OPEN]
    return [
        (first, second)
        for index, first in enumerate(sharing)
        for second in sharing[index + 1 :]
        if first.match.detection is second.match.detection
    ]
