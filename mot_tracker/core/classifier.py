"""A decision's log odds, as a weighted sum of named features: logistic regression."""

from __future__ import annotations

from mot_tracker.core.copying import Immutable

Features = dict[str, float]


class Classifier(Immutable):
    def __init__(self, decision: str, weights: dict[str, float]) -> None:
        """`weights` are those of all decisions, each named `decision.feature`."""
        prefix = f"{decision}."
        self._weights = {
            name[len(prefix) :]: float(weight)
            for name, weight in weights.items()
            if name.startswith(prefix)
        }
        self._bias = self._weights.get("bias", 0.0)

    def log_odds(self, features: Features) -> float:
        total, weights = self._bias, self._weights
        for name, value in features.items():
            total += weights[name] * value
        return total
