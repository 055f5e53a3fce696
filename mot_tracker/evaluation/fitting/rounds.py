"""A fit goes in rounds: track with the present weights, then refit them to the samples.

A weight is the likeliest value plus a manual offset, for what one frame cannot show.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mot_tracker.core.fitted import OFFSETS
from mot_tracker.evaluation.fitting.regression import fit_weights, misfit
from mot_tracker.evaluation.fitting.samples import DECISIONS, NAMES, Samples, SamplingTracker
from mot_tracker.evaluation.fitting.truth import Truth
from mot_tracker.files.sequence import Frame
from mot_tracker.values import Array

# The share of choices. Some labels give an object that comes back a new id.
MISLABELLED = {"pair": 0.001, "identity": 0.003}
_LEAST_MISFIT = 20.0


@dataclass
class Run:
    """What one run through a sequence taught."""

    samples: dict[str, Samples]
    learned: list[dict[str, float | str]]  # by the tracker, now and then


def sample(frames: Iterable[Frame], truth: Truth, settings: Mapping[str, Any]) -> Run:
    tracker, learned = SamplingTracker(truth, settings), []
    for count, frame in enumerate(frames, 1):
        truth.go_to(frame.number)
        if len(tracker.update(*frame[1:])) and count % 10 == 0:
            learned.append(tracker.learned())
    samples = {name: Samples.joined(parts, name) for name, parts in tracker.samples.items()}
    return Run(samples, learned)


def refit(
    runs: Sequence[Run], shares: Sequence[float], prior: Mapping[str, float], spread: float
) -> dict[str, float]:
    """New weights. Each run has its share of the say, however long or hard it is."""
    weights = dict(prior)
    for decision in DECISIONS:
        names = [f"{decision}.{name}" for name in NAMES[decision]]
        offsets = np.array([OFFSETS.get(name, 0.0) for name in names])
        start = np.array([prior[name] for name in names]) - offsets
        samples = weighted([run.samples[decision] for run in runs], shares, decision, start)
        fitted = fit_weights(samples, start, spread, MISLABELLED.get(decision, 0.0))
        weights.update(zip(names, np.round(fitted + offsets, 2).tolist(), strict=True))
    return weights


def weighted(
    parts: list[Samples], shares: Sequence[float], decision: str, weights: Array
) -> Samples:
    """All parts in one, each with its share of the misfit under these `weights`."""
    sizes = np.array([misfit(part, weights, MISLABELLED.get(decision, 0.0)) for part in parts])
    say = np.divide(shares, sizes + _LEAST_MISFIT)
    say *= sizes.sum() / max(say @ sizes, 1e-9)
    samples = Samples.joined(parts, decision)
    samples.weight *= say.repeat([len(part.right) for part in parts])
    return samples


def as_setting(weights: Mapping[str, float]) -> dict[str, Any]:
    return {"tuned.weights": [f"{name}={value:g}" for name, value in weights.items()]}
