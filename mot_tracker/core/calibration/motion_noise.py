"""Learn each track's noise, and the stream's usual one, starting from the settings."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.box import Box
from mot_tracker.core.calibration.fading import Memories, Memory
from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.dynamics import Dynamics, Noise, error_inflation
from mot_tracker.core.motion.model_bank import MODELS, Bank, Estimate, Pool
from mot_tracker.core.numbers import clamp, length, square
from mot_tracker.core.scan import QUICK_DETECTOR, Scan
from mot_tracker.core.settings import MotionSettings
from mot_tracker.core.track import Track

_SETTINGS_WEIGHT: Final = 5.0  # detections that the settings are worth
_CALMEST: Final = 4.0  # the most that a log variance falls below the settings
_NEW_MOTION: Final = 0.06  # sizes; over less, a step shows only the detector's error
_LONGEST_PAUSE: Final = 2 * QUICK_DETECTOR  # s between samples
# A velocity is averaged over this time or this way, whichever ends sooner.
_STEADY_TIME: Final = 0.3  # s
_STEADY_WAY: Final = 0.45  # sizes
# The most by which acceleration noise is replaced with position noise, as a log variance.
_TRADED: Final = 1.5
_FASTEST_GROWTH: Final = 4.0  # 1/s; a quarter of a second before a collision
_SLOWEST: Final = 1e-3  # sizes/s; stands in for 0
_SHORTEST_GAP: Final = 1e-3  # s; likewise
_POOL_PRIOR: Final = 10.0  # detections
_LEAST_SHARE: Final = 0.1  # of a sample, in a track's error
_ERROR_PRIOR: Final = 3  # detections that a new track's error is worth
_TINY: Final = 1e-300  # a variance of 0, where its log is needed


class _PoolMeans(Mutable):
    """The means over the stream from which one coordinate's `Pool` is filled."""

    def __init__(self, memory: Memory, is_size: bool) -> None:
        self._pool = Pool(1.0, is_size)
        self._log_likelihoods = [memory.mean(0.0, _POOL_PRIOR) for _ in MODELS]
        self._log_errors = [memory.mean(0.0, _POOL_PRIOR) for _ in MODELS]

    def add(self, bank: Bank) -> None:
        for index, member in enumerate(bank.filters):
            self._log_likelihoods[index].add(member.log_likelihood, 1.0)
            self._log_errors[index].add(member.log_error, 1.0)

    def pool(self, configured_error: float) -> Pool:
        log_error = math.log(configured_error)
        for index, mean in enumerate(self._log_errors):
            mean.prior = log_error
            self._pool.log_errors[index] = mean.value
            self._pool.log_likelihoods[index] = self._log_likelihoods[index].value
        return self._pool


class _UsualNoise(Mutable):
    """The geometric mean of the tracks' noise along one axis."""

    def __init__(self, memory: Memory) -> None:
        self._logs = [memory.mean(0.0, _SETTINGS_WEIGHT) for _ in range(5)]

    def add(self, noise: Noise) -> None:
        wander, growth, acceleration, centre_error, size_error = self._logs
        wander.add(math.log(noise.wander), 1.0)
        growth.add(math.log(noise.growth), 1.0)
        acceleration.add(math.log(noise.acceleration), 1.0)
        centre_error.add(math.log(noise.centre_error), 1.0)
        size_error.add(math.log(noise.size_error), 1.0)

    def noise(self, prior: Noise, calm_share: float) -> Noise:
        """Of motion that is calmer than the prior, only `calm_share` counts."""
        return Noise(
            self._variance(0, prior.wander, calm_share),
            self._variance(1, prior.growth, calm_share),
            self._variance(2, prior.acceleration, calm_share),
            self._variance(3, prior.centre_error, 1.0),
            self._variance(4, prior.size_error, 1.0),
        )

    def _variance(self, index: int, prior: float, calm_share: float) -> float:
        mean = self._logs[index]
        mean.prior = math.log(prior)
        return _blend(mean.value, prior, calm_share if mean.value < mean.prior else 1.0, math.inf)


class MotionNoise(Mutable):
    def __init__(self, settings: MotionSettings, memories: Memories) -> None:
        memory = memories.motion
        self._is_adaptive = settings.adaptive
        self.configured_x = _configured(settings, 1.0)
        self.configured_y = _configured(settings, settings.vertical)
        self._usual_x = _UsualNoise(memory)
        self._usual_y = _UsualNoise(memory)
        self._pool_means = [_PoolMeans(memory, is_size) for is_size in (False, False, True, True)]
        self._speed = memory.mean(0.0, 1.0)  # of the usual target, in sizes/s
        self._objects = memory.mean(0.0, 1.0)  # that a sample holds
        self._experience = memories.scene.count()  # the detections learned from
        self._sampled_at = -math.inf

    def configure(self, settings: MotionSettings) -> None:
        self._is_adaptive = settings.adaptive
        self.configured_x = _configured(settings, 1.0)
        self.configured_y = _configured(settings, settings.vertical)

    @property
    def pause(self) -> float:
        """The seconds in which the usual target shows nothing new."""
        if not self._is_adaptive or self._experience.value < 0.5:
            return 0.0
        return min(_LONGEST_PAUSE, _NEW_MOTION / max(self._speed.value, _SLOWEST))

    def usual(self) -> tuple[Noise, Noise]:
        """The noise of this stream's usual track, along x and y."""
        return self._usual(1.0)

    def new_dynamics(self, box: Box, vx: float, vy: float, score: float, time: float) -> Dynamics:
        """A new track starts from what the others have shown. One that stands says little."""
        x, y, width, height = self._pools()
        noise, objects = error_inflation(score), self._objects.value
        banks = [
            Bank(x, box.x, vx, noise),
            Bank(y, box.y, vy, noise),
            Bank(width, box.width, 0.0, noise),
            Bank(height, box.height, 0.0, noise),
        ]
        noise_x, noise_y = self._usual(objects / (objects + 1))
        return Dynamics(noise_x, noise_y, banks, time)

    def learn(self, tracks: list[Track], scan: Scan) -> None:
        if not self._is_adaptive:
            for track in tracks:  # the settings may have changed
                track.dynamics.noise_x, track.dynamics.noise_y = self._usual(1.0)
            return
        if scan.time - self._sampled_at < self.pause:
            return
        sampled: list[Dynamics] = []
        boxes: list[Box] = []
        for track in tracks:
            detection, measurement = track.match.detection, track.match.measurement
            if detection is not None and measurement is not None:
                noise = error_inflation(detection.score, detection.occlusion)
                _update_banks(track.dynamics, measurement.box, noise, detection.is_truncated, scan)
                sampled.append(track.dynamics)
                boxes.append(measurement.box)
                if not detection.is_truncated:
                    self._add_to_pools(track.dynamics)
        if sampled:
            self._sampled_at = scan.time
            self._estimate(sampled, boxes)

    def learned(self) -> dict[str, float]:
        """What is usual in this stream, as the `motion` settings that would say the same."""
        x, y = self.usual()
        return {
            "acceleration": math.sqrt(x.acceleration),
            "vertical": math.sqrt(y.acceleration / x.acceleration),
            "wander": math.sqrt(x.wander),
            "growth": (math.sqrt(x.growth) + math.sqrt(y.growth)) / 2,
            "detection_noise": (math.sqrt(x.centre_error) + math.sqrt(y.centre_error)) / 2,
        }

    def _usual(self, calm_share: float) -> tuple[Noise, Noise]:
        x, y = self.configured_x, self.configured_y
        if not self._is_adaptive:
            return x, y
        return self._usual_x.noise(x, calm_share), self._usual_y.noise(y, calm_share)

    def _pools(self) -> list[Pool]:
        x, y, width, height = self._pool_means
        centre, size = self.configured_x.centre_error, self.configured_x.size_error
        return [x.pool(centre), y.pool(centre), width.pool(size), height.pool(size)]

    def _add_to_pools(self, dynamics: Dynamics) -> None:
        self._experience.value += 1
        x, y, width, height = self._pool_means
        x.add(dynamics.x)
        y.add(dynamics.y)
        width.add(dynamics.width)
        height.add(dynamics.height)

    def _estimate(self, sampled: list[Dynamics], boxes: list[Box]) -> None:
        pools = self._pools()
        across = [dynamics.x.estimate(pools[0]) for dynamics in sampled]
        down = [dynamics.y.estimate(pools[1]) for dynamics in sampled]
        for index, box in enumerate(boxes):
            speed = length(across[index].rate, down[index].rate) / box.side
            self._speed.add(speed, 1 / len(sampled))
        self._objects.add(float(len(sampled)), 1.0)
        span = min(_STEADY_TIME, _STEADY_WAY / max(self._speed.value, _SLOWEST))
        trust = self._experience.value / (self._experience.value + _SETTINGS_WEIGHT)

        for index, dynamics in enumerate(sampled):
            x, y, box = across[index], down[index], boxes[index]
            width, height = dynamics.width.estimate(pools[2]), dynamics.height.estimate(pools[3])
            dynamics.noise_x = _noise_from(x, width, span, self.configured_x, trust)
            dynamics.noise_y = _noise_from(y, height, span, self.configured_y, trust)
            if self.configured_x.growth > _TINY:
                dynamics.width_rate = _growth(width.rate / box.width)
                dynamics.height_rate = _growth(height.rate / box.height)
            self._usual_x.add(dynamics.noise_x)
            self._usual_y.add(dynamics.noise_y)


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
