"""Learn each track's noise, and the stream's usual one, starting from the settings."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.dynamics import Dynamics, Noise, error_inflation
from mot_tracker.core.motion.model_bank import Bank, Estimate, Pool
from mot_tracker.core.numbers import clamp, length, square
from mot_tracker.core.scan import QUICK_DETECTOR, Scan
from mot_tracker.core.settings import MotionSettings
from mot_tracker.core.track import Track

_SETTINGS_WEIGHT: Final = 5.0  # detections that the settings are worth
_CALMEST: Final = 4.0  # log variance below the settings; a target that has stood may yet move
_NEW_MOTION: Final = 0.06  # sizes; over less, a step shows only the detector's error
_LONGEST_PAUSE: Final = 2 * QUICK_DETECTOR  # s between samples
_STEADY_TIME: Final = 0.3  # s over which a velocity is averaged,
_STEADY_WAY: Final = 0.45  # or sizes, if it covers those sooner
_TRADED: Final = 1.5  # log variance by which acceleration may give way to wander for that
_FASTEST_GROWTH: Final = 4.0  # 1/s; a quarter of a second before a collision
_SLOWEST: Final = 1e-3  # sizes/s; stands in for 0
_SHORTEST_GAP: Final = 1e-3  # s; likewise
_POOL_MEMORY: Final = 2.0  # s
_POOL_PRIOR: Final = 10.0  # detections
_EXPERIENCE_MEMORY: Final = 10.0  # s, so that an empty scene returns to the settings
_MOST_POOL_SHARE: Final = 0.2  # by the time passed, in one sample
_LEAST_SHARE: Final = 0.1  # of a sample, in a track's error and in the usual noise
_ERROR_PRIOR: Final = 3  # detections that a new track's error is worth
_LEAST_SPEED_SHARE: Final = 0.02
_TINY: Final = 1e-300  # a variance of 0, where its log is needed


class AdaptiveNoise(Mutable):
    def __init__(self, settings: MotionSettings, time: float = 0.0) -> None:
        self._is_adaptive = settings.adaptive
        self.configured_x = _configured(settings, 1.0)
        self.configured_y = _configured(settings, settings.vertical)
        self.usual_x = self.configured_x
        self.usual_y = self.configured_y
        self.pause = 0.0  # s in which the usual target shows nothing new
        centre, size = self.usual_x.centre_error, self.usual_x.size_error
        self._pools = [Pool(centre, False), Pool(centre, False), Pool(size, True), Pool(size, True)]
        self._learned_at = time
        self._experience = 0.0  # recent detections learned from
        self._speed = 0.0  # usual, in sizes/s
        self._samples = 0

    def new_dynamics(self, box: Box, vx: float, vy: float, score: float, time: float) -> Dynamics:
        """A new track starts from what the others have shown."""
        x, y, width, height = self._pools
        noise = error_inflation(score)
        banks = [
            Bank(x, box.x, vx, noise),
            Bank(y, box.y, vy, noise),
            Bank(width, box.width, 0.0, noise),
            Bank(height, box.height, 0.0, noise),
        ]
        return Dynamics(self.usual_x, self.usual_y, banks, time)

    def learn(self, tracks: list[Track], scan: Scan) -> None:
        if not self._is_adaptive or scan.time - self._learned_at < self.pause:
            return
        sampled: list[Dynamics] = []
        boxes: list[Box] = []
        whole: list[Dynamics] = []
        for track in tracks:
            detection, measurement = track.detection, track.measurement
            if detection is not None and measurement is not None:
                noise = error_inflation(detection.score, detection.occlusion)
                _update_banks(track.dynamics, measurement.box, noise, detection.is_truncated, scan)
                sampled.append(track.dynamics)
                boxes.append(measurement.box)
                if not detection.is_truncated:
                    whole.append(track.dynamics)
        if sampled:
            self._pool(whole, scan.time - self._learned_at)
            self._learned_at = scan.time
            self._estimate(sampled, boxes)

    def learned(self) -> dict[str, float]:
        """What is usual in this stream, as the `motion` settings that would say the same."""
        x, y = self.usual_x, self.usual_y
        return {
            "acceleration": math.sqrt(x.acceleration),
            "vertical": math.sqrt(y.acceleration / x.acceleration),
            "wander": math.sqrt(x.wander),
            "growth": (math.sqrt(x.growth) + math.sqrt(y.growth)) / 2,
            "detection_noise": (math.sqrt(x.centre_error) + math.sqrt(y.centre_error)) / 2,
        }

    def _pool(self, whole: list[Dynamics], gap: float) -> None:
        self._experience = self._experience * math.exp(-gap / _EXPERIENCE_MEMORY) + len(whole)
        if whole:
            by_count = len(whole) / (self._experience + _POOL_PRIOR)
            share = max(by_count, min(gap / _POOL_MEMORY, _MOST_POOL_SHARE))
            self._pools[0].learn([dynamics.x for dynamics in whole], share)
            self._pools[1].learn([dynamics.y for dynamics in whole], share)
            self._pools[2].learn([dynamics.width for dynamics in whole], share)
            self._pools[3].learn([dynamics.height for dynamics in whole], share)

    def _estimate(self, sampled: list[Dynamics], boxes: list[Box]) -> None:
        across = [dynamics.x.estimate(self._pools[0]) for dynamics in sampled]
        down = [dynamics.y.estimate(self._pools[1]) for dynamics in sampled]
        speed = 0.0
        for index, box in enumerate(boxes):
            speed += length(across[index].rate, down[index].rate) / box.side / len(sampled)
        self._samples += 1
        self._speed += max(1 / (self._samples + 1), _LEAST_SPEED_SHARE) * (speed - self._speed)
        self.pause = min(_LONGEST_PAUSE, _NEW_MOTION / max(self._speed, _SLOWEST))
        span = min(_STEADY_TIME, _STEADY_WAY / max(self._speed, _SLOWEST))
        trust = self._experience / (self._experience + _SETTINGS_WEIGHT)

        for index, dynamics in enumerate(sampled):
            x, y, box = across[index], down[index], boxes[index]
            width = dynamics.width.estimate(self._pools[2])
            height = dynamics.height.estimate(self._pools[3])
            dynamics.noise_x = _noise_from(x, width, span, self.configured_x, trust)
            dynamics.noise_y = _noise_from(y, height, span, self.configured_y, trust)
            if self.configured_x.growth > _TINY:
                dynamics.width_rate = _growth(width.rate / box.width)
                dynamics.height_rate = _growth(height.rate / box.height)
        share = max(_LEAST_SHARE, 1 - trust)
        self.usual_x = _towards(self.usual_x, [one.noise_x for one in sampled], share)
        self.usual_y = _towards(self.usual_y, [one.noise_y for one in sampled], share)


def _configured(settings: MotionSettings, liveliness: float) -> Noise:
    error = square(settings.detection_noise)
    return Noise(
        max(square(settings.wander * liveliness), _TINY),
        max(square(settings.growth), _TINY),
        max(square(settings.acceleration * liveliness), _TINY),
        error,
        2 * error,  # a side has two edges, and a centre averages them
    )


def _update_banks(
    dynamics: Dynamics, box: Box, noise: float, is_truncated: bool, scan: Scan
) -> None:
    gap, share = max(scan.time - dynamics.learned_at, _SHORTEST_GAP), 0.0
    dynamics.learned_at = scan.time
    if not is_truncated:
        dynamics.samples += 1
        share = max(1 / (dynamics.samples + _ERROR_PRIOR), _LEAST_SHARE)
    scale_x, scale_y = box.scale_x, box.scale_y
    dynamics.x.update(box.x, scale_x, gap, noise, share)
    dynamics.y.update(box.y, scale_y, gap, noise, share)
    dynamics.width.update(box.width, scale_x, gap, noise, share)
    dynamics.height.update(box.height, scale_y, gap, noise, share)


def _noise_from(centre: Estimate, size: Estimate, span: float, prior: Noise, trust: float) -> Noise:
    # The likeliest model turns with every swing of a limb, and with one box that belongs to a
    # neighbour. Only a velocity averaged over `span` seconds carries a target through a crossing.
    steady = centre.log_acceleration + 2 * math.log(span)
    log_wander = max(centre.log_wander, steady - _TRADED)
    log_acceleration = centre.log_acceleration + min(log_wander - steady, 0.0)
    return Noise(
        _blend(log_wander, prior.wander, trust, _CALMEST),
        _blend(size.log_wander, prior.growth, trust, _CALMEST),
        _blend(log_acceleration, prior.acceleration, trust, _CALMEST),
        _blend(centre.log_error, prior.centre_error, trust, math.inf),
        _blend(size.log_error, prior.size_error, trust, math.inf),
    )


def _blend(log_found: float, prior: float, trust: float, most_below: float) -> float:
    """A geometric mean. What is configured as zero stays so: a size that may not grow, for one."""
    if prior <= _TINY:
        return prior
    return prior * math.exp(max(trust * (log_found - math.log(prior)), -most_below))


def _growth(rate: float) -> float:
    return clamp(rate, -_FASTEST_GROWTH, _FASTEST_GROWTH)


def _towards(usual: Noise, found: list[Noise], share: float) -> Noise:
    """Move each variance by `share` towards the geometric mean of those found."""
    wander, growth, acceleration, centre_error, size_error = 0.0, 0.0, 0.0, 0.0, 0.0
    for noise in found:
        wander += math.log(noise.wander / usual.wander)
        growth += math.log(noise.growth / usual.growth)
        acceleration += math.log(noise.acceleration / usual.acceleration)
        centre_error += math.log(noise.centre_error / usual.centre_error)
        size_error += math.log(noise.size_error / usual.size_error)
    step = share / len(found)
    return Noise(
        usual.wander * math.exp(step * wander),
        usual.growth * math.exp(step * growth),
        usual.acceleration * math.exp(step * acceleration),
        usual.centre_error * math.exp(step * centre_error),
        usual.size_error * math.exp(step * size_error),
    )
