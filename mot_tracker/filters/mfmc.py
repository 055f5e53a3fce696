"""MFMC: mean field Monte Carlo. Equation numbers are the paper's.

Tracks whose evidence cannot be told apart are linked in a Markov network, and compete for it by
passing messages. A track without links is an independent particle filter.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from mot_tracker.arrays.boxes import CENTRE, SIZE
from mot_tracker.core.track import Track
from mot_tracker.declare import Settings, setting, settings_group
from mot_tracker.filters.box_likelihoods import log_filling
from mot_tracker.filters.observation import Observation
from mot_tracker.filters.particle_filter import ParticleFilter
from mot_tracker.filters.particles import normalise, quantiles
from mot_tracker.filters.roles.roles import Roles
from mot_tracker.filters.situation import Situation, nearest_pairs
from mot_tracker.values import Array, Explanation
from mot_tracker.vision.contrast import Sharing

_MESSAGE_SAMPLES = 12  # of a neighbour's particles, for the costly potential of shared pixels
_CACHED_VALUES = 2**24  # of potentials; beyond that they are computed again in each iteration
_CONVERGED = 0.01  # the most weight that moves within any track in an iteration


@settings_group("mfmc")
class MfmcSettings:
    particles: int = setting(200, "Particles for each track.", range=(2, 2000))
    iterations: int = setting(5, "The most mean-field iterations in a frame.", range=(1, 100))
    competition: float = setting(
        0.5,
        "The radius within which tracks compete (the root of Sigma); 0 removes every link.",
        range=(0, 10),
        unit="sizes",
    )


class Mfmc(ParticleFilter):
    GROUPS = (*ParticleFilter.GROUPS, MfmcSettings)

    def __init__(self, settings: Settings, rng: np.random.Generator, roles: Roles) -> None:
        super().__init__(settings, rng, roles)
        self._links: list[tuple[Track, Track]] = []

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        self.settings = settings.group(MfmcSettings)
        self.set_count(self.settings.particles)

    def step(self, observation: Observation) -> None:
        self._links = []
        super().step(observation)

    def advance(self, situation: Situation) -> tuple[Array, Array]:
        states = self.propose(self.resample(situation), situation)
        local = self.log_likelihood(states, situation)
        links, strengths = self._network(situation)
        partners = situation.partners() if self.settings.competition else links
        sharers = situation.sharers() if self.settings.competition else links
        shown = dict.fromkeys(map(tuple, links.tolist() + sharers.tolist()))
        self._links = [(situation.tracks[a], situation.tracks[b]) for a, b in shown]

        @lru_cache(maxsize=_CACHED_VALUES // self.count**2)
        def potential(link: int) -> Array:
            if link >= len(links):  # a box that two share is evidence on both at once
                ends = partners[link - len(links)]
                first, second = situation.sides(states[ends], ends)[1].astype(np.float32)
                return log_filling(first[:, None], second)
            ends = links[link]
            radius = self.settings.competition * situation.predicted[ends, SIZE].mean(0)
            first, second = states[ends, :, CENTRE]
            return np.asarray(float(strengths[link]) * log_competition(first, second, radius))

        network = np.concatenate([links, partners])
        pixels = {(a, b): situation.sharing(a, b) for a, b in sharers.tolist()}
        return states, mean_field(local, network, potential, self.settings.iterations, pixels)

    def explain(self) -> Explanation:
        shown = [
            ends
            for ends in self._links
            if all(t.status.is_shown and not t.status.is_deleted for t in ends)
        ]
        links = [[(end.state.box.x, end.state.box.y) for end in ends] for ends in shown]
        return dataclasses.replace(super().explain(), links=np.reshape(links, (-1, 2, 2)))

    def _network(self, situation: Situation) -> tuple[Array, Array]:
        """This frame's links (L, 2) between nearby rivals, and the exponent of each potential."""
        if not self.settings.competition:
            return np.empty((0, 2), int), np.empty(0)
        pairs, strengths = situation.rivals()
        nearest = nearest_pairs(pairs, situation.predicted[:, CENTRE])
        return pairs[nearest], strengths[nearest]


def log_competition(first: Array, second: Array, radius: Array) -> Array:
    """Eq. 4 for every two centres from (N, 2) and (K, 2): log(1 - exp(-d' Sigma^-1 d)), (N, K)."""
    a, b = (((centres - first[0]) / radius).astype(np.float32) for centres in (first, second))
    squared = (a[:, :1] - b[:, 0]) ** 2 + (a[:, 1:] - b[:, 1]) ** 2
    return np.asarray(np.log(1 + 1e-6 - np.exp(-np.minimum(squared, 30))))


def mean_field(
    local: Array,
    links: Array,
    log_potential: Callable[[int], Array],
    iterations: int,
    pixels: dict[tuple[int, int], Sharing] | None = None,
) -> Array:
    """Iterate eq. 8 and 9 from each track's own log weights (T, N) towards the fixed point.

    `log_potential(link)` is (N, N), between the particles of that link's first and second track.
    `pixels` holds further links, of tracks that compete for the same pixels.
    Tracks take turns, since updating all at once can swing for ever between two states.
    """
    log_weights = normalise(local)
    weights = np.exp(log_weights)
    neighbours: dict[int, list[tuple[int, int]]] = {}
    for link, (first, second) in enumerate(links.tolist()):
        neighbours.setdefault(first, []).append((link, second))
        neighbours.setdefault(second, []).append((link, first))
    sharers: dict[int, list[tuple[Sharing, int, bool]]] = {}
    for (first, second), sharing in (pixels or {}).items():
        for track, other in ((first, second), (second, first)):
            neighbours.setdefault(track, [])
            sharers.setdefault(track, []).append((sharing, other, track == first))
    for _ in range(iterations):
        moved = 0.0
        for track, linked in neighbours.items():
            message = np.zeros(local.shape[1])
            for link, other in linked:
                table = log_potential(link) if links[link, 0] == track else log_potential(link).T
                message += table @ weights[other].astype(table.dtype)  # eq. 8
            for sharing, other, is_first in sharers.get(track, ()):
                message += _sampled_message(sharing, weights[other], is_first)
            log_weights[track] = normalise(local[track] + message)  # eq. 9
            updated = np.exp(log_weights[track])
            moved = max(moved, np.abs(updated - weights[track]).sum() / 2)
            weights[track] = updated
        if moved < _CONVERGED:
            break
    return log_weights


def _sampled_message(sharing: Sharing, weights: Array, is_first: bool) -> Array:
    """Eq. 8 over a few of the neighbour's particles, which have these weights."""
    own, others = np.arange(len(weights))[None], quantiles(weights[None], _MESSAGE_SAMPLES).T
    table = sharing.log_likelihood(own, others) if is_first else sharing.log_likelihood(others, own)
    return np.asarray(table.mean(0))
