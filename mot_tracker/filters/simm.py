"""SIMM: the semi-independent joint motion model. Equation numbers are the paper's.

Each track's posterior is a mixture of two: one that moves on regardless of the others, which
carries it through a crossing, and one that they repel, which carries it through a bounce.
"""

from __future__ import annotations

import numpy as np

from mot_tracker.declare import Settings, setting, settings_group
from mot_tracker.filters.particle import ParticleFilter
from mot_tracker.filters.situation import Situation
from mot_tracker.motion.boxes import connected_groups, to_xyxy
from mot_tracker.motion.gaussian import BOX
from mot_tracker.motion.particles import normalise, shuffled, systematic
from mot_tracker.values import Array


@settings_group("simm")
class SimmSettings:
    particles: int = setting(200, "Particles for each track (N).", range=(2, 10000))
    joint_samples: int = setting(1000, "Joint samples for each group (K).", range=(1, 100000))
    repulsion: float = setting(16.0, "The strength of the potential (alpha).", range=(0, 1000))
    repulsive_share: float = setting(
        0.5, "The weight m1 of repulsive motion; linear motion has m0 = 1 - m1.", range=(0, 1)
    )


class Simm(ParticleFilter):
    GROUPS = (*ParticleFilter.GROUPS, SimmSettings)

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        self.settings = settings.group(SimmSettings)
        super().__init__(settings, rng, self.settings.particles)

    def advance(self, situation: Situation) -> None:
        self.states = self.propose(self.resample(), situation)  # eq. 11
        self.log_weights = normalise(self.log_likelihood(self.states, situation))  # eq. 12

        pairs, rivalry = situation.rivals()
        alpha, share = self.settings.repulsion * rivalry, self.settings.repulsive_share
        if not len(pairs) or not share:
            return
        rows, pairs = np.unique(pairs, return_inverse=True)
        linear = np.exp(self.log_weights[rows])
        boxes = to_xyxy(self.states[rows, :, BOX])
        repulsive = repulsive_marginals(  # eq. 13 to 18
            boxes, linear, pairs.reshape(-1, 2), alpha, self.settings.joint_samples, self.rng
        )
        self.log_weights[rows] = np.log((1 - share) * linear + share * repulsive + 1e-300)  # eq. 19


def repulsive_marginals(
    xyxy: Array, weights: Array, pairs: Array, alpha: Array, samples: int, rng: np.random.Generator
) -> Array:
    """Each track's weights (T, N) under the joint posterior with repulsion between `pairs` (P, 2).

    The posterior factorises over connected groups, so each group weighs the joint samples on its
    own; one weight over all tracks would degenerate.
    """
    targets, count = weights.shape
    picks = systematic(weights, samples, rng) + count * np.arange(targets)[:, None]  # eq. 13
    picks = shuffled(picks, rng)  # eq. 14
    sides = xyxy.reshape(-1, 4).T.astype(np.float32).take(picks, axis=1)

    group = connected_groups(targets, pairs)
    log_joint = np.zeros((group.max() + 1, samples), np.float32)
    for (first, second), strength in zip(pairs.tolist(), alpha.tolist(), strict=True):
        log_joint[group[first]] += log_potential(
            sides[:, first], sides[:, second], strength
        )  # eq. 15

    joint = np.exp(log_joint - log_joint.max(1, keepdims=True)).astype(float)
    joint /= joint.sum(1, keepdims=True)
    marginals = np.bincount(picks.ravel(), joint[group].ravel(), targets * count)  # eq. 18
    return marginals.reshape(targets, count)


def log_potential(a: Array, b: Array, alpha: Array | float) -> Array:
    """Eq. 16, for boxes whose first axis is left, top, right, bottom."""
    width, height = np.maximum(np.minimum(a[2:], b[2:]) - np.maximum(a[:2], b[:2]), 0)
    areas = (a[2] - a[0]) * (a[3] - a[1]) * (b[2] - b[0]) * (b[3] - b[1])
    return np.asarray(-alpha * ((width * height) ** 2 / (areas + 1e-30)) ** 2)
