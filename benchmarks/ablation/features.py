"""How to switch off each feature of the odds: the others are refitted to make up for it."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from benchmarks.ablation.mechanisms import Ablation
from benchmarks.fit import fit
from benchmarks.peers.cases import Case
from mot_tracker.core.fitted import WEIGHTS
from mot_tracker.evaluation.fitting.rounds import Run, as_setting
from mot_tracker.evaluation.fitting.samples import NAMES, Samples

FEATURES = [name for name in WEIGHTS if not name.endswith(".bias")]


def weights_without(feature: str, runs: Mapping[Case, Run]) -> dict[str, float]:
    """The shipped weights, each moved by as much as a fit moves it when the feature is lacking."""
    decision, _, name = feature.partition(".")
    if decision not in NAMES:
        return WEIGHTS | {feature: 0.0}
    kept = np.array([other != name for other in NAMES[decision]])
    whole, lacking = (fit(_only(runs, decision, mask), WEIGHTS) for mask in (kept | True, kept))
    return {n: round(WEIGHTS[n] + lacking[n] - whole[n], 2) for n in WEIGHTS} | {feature: 0.0}


def as_ablation(feature: str, weights: Mapping[str, float]) -> Ablation:
    uses_images = any(word in feature for word in ("colour", "images"))
    return Ablation(settings=as_setting(weights), needs="images" * uses_images)


def _only(runs: Mapping[Case, Run], decision: str, mask: np.ndarray) -> dict[Case, Run]:
    """Runs with the samples of one decision, and its features in `mask`."""
    none, masked = {name: Samples.joined([], name) for name in NAMES}, {}
    for case, run in runs.items():
        own = run.samples[decision]
        samples = none | {decision: dataclasses.replace(own, features=own.features * mask)}
        masked[case] = dataclasses.replace(run, samples=samples)
    return masked
