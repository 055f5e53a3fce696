"""The innovation that the tracks share, which is the camera's: its motion, or its pose's error."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.association.gating import Pair
from mot_tracker.core.box import Box
from mot_tracker.core.calibration.camera_shake import CameraShake
from mot_tracker.core.calibration.fading import Mean
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.kalman import State
from mot_tracker.core.numbers import clamp, length, median, square
from mot_tracker.core.scan import Scan
from mot_tracker.core.tolerances import SHORTEST_INTERVAL, SIGNIFICANT_SQUARED, STEADY_HITS
from mot_tracker.core.track import Track

_FEWEST: Final = 3  # tracks; two may well walk together
_LONGEST_INTERVAL: Final = 0.4  # s that one scan stands for in what is learned
_NEGLIGIBLE: Final = 0.05  # squared deviations, over all tracks
_CLOSE: Final = 0.25  # of a side
_JOLT_VOTERS: Final = 12  # tracks; this and the next bound the cost
_JOLT_DETECTIONS: Final = 100
_JOLT_SIZE: Final = 0.2  # the log of sides, within which a detection may be a track's
_JOLT_MAJORITY: Final = 0.6  # of the voters


class _SharedError(Mutable):
    """The shared error along one axis."""

    def __init__(self, variance: Mean) -> None:
        self.variance = variance
        self.value = 0.0
        self.evidence = 0.0  # its square, in deviations

    def estimate(
        self, errors: list[float], variances: list[float], seconds: float, jitter: float | None
    ) -> None:
        middle = median(errors)
        total, weighted, total_squares, weighted_squares = 0.0, 0.0, 0.0, 0.0
        for index, error in enumerate(errors):
            weight = 1 / (variances[index] + (error - middle) * (error - middle) / 2)
            total += weight
            weighted += weight * error
            total_squares += weight * weight
            weighted_squares += weight * error * weight * error
        # Products of different tracks' errors: what each does alone cancels out.
        if square(total) > total_squares:
            covariance = (square(weighted) - weighted_squares) / (square(total) - total_squares)
            self.variance.add(covariance, seconds)
        mean = weighted / total
        if jitter is None:
            expected = max(
                max(self.variance.value, square(mean) - SIGNIFICANT_SQUARED / total), 0.0
            )
        else:  # a rough pose may be right, and tracks may well move together: it takes both
            expected = clamp(self.variance.value, 0.0, jitter)
        self.value = mean * expected / (expected + 1 / total)
        self.evidence = square(self.value) * total


class SharedMotion(Mutable):
    def __init__(self, shake: CameraShake) -> None:
        self._shake = shake
        self._x = _SharedError(shake.shared_x)
        self._y = _SharedError(shake.shared_y)

    def compensate(
        self, tracks: list[Track], pairs: list[Pair], scan: Scan, jitter: tuple[float, float] | None
    ) -> bool:
        """Move all tracks by it. True if that was so far that they have to be matched anew.

        A pose has told of the motion already, up to its `jitter`, in px^2.
        """
        x, y, seconds = self._x, self._y, min(scan.interval, _LONGEST_INTERVAL)
        last_x, last_y, x.value, y.value = x.value, y.value, 0.0, 0.0
        steady = [track for track in tracks if _is_steady(track)]
        chosen = [pair for pair in pairs if pair.is_chosen and _is_steady(pair.track)]
        if len(steady) < _FEWEST:
            return False
        if jitter is None and 3 * len([p for p in chosen if _is_close(p)]) < len(steady):
            jolt = _jolt([track.state.box for track in steady[:_JOLT_VOTERS]], scan)
            if jolt is not None:
                x.variance.add(square(jolt[0]), seconds)
                y.variance.add(square(jolt[1]), seconds)
                _move(tracks, jolt[0], jolt[1], 0.0, scan.time)
                return True
        if len(chosen) < _FEWEST:
            return False

        errors = [pair.box.x - pair.expected.box.x for pair in chosen]
        variances = [pair.expected.x_noise for pair in chosen]
        x.estimate(errors, variances, seconds, None if jitter is None else jitter[0])
        errors = [pair.box.y - pair.expected.box.y for pair in chosen]
        variances = [pair.expected.y_noise for pair in chosen]
        y.estimate(errors, variances, seconds, None if jitter is None else jitter[1])
        self._learn_persistence(last_x, last_y, seconds)
        if x.evidence + y.evidence < _NEGLIGIBLE:
            return False
        rate = (
            self._shake.persistence / max(scan.interval, SHORTEST_INTERVAL)
            if jitter is None
            else 0.0
        )
        _move(tracks, x.value, y.value, rate, scan.time)
        return x.evidence + y.evidence > len(chosen) / 2

    def _learn_persistence(self, last_x: float, last_y: float, seconds: float) -> None:
        """It rises while one shift continues the last, and falls while they undo each other."""
        x, y = self._x.value, self._y.value
        squares = x * x + y * y + last_x * last_x + last_y * last_y
        if squares > 0:
            agreement = 2 * (x * last_x + y * last_y) / squares
            self._shake.note_agreement(seconds * agreement / 2)


def _is_steady(track: Track) -> bool:
    return not track.history.misses and track.history.hits >= STEADY_HITS


def _is_close(pair: Pair) -> bool:
    box, found = pair.expected.box, pair.box
    return abs(found.x - box.x) < _CLOSE * box.width and abs(found.y - box.y) < _CLOSE * box.height


def _move(tracks: list[Track], x: float, y: float, rate: float, time: float) -> None:
    """Shift every track, and speed it up by `rate` (1/s) times the shift."""
    for track in tracks:
        state = track.state
        track.state = State(state.x.shifted(x, 0.0, rate * x), state.y.shifted(y, 0.0, rate * y))
        sudden = 1 - rate * (time - track.history.detected_at)
        track.dynamics.push(rate * x, rate * y)
        track.dynamics.carry(sudden * x, sudden * y, 0.0, 0.0)


class _Offer:
    """The shift that would put one track on one detection."""

    def __init__(self, voter: int, box: Box, found: Box) -> None:
        self.voter = voter
        self.box = box
        self.x = found.x - box.x
        self.y = found.y - box.y

    def agrees_with(self, other: _Offer) -> bool:
        return (
            abs(self.x - other.x) < _CLOSE * self.box.width
            and abs(self.y - other.y) < _CLOSE * self.box.height
        )


def _jolt(boxes: list[Box], scan: Scan) -> tuple[float, float] | None:
    """The one shift that puts most of the boxes on detections of their size, if there is one."""
    if not _FEWEST <= len(scan.detections) <= _JOLT_DETECTIONS:
        return None
    offers = [
        _Offer(voter, box, detection.box)
        for voter, box in enumerate(boxes)
        for detection in scan.detections
        if abs(math.log(box.width / detection.box.width)) < _JOLT_SIZE
        and abs(math.log(box.height / detection.box.height)) < _JOLT_SIZE
    ]
    best: list[_Offer] = []
    shortest = math.inf
    for offer in offers:
        agreeing, way = [one for one in offers if one.agrees_with(offer)], length(offer.x, offer.y)
        if len(agreeing) > len(best) or (len(agreeing) == len(best) and way < shortest):
            best, shortest = agreeing, way
    if len({offer.voter for offer in best}) < max(float(_FEWEST), _JOLT_MAJORITY * len(boxes)):
        return None
    return sum([one.x for one in best]) / len(best), sum([one.y for one in best]) / len(best)
