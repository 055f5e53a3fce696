"""The most likely weights for some samples: conditional logistic regression, by Newton's method."""

from __future__ import annotations

import numpy as np

from mot_tracker.evaluation.fitting.samples import Samples
from mot_tracker.values import Array

_MOST_LOG_ODDS = 300.0


def fit_weights(
    samples: Samples,
    prior: Array,
    spread: float,
    mislabelled: float = 0.0,
    start: Array | None = None,
) -> Array:
    """Under a Gaussian prior, so that a feature with nothing to teach keeps its weight.

    `mislabelled` is the share of choices that are taken to be wrong, and must not blunt the rest.
    The search begins at `start`, or else at the prior.
    """
    x, choice = samples.features.astype(float), samples.choices
    weights, firsts = (prior if start is None else start).copy(), np.flatnonzero(samples.is_first)

    def cost(weights: Array, say: Array) -> float:
        _, log_likelihoods = _predict(samples, x @ weights)
        return float(np.square(weights - prior).sum() / (2 * spread**2) - say @ log_likelihoods)

    for _ in range(100 if len(x) else 0):
        chances, log_likelihoods = _predict(samples, x @ weights)
        sound = np.exp(log_likelihoods) + 1e-300
        say = samples.weight[firsts] * sound / (sound + mislabelled)
        slope = x.T @ (say[choice] * (chances - samples.right)) + (weights - prior) / spread**2
        expected = x * chances[:, None]
        means = expected if len(firsts) == len(x) else np.add.reduceat(expected, firsts)
        curvature = (expected.T * say[choice]) @ x - (means.T * say) @ means
        step = np.linalg.solve(curvature + np.eye(len(prior)) / spread**2, slope)
        before = cost(weights, say)
        while np.abs(step).max() > 1e-4 and cost(weights - step, say) > before:
            step /= 2
        weights -= step
        if np.abs(step).max() < 1e-3:
            break
    return weights


def misfit(samples: Samples, weights: Array, mislabelled: float = 0.0) -> float:
    """The negative log likelihood."""
    likelihoods = np.exp(_predict(samples, samples.features @ weights)[1]) + 1e-9
    logs = np.log((likelihoods + mislabelled) / (1 + mislabelled))
    return float(-samples.weight[samples.is_first] @ logs)


def _predict(samples: Samples, log_odds: Array) -> tuple[Array, Array]:
    """Each row's probability, and the log likelihood of each choice."""
    choice, log_odds = samples.choices, log_odds.clip(-_MOST_LOG_ODDS, _MOST_LOG_ODDS)
    odds = np.exp(log_odds)
    totals = 1 + np.bincount(choice, odds)
    return odds / totals[choice], np.bincount(choice, samples.right * log_odds) - np.log(totals)
