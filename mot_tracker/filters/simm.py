"""SIMM: the semi-independent joint motion model. Equation numbers are the paper's.

Each track's posterior is a mixture of two: one that moves on regardless of the others, which
carries it through a crossing, and one that they repel, which carries it through a bounce.
"""

from __future__ import annotations

import numpy as np

from mot_tracker.arrays.boxes import BOX, connected_groups, to_xyxy
from mot_tracker.declare import Settings, setting, settings_group
from mot_tracker.filters.box_likelihoods import log_filling
from mot_tracker.filters.particle_filter import ParticleFilter
from mot_tracker.filters.particles import gather, shuffled, systematic, to_weights
from mot_tracker.filters.situation import Situation
from mot_tracker.values import Array
from mot_tracker.vision.contrast import Sharing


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

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        self.settings = settings.group(SimmSettings)
        self.set_count(self.settings.particles)

    def advance(self, situation: Situation) -> tuple[Array, Array]:
        states = self.propose(self.resample(situation), situation)  # eq. 11
        log_weights = self.log_likelihood(states, situation)  # eq. 12
        if not situation.contacts and not situation.merged:
            return states, log_weights
        (pairs, rivalry), partners = situation.rivals(), situation.partners()
        sharers = situation.sharers()
        links = np.concatenate([pairs, partners, sharers])
        if not len(rows := np.unique(links)):
            return states, log_weights

        linear, samples = to_weights(log_weights[rows]), self.settings.joint_samples
        joint = JointSamples(linear, np.searchsorted(rows, links), samples, self.rng)  # eq. 13, 14
        # A box or a pixel that two share is evidence on both at once, however they move.
        if len(partners):
            touched = situation.sides(states[partners.ravel()], partners.ravel())[1]
            joint.fill(np.searchsorted(rows, partners), touched)
        for ends in sharers:
            joint.share(np.searchsorted(rows, ends), situation.sharing(*ends))
        if len(evident := np.searchsorted(rows, np.concatenate([partners, sharers]))):
            linear[evident] = joint.marginals()[evident]
        boxes, alpha = to_xyxy(states[rows, :, BOX]), self.settings.repulsion * rivalry
        joint.repel(np.searchsorted(rows, pairs), boxes, alpha)  # eq. 15
        share = self.settings.repulsive_share
        mixture = (1 - share) * linear + share * joint.marginals()  # eq. 18 and 19
        log_weights[rows] = np.log(mixture + 1e-300)
        return states, log_weights


class JointSamples:
    """K joint samples of the tracks' own posteriors `weights` (T, N), to be weighed together.

    The joint posterior factorises over the groups that `pairs` (P, 2) connect, so each group weighs
    the samples on its own; one weight over all tracks would degenerate.
    """

    def __init__(
        self, weights: Array, pairs: Array, samples: int, rng: np.random.Generator
    ) -> None:
        self._shape = targets, count = weights.shape
        self._picks = shuffled(systematic(weights, samples, rng), rng)
        self._cells = self._picks + count * np.arange(targets)[:, None]
        self._group = connected_groups(targets, pairs)
        self._log_joint = np.zeros((self._group.max() + 1, samples), np.float32)

    def repel(self, pairs: Array, xyxy: Array, alpha: Array) -> None:
        sides = xyxy.reshape(-1, 4).T.astype(np.float32).take(self._cells, axis=1)
        for (first, second), strength in zip(pairs.tolist(), alpha.tolist(), strict=True):
            potential = log_potential(sides[:, first], sides[:, second], strength)
            self._log_joint[self._group[first]] += potential

    def fill(self, pairs: Array, touched: Array) -> None:
        """`touched` (2 P, N, 4) says which sides of their box the particles of `pairs` reach."""
        reached = gather(touched.astype(np.float32), self._picks[pairs.ravel()])
        for first, fit in zip(pairs[:, 0], log_filling(reached[::2], reached[1::2]), strict=True):
            self._log_joint[self._group[first]] += fit

    def share(self, pair: Array, sharing: Sharing) -> None:
        self._log_joint[self._group[pair[0]]] += sharing.log_likelihood(*self._picks[pair])

    def marginals(self) -> Array:
        joint = np.exp(self._log_joint - self._log_joint.max(1, keepdims=True)).astype(float)
        joint /= joint.sum(1, keepdims=True)
        total = np.bincount(self._cells.ravel(), joint[self._group].ravel(), np.prod(self._shape))
        return total.reshape(self._shape)


def log_potential(a: Array, b: Array, alpha: Array | float) -> Array:
    """Eq. 16, for boxes whose first axis is left, top, right, bottom."""
    width, height = np.maximum(np.minimum(a[2:], b[2:]) - np.maximum(a[:2], b[:2]), 0)
    areas = (a[2] - a[0]) * (a[3] - a[1]) * (b[2] - b[0]) * (b[3] - b[1])
    return np.asarray(-alpha * ((width * height) ** 2 / (areas + 1e-30)) ** 2)
