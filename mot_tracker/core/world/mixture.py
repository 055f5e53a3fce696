"""Several estimates of one positive number, each with its probability."""

from __future__ import annotations

from typing import Final

from mot_tracker.core.numbers import square

_SAME_MODE: Final = 0.15  # relative: estimates that differ by less are averaged
_ROUNDS: Final = 3


class Mixture:
    def __init__(self) -> None:
        self.total = 0.0
        self._weights: list[float] = []
        self._votes: list[float] = []
        self._values: list[float] = []
        self._errors: list[float] = []  # relative variances

    def add(self, weight: float, value: float, variance: float, lead: float = 1.0) -> None:
        """`lead` is a factor on its weight in the estimate, and not in the variance."""
        if weight > 1e-6 and 1e-6 < value < 1e6 and variance < 1e12:
            self.total += weight
            self._weights.append(weight)
            self._votes.append(weight * lead)
            self._values.append(value)
            self._errors.append(variance / (value * value))

    def estimate(self) -> tuple[float, float]:
        """The dominant mode, since a mean between two is wrong for both; and the variance about it.

        Both are 0 if nothing was added.
        """
        if not self.total > 0:
            return 0.0, 0.0
        weights, votes, values = self._weights, self._votes, self._values
        mode = values[votes.index(max(votes))]
        for _round in range(_ROUNDS):
            total, moment = 0.0, 0.0
            for i in range(len(weights)):
                off = 2 * (values[i] - mode) / (values[i] + mode)
                weight = votes[i] / square(1 + square(off / _SAME_MODE))
                total, moment = total + weight, moment + weight * values[i]
            mode = moment / total
        spread = 0.0
        for i in range(len(weights)):
            off = 2 * (values[i] - mode) / (values[i] + mode)
            spread += weights[i] * (off * off + min(self._errors[i], 1.0))
        return mode, mode * mode * spread / self.total
