"""The most likely weights for some samples: logistic regression, by Newton's method."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from mot_tracker.evaluation.fitting.samples import Samples
from mot_tracker.values import Array


def fit_weights(samples: Samples, prior: Array, spread: float, mislabelled: float = 0.0) -> Array:
    """Under a Gaussian prior, so that a feature with nothing to teach keeps its weight.

    `mislabelled` is the share of samples that are taken to be wrong, and must not blunt the rest.
    """
    x, weight = samples.features.astype(float), samples.weight

    def cost(weights: Array, right: Array) -> float:
        odds = x @ weights
        misfit = weight @ (np.logaddexp(0, odds) - right * odds)
        return float(misfit + ((weights - prior) ** 2).sum() / (2 * spread**2))

    weights = prior.copy()
    for _ in range(100):
        chance = expit(x @ weights)
        sound = (1 - mislabelled) * chance + 1e-300
        right = samples.right * sound / (sound + mislabelled * (1 - chance))
        slope = x.T @ (weight * (chance - right)) + (weights - prior) / spread**2
        curvature = (x.T * (weight * chance * (1 - chance))) @ x + np.eye(len(prior)) / spread**2
        step, before = np.linalg.solve(curvature, slope), cost(weights, right)
        while np.abs(step).max() > 1e-4 and cost(weights - step, right) > before:
            step /= 2
        weights -= step
        if np.abs(step).max() < 1e-3:
            break
    return weights


def misfit(samples: Samples, weights: Array, mislabelled: float = 0.0) -> float:
    """The negative log likelihood."""
    chance = expit(samples.features @ weights).clip(1e-9, 1 - 1e-9)
    of_right = np.log((chance + mislabelled) / (1 + mislabelled))
    return float(
        -samples.weight @ (samples.right * of_right + (1 - samples.right) * np.log1p(-chance))
    )
