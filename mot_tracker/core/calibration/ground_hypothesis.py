"""One account of how the ground and the detector's sizes differ from what was stated.

A box shows only the ratio of the camera's height to its object's. So the ground's height, its tilt
and the detector's bias are one Gaussian, and priors decide which of them a misfit is put down to.
"""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.copying import Immutable, Mutable
from mot_tracker.core.numbers import square
from mot_tracker.core.world.gaussian import independent, normal

RISE: Final = 0  # m by which the ground below the camera lies above the plane
AHEAD: Final = 1  # the slope of the ground ahead
RIGHT: Final = 2  # its slope to the right
BIAS: Final = 3  # by how much a class's height exceeds that of its boxes, relatively


class Mount(Immutable):
    """A prior on the ground. `rise` is in metres, and `height_error` relative."""

    def __init__(self, rise: float, rise_error: float, height_error: float, tilt: float) -> None:
        self.rise = rise
        self.rise_error = rise_error
        self.height_error = height_error
        self.tilt = tilt


class Foot:
    """Where an object ends below, seen from the camera, in the object's own heights."""

    def __init__(self, below: float, ahead: float, right: float, noise: float) -> None:
        self.below = below
        self.ahead = ahead
        self.right = right
        self.noise = noise  # the variance of `below`, with that of the ground's unevenness


class GroundHypothesis(Mutable):
    def __init__(
        self, share: float, mount: Mount, bias: float, bias_error: float, memory: Memory
    ) -> None:
        self.share = share  # its prior probability
        self.mount = mount
        self.weight = share  # its probability in this stream
        self.lead = 1.0  # a factor on its weight that lets the likeliest one decide a place
        self.evidence = memory.count()  # the log likelihood, less that of the best
        self.error = independent([0.0, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 0.0])
        self._means = [mount.rise, 0.0, 0.0, bias]
        self._variances = [0.0, 0.0, 0.0, square(bias_error)]

    def fade(
        self, by_time: float, by_travel: float, height: float, rise: float, slope: float
    ) -> None:
        """Keep these shares. The terrain adds the variances `rise` and `slope` to the prior's."""
        mount, error = self.mount, self.error
        tilt = square(mount.tilt) + slope
        rise += square(mount.rise_error) + square(mount.height_error * height)
        for index, variance in enumerate([rise, tilt, tilt, self._variances[BIAS]]):
            kept = by_time * by_travel if index in (AHEAD, RIGHT) else by_time
            error.scale(index, kept)
            error.mean[index] += (1 - kept) * self._means[index]
            grown = max(variance - self._variances[index], 0.0)
            error.add_noise(index, index, (1 - kept * kept) * variance + kept * kept * grown)
            self._variances[index] = variance

    def drop(self, foot: Foot) -> float:
        """The camera's height over the ground in the object's heights, if it stands on that."""
        mean = self.error.mean
        return foot.below + mean[AHEAD] * foot.ahead + mean[RIGHT] * foot.right

    def on_ground(self, foot: Foot, height: float) -> tuple[float, float]:
        """The inverse height at which it stands on the ground, and the variance; else 0."""
        drop, height = self.drop(foot), height - self.error.mean[RISE]
        if not (drop > 0 and height > 0):
            return 0.0, math.inf
        variance = self.error.variance_along([drop / height, foot.ahead, foot.right, 0.0])
        return drop / height, (variance + foot.noise) / square(height)


class UsualSize:
    """The case that an object is of its class's size and stands on the ground of one hypothesis."""

    def __init__(
        self, hypothesis: GroundHypothesis, foot: Foot, height: float, usual: float, spread: float
    ) -> None:
        """`usual` is the inverse of the class's height, and `spread` its relative deviation."""
        error = hypothesis.error
        height -= error.mean[RISE]
        self.by_class = scale = usual * max(1 + error.mean[BIAS], 0.1)
        own = square(spread * scale)
        self.class_variance = own + usual * usual * error.variance(BIAS)
        # How far its feet would be below the ground at that size, in its heights.
        self.innovation = hypothesis.drop(foot) - scale * height
        self.row = row = [-scale, -foot.ahead, -foot.right, usual * height]
        self.noise = own * height * height + foot.noise
        self.total = error.variance_along(row) + self.noise
        shared = own * height
        for i in range(4):
            shared += usual * row[i] * error.covariance[4 * BIAS + i]
        self.scale = scale + shared * self.innovation / self.total
        self.variance = max(self.class_variance - shared * shared / self.total, 0.0)
        self.density = normal(self.innovation, self.total)
