"""A small dense Gaussian, with the steps of a linear Kalman filter."""

from __future__ import annotations

import math
from typing import Final

from mot_tracker.core.copying import Mutable
from mot_tracker.core.motion.affine import Affine
from mot_tracker.core.native import mypyc_attr

_NEGLIGIBLE: Final = 1e-6  # a weight in a mixture


@mypyc_attr(acyclic=True)
class Constraint:
    """A scalar measurement: `row` times the state is `value`, with an error of variance `noise`."""

    def __init__(self, row: list[float], value: float, noise: float) -> None:
        self.row = row
        self.value = value
        self.noise = noise

    def combined(self, other: Constraint, sign: float, noise: float) -> Constraint:
        """The sum or the difference of two, with `noise` on top of theirs."""
        row = [self.row[i] + sign * other.row[i] for i in range(len(self.row))]
        return Constraint(row, self.value + sign * other.value, self.noise + other.noise + noise)


@mypyc_attr(acyclic=True)
class Gaussian(Mutable):
    """`covariance` is flat, row by row."""

    def __init__(self, mean: list[float], covariance: list[float]) -> None:
        self.mean = mean
        self.covariance = covariance
        self.count = len(mean)

    def __deepcopy__(self, memo: object) -> Gaussian:
        return Gaussian(list(self.mean), list(self.covariance))

    def variance(self, index: int) -> float:
        return self.covariance[index * (self.count + 1)]

    def innovation(self, measured: Constraint) -> float:
        total = measured.value
        for i in range(self.count):
            total -= measured.row[i] * self.mean[i]
        return total

    def variance_along(self, row: list[float]) -> float:
        total, n = 0.0, self.count
        for i in range(n):
            if row[i] != 0:
                for j in range(n):
                    total += row[i] * row[j] * self.covariance[i * n + j]
        return max(total, 0.0)

    def correct(self, row: list[float], innovation: float, variance: float) -> None:
        """The Kalman update. `variance` is the innovation's, with the measurement's noise."""
        n, covariance = self.count, self.covariance
        shared = [0.0] * n
        for i in range(n):
            weight = row[i]
            if weight != 0:
                for j in range(n):
                    shared[j] += weight * covariance[i * n + j]
        for i in range(n):
            gain = shared[i] / variance
            if gain != 0:
                self.mean[i] += gain * innovation
                for j in range(i + 1):
                    covariance[i * n + j] -= gain * shared[j]
                    covariance[j * n + i] = covariance[i * n + j]

    def shear(self, target: int, source: int, factor: float) -> None:
        """Add `factor` times one component to another."""
        n, covariance = self.count, self.covariance
        self.mean[target] += factor * self.mean[source]
        for j in range(n):
            covariance[target * n + j] += factor * covariance[source * n + j]
        for i in range(n):
            covariance[i * n + target] += factor * covariance[i * n + source]

    def scale(self, index: int, factor: float) -> None:
        self.shear(index, index, factor - 1)

    def add_noise(self, first: int, second: int, amount: float) -> None:
        self.covariance[first * self.count + second] += amount
        if first != second:
            self.covariance[second * self.count + first] += amount

    def add_noise_along(self, direction: list[float], variance: float) -> None:
        n = self.count
        for i in range(n):
            part = variance * direction[i]
            if part != 0:
                for j in range(i + 1):
                    total = self.covariance[i * n + j] + part * direction[j]
                    self.covariance[i * n + j], self.covariance[j * n + i] = total, total

    def turn(self, first: int, rotation: Affine) -> None:
        """Rotate the three components from `first` on."""
        n = self.count
        _turn(self.mean, first, 1, rotation)
        for j in range(n):
            _turn(self.covariance, first * n + j, n, rotation)
        for i in range(n):
            _turn(self.covariance, i * n + first, 1, rotation)


def _turn(values: list[float], at: int, step: int, rotation: Affine) -> None:
    turned = rotation.apply((values[at], values[at + step], values[at + 2 * step]), 0.0)
    values[at], values[at + step], values[at + 2 * step] = turned


def independent(mean: list[float], deviations: list[float]) -> Gaussian:
    gaussian = Gaussian(mean, [0.0] * (len(mean) * len(mean)))
    for index, deviation in enumerate(deviations):
        gaussian.add_noise(index, index, deviation * deviation)
    return gaussian


def merged(parts: list[Gaussian], weights: list[float]) -> Gaussian:
    """With the mean and the covariance of a mixture. The weights add up to 1."""
    n = parts[0].count
    mean, covariance = [0.0] * n, [0.0] * (n * n)
    for index, part in enumerate(parts):
        for i in range(n):
            mean[i] += weights[index] * part.mean[i]
    for index, part in enumerate(parts):
        weight, own = weights[index], part.covariance
        if weight > _NEGLIGIBLE:
            off = [part.mean[i] - mean[i] for i in range(n)]
            for i in range(n):
                for j in range(i + 1):
                    covariance[i * n + j] += weight * (own[i * n + j] + off[i] * off[j])
    for i in range(n):
        for j in range(i):
            covariance[j * n + i] = covariance[i * n + j]
    return Gaussian(mean, covariance)


def normal(off: float, variance: float) -> float:
    """The density in one dimension."""
    return math.exp(-off * off / (2 * variance)) / math.sqrt(2 * math.pi * variance)
