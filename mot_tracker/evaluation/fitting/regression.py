"""The most likely weights for some lessons: logistic regression, by Newton's method."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from mot_tracker.evaluation.fitting.lessons import Lessons
from mot_tracker.values import Array


def fit_weights(lessons: Lessons, prior: Array, spread: float, mislabelled: float = 0.0) -> Array:
    """Under a Gaussian prior, so that a measure with nothing to teach keeps its weight.

    `mislabelled` is the share of lessons that are taken to be wrong, and must not blunt the rest.
    """
    x, weight = lessons.measures.astype(float), lessons.weight

    def cost(weights: Array, right: Array) -> float:
        odds = x @ weights
        misfit = weight @ (np.logaddexp(0, odds) - right * odds)
        return float(misfit + ((weights - prior) ** 2).sum() / (2 * spread**2))

    weights = prior.copy()
    for _ in range(100):
        chance = expit(x @ weights)
        sound = (1 - mislabelled) * chance + 1e-300
        right = lessons.right * sound / (sound + mislabelled * (1 - chance))
        slope = x.T @ (weight * (chance - right)) + (weights - prior) / spread**2
        curvature = (x.T * (weight * chance * (1 - chance))) @ x + np.eye(len(prior)) / spread**2
        step, before = np.linalg.solve(curvature, slope), cost(weights, right)
        while np.abs(step).max() > 1e-4 and cost(weights - step, right) > before:
            step /= 2
        weights -= step
        if np.abs(step).max() < 1e-3:
            break
    return weights


def misfit(lessons: Lessons, weights: Array, mislabelled: float = 0.0) -> float:
    """The negative log likelihood."""
    chance = expit(lessons.measures @ weights).clip(1e-9, 1 - 1e-9)
    of_right = np.log((chance + mislabelled) / (1 + mislabelled))
    return float(
        -lessons.weight @ (lessons.right * of_right + (1 - lessons.right) * np.log1p(-chance))
    )
