"""The decisions that rest on log odds, each a weighted sum of named measures."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from mot_tracker.declare import setting, settings_group, suggestion
from mot_tracker.tracks.fitted import WEIGHTS
from mot_tracker.values import Array

Measures = Mapping[str, Array | float]
_LARGEST = 1000.0


@settings_group("tuned")
class TunedSettings:
    weights: tuple[str, ...] = setting(
        (), "`name=value` for each weight that `mot-tracker tune` has refitted."
    )

    def __post_init__(self) -> None:
        self.by_name()

    def by_name(self) -> dict[str, float]:
        """Every weight: the shipped ones, but for those given."""
        weights = dict(WEIGHTS)
        for entry in filter(None, self.weights):
            name, _, text = (part.strip() for part in entry.partition("="))
            if name not in WEIGHTS:
                raise ValueError(f"tuned.weights has no {name!r}{suggestion(name, WEIGHTS)}")
            try:
                weights[name] = float(text)
            except ValueError:
                weights[name] = math.nan
            if not abs(weights[name]) <= _LARGEST:
                raise ValueError(
                    f"tuned.weights: {name} must be a number from -{_LARGEST:g} to {_LARGEST:g}, "
                    f"not {text!r}"
                )
        return weights


class Weights:
    """Those of one decision: `pair`, `birth`, `heir`, `coast` or `encounter`."""

    def __init__(self, settings: TunedSettings, decision: str) -> None:
        names = ((name.partition("."), value) for name, value in settings.by_name().items())
        self._by_name = {name: value for (kind, _, name), value in names if kind == decision}

    def __deepcopy__(self, memo: dict[int, object]) -> Weights:
        return self  # never changed once made

    def odds(self, measures: Measures) -> Array:
        """The weighted sum of measures that are arrays of one length, or numbers."""
        weights, arrays, constant = [], [], 0.0
        for name, values in measures.items():
            if isinstance(values, np.ndarray):
                weights.append(self._by_name[name])
                arrays.append(values)
            else:
                constant += self._by_name[name] * values
        odds: Array = np.dot(weights, np.array(arrays, float))
        return odds + constant if constant else odds
