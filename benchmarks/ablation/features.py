"""How to switch off each feature of the odds: the others are refitted to make up for it."""

from collections.abc import Mapping

from benchmarks.ablation.mechanisms import Ablation
from benchmarks.left_out import Fit
from mot_tracker.core.fitted import WEIGHTS
from mot_tracker.evaluation.fitting.rounds import as_setting

FEATURES = [name for name in WEIGHTS if not name.endswith(".bias")]


def weights_without(feature: str, fit: Fit) -> dict[str, float]:
    """The shipped weights, each moved by as much as a fit moves it when the feature is lacking."""
    whole, lacking = fit.weights(), fit.weights(lacking=feature)
    return {n: round(WEIGHTS[n] + lacking[n] - whole[n], 2) for n in WEIGHTS} | {feature: 0.0}


def as_ablation(feature: str, weights: Mapping[str, float]) -> Ablation:
    uses_images = any(word in feature for word in ("colour", "images"))
    return Ablation(settings=as_setting(weights), needs="images" * uses_images)
