"""Fit each decision so that it carries over: shrinkage and features are chosen on unseen sequences.

A suite is left out together with every case that shares a source with it. The measure is the log
loss on its samples, which one swap does not move as it moves HOTA.
"""

import dataclasses
import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from benchmarks.peers.cases import Case
from mot_tracker.core.fitted import OFFSETS, WEIGHTS
from mot_tracker.evaluation.fitting.regression import fit_weights, misfit
from mot_tracker.evaluation.fitting.rounds import MISLABELLED, Run, weighted
from mot_tracker.evaluation.fitting.samples import DECISIONS, NAMES, Samples
from mot_tracker.values import Array

# Of the prior about 0, in log odds per deviation of a feature.
SPREADS = (0.05, 0.1, 0.25, 0.6, 1.5)
_BIAS_FREEDOM = 20  # the factor on a bias's spread, since 0 is no likelier for it than any value


def source(case: Case) -> str:
    return re.sub(r"-(blobs|turning|every\d+|car|ped|car-every\d+)$", "", case.folder.name)


class Folds:
    """One decision's samples, with an equal say for each suite, and features of like scale."""

    def __init__(self, runs: Mapping[Case, Run], decision: str) -> None:
        # The shipped weights only tell how hard each case is, and where a search begins.
        names = [f"{decision}.{name}" for name in NAMES[decision]]
        start = np.array([WEIGHTS[name] - OFFSETS.get(name, 0.0) for name in names])
        sizes = Counter(case.suite for case in runs)
        own = [run.samples[decision] for run in runs.values()]
        self._mislabelled = MISLABELLED.get(decision, 0.0)
        samples = weighted(own, [1 / sizes[case.suite] for case in runs], decision, start)
        # The scale is that of the samples in doubt, since the obvious ones decide nothing.
        doubt = samples.weight / (1 + np.cosh((samples.features @ start).clip(-30, 30)))
        self._scales = np.sqrt(doubt @ np.square(samples.features) / doubt.sum()) + 1e-6
        self._scales[np.equal(NAMES[decision], "bias")] /= _BIAS_FREEDOM
        self._samples = dataclasses.replace(samples, features=samples.features / self._scales)
        self._start, self._cases = start * self._scales, list(runs)
        self._case = np.repeat(np.arange(len(runs)), [len(one.right) for one in own])
        self.suites, self.names = list(sizes), NAMES[decision]

    def fit(self, spread: float, without: str = "", lacking: str = "") -> Array:
        """The weights from all cases but those of the suite `without`, and a feature `lacking`."""
        sources = {source(case) for case in self._cases if case.suite == without}
        samples = self._of([source(case) not in sources for case in self._cases])
        samples.features = samples.features * (kept := np.not_equal(self.names, lacking))
        zeros, start = np.zeros(len(self.names)), self._start * kept
        return fit_weights(samples, zeros, spread, self._mislabelled, start) / self._scales

    def losses(self, spread: float, lacking: str = "") -> Array:
        """Of each suite, under the weights that were fitted without it."""
        return np.array(
            [
                misfit(
                    self._of([case.suite == suite for case in self._cases]),
                    self.fit(spread, suite, lacking) * self._scales,
                    self._mislabelled,
                )
                for suite in self.suites
            ]
        )

    def best_spread(self) -> float:
        return min(SPREADS, key=lambda spread: self.losses(spread).sum())

    def worths(self, spread: float) -> dict[str, float]:
        """By feature, the percent by which the loss on unseen suites rises without it."""
        whole = self.losses(spread).sum()
        names = [name for name in self.names if name != "bias"]
        return {name: 100 * (self.losses(spread, name).sum() / whole - 1) for name in names}

    def _of(self, are_wanted: list[bool]) -> Samples:
        return self._samples[np.array(are_wanted)[self._case]]


class Fit:
    """All decisions, each with the shrinkage that serves unseen suites best."""

    def __init__(self, runs: Mapping[Case, Run]) -> None:
        self.folds = {decision: Folds(runs, decision) for decision in DECISIONS}
        self.spreads = {decision: folds.best_spread() for decision, folds in self.folds.items()}

    def weights(self, without: str = "", lacking: str = "") -> dict[str, float]:
        """With their offsets. They know neither the suite `without` nor the feature `lacking`."""
        weights = dict(WEIGHTS)
        for decision, folds in self.folds.items():
            fitted = folds.fit(
                self.spreads[decision], without, lacking.removeprefix(f"{decision}.")
            )
            for name, value in zip(folds.names, fitted.tolist(), strict=True):
                name = f"{decision}.{name}"
                weights[name] = round(value + OFFSETS.get(name, 0.0), 2)
        return weights | ({lacking: 0.0} if lacking else {})
