"""DPS: distributed partitioned sampling. Equation numbers are the paper's.

Tracks that interact share joint particles: column n of their states is one hypothesis for them all.
Partitioned sampling searches one track at a time, which starves the tracks that come first; DPS
deals the particles into components that each take the tracks in another order.
"""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterator

import numpy as np

from mot_tracker.arrays.boxes import BOX, to_xyxy
from mot_tracker.declare import Settings, setting, settings_group
from mot_tracker.filters.box_likelihoods import log_filling
from mot_tracker.filters.particle_filter import ParticleFilter
from mot_tracker.filters.particles import gather, normalise, systematic
from mot_tracker.filters.simm import log_potential
from mot_tracker.filters.situation import Situation
from mot_tracker.values import Array, Explanation

_LARGEST_GROUP = 6  # each further stage starves the particles more than the interaction is worth


@settings_group("dps")
class DpsSettings:
    particles: int = setting(200, "Joint particles for each group of tracks.", range=(2, 10000))
    sampling: str = setting(
        "distributed",
        "`joint` moves all tracks of a group at once, `partitioned` one after another, oldest "
        "first, and `distributed` in a different order in each component.",
        choices=("distributed", "partitioned", "joint"),
    )
    groups: str = setting(
        "interacting",
        "Which tracks share joint particles. The paper has `all`, which suits only a few tracks.",
        choices=("interacting", "all"),
    )
    component_floor: int = setting(
        50,
        "The fewest particles in a component; a large group gets fewer orders.",
        range=(1, 10000),
    )
    exclusion: float = setting(
        16.0, "How strongly look-alikes in a group avoid overlap. The paper has 0.", range=(0, 1000)
    )


class Dps(ParticleFilter):
    GROUPS = (*ParticleFilter.GROUPS, DpsSettings)

    def configure(self, settings: Settings) -> None:
        super().configure(settings)
        self.settings = settings.group(DpsSettings)
        self.set_count(self.settings.particles)

    def advance(self, situation: Situation) -> tuple[Array, Array]:
        states, tracks = self.resample(situation), situation.tracks
        pairs, strengths = situation.rivals()
        sharers, group = situation.sharers(), np.zeros(len(tracks), int)
        if self.settings.groups == "interacting":
            by_need = np.concatenate([situation.partners(), pairs[np.argsort(-strengths)], sharers])
            group = capped_groups(len(tracks), by_need)
        for track, number in zip(tracks, group.tolist(), strict=True):
            track.sampling.particles.group = number
        joined = group[pairs[:, 0]] == group[pairs[:, 1]]
        rivals, exclusion = pairs[joined], self.settings.exclusion * strengths[joined]

        log_weights = np.empty(states.shape[:2])
        for members in _groups_by_size(group):  # all groups of one size at once
            orders = self._orders(members)
            hands = deal(self.count, orders.shape[1])
            dealt = states[orders[..., None], hands[:, None] % self.count]
            dealt, fit = self._search(dealt, orders, situation)
            fit += _log_exclusion(dealt, orders, rivals, exclusion)
            fit += _log_filling(dealt, orders, situation)
            fit += _log_sharing(dealt, orders, sharers, situation)
            _reassemble(states, log_weights, dealt, fit, orders, hands)
        return states, log_weights

    def resample(self, situation: Situation) -> Array:
        """Draw whole joint particles, shuffled so that any groups can be joined or dealt out."""
        sets = [track.sampling.particles for track in situation.tracks]
        groups = [own.group if own.group >= 0 else -1 - row for row, own in enumerate(sets)]
        _, first, group = np.unique(groups, return_index=True, return_inverse=True)
        picks = systematic(np.array([sets[row].weights for row in first]), self.count, self.rng)
        states = np.array([own.states for own in sets])
        return gather(states, self.rng.permuted(picks, axis=1)[group])

    def explain(self) -> Explanation:
        groups = {
            track: track.sampling.particles.group
            for track in self.tracks
            if track.sampling.particles
        }
        sizes = Counter(groups.values())
        notes = {
            track.id: f"1 of {sizes[group]}"
            for track, group in groups.items()
            if track.status.is_shown and sizes[group] > 1
        }
        return dataclasses.replace(super().explain(), notes=notes)

    def _orders(self, members: Array) -> Array:
        """The rows (G, C, M) of G groups of M tracks, in the order of each of C components."""
        if self.settings.sampling != "distributed":
            return members[:, None]
        size = members.shape[1]
        components = min(size, max(self.count // self.settings.component_floor, 1))
        # Where the floor leaves some circular shifts out, they differ from frame to frame.
        shifts = self.rng.integers(size) + np.arange(components) * size // components
        return members[:, (shifts[:, None] + np.arange(size)) % size]

    def _search(self, states: Array, orders: Array, situation: Situation) -> tuple[Array, Array]:
        """Move and weigh states (G, C, M, n, 6), stage by stage. The log weights are (G, C, n)."""
        shape, stages = states.shape, orders.shape[2]
        states = states.reshape(-1, *shape[2:])
        log_weights = np.zeros((len(states), shape[3]))
        for stage, rows in enumerate(orders.reshape(-1, stages).T):
            states[:, stage] = self.propose(states[:, stage], situation, rows)
            fit = self.log_likelihood(states[:, stage], situation, rows)
            if self.settings.sampling != "joint" and stage < stages - 1:
                picks, log_weights = weighted_resampling(log_weights, fit, self.rng)
                states = np.take_along_axis(states, picks[:, None, :, None], axis=2)
                fit = np.take_along_axis(fit, picks, axis=1)
            log_weights += fit  # this track's factor of the joint likelihood
        return states.reshape(shape), log_weights.reshape(*shape[:2], -1)


def _reassemble(
    states: Array, log_weights: Array, dealt: Array, fit: Array, orders: Array, hands: Array
) -> None:
    """Eq. 3 to 5: each component is normalised on its own, and keeps its prior weight."""
    real = hands < states.shape[1]
    prior = real.mean(1, keepdims=True) / real.mean(1).sum()
    fit = normalise(np.where(real, fit, -np.inf)) + np.log(prior)
    component, place = np.nonzero(real)
    rows, columns = orders[:, component], hands[component, place, None]
    states[rows, columns] = dealt.swapaxes(2, 3)[:, component, place]
    log_weights[rows, columns] = fit[:, component, place, None]


def weighted_resampling(
    log_weights: Array, log_importance: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Put more particles where the importance (B, n) is high, leaving the distribution as it is.

    Returns the chosen indices and their log weights, w / (n rho).
    """
    count, log_rho = log_weights.shape[1], normalise(log_importance)
    picks = systematic(np.exp(log_rho), count, rng)
    return picks, np.take_along_axis(log_weights - log_rho, picks, axis=1) - np.log(count)


def deal(count: int, components: int) -> Array:
    """The particles (C, n) of each component. Indices from `count` up only pad the last round."""
    return np.arange(-(-count // components) * components).reshape(-1, components).T


def capped_groups(count: int, pairs: Array) -> Array:
    """A group number (count,) for each track, joining `pairs` in turn while groups stay small."""
    members = [[row] for row in range(count)]
    for first, second in pairs.tolist():
        joined = members[first] + members[second]
        if members[first] is not members[second] and len(joined) <= _LARGEST_GROUP:
            for row in joined:
                members[row] = joined
    return np.array([group[0] for group in members], int)


def _groups_by_size(group: Array) -> Iterator[Array]:
    """The rows (G, M) of the groups of each size M."""
    rows = np.argsort(group, kind="stable")
    sizes = np.bincount(group)[group[rows]]
    for size in np.unique(sizes):
        yield rows[sizes == size].reshape(-1, size)


def _places(orders: Array, pairs: Array) -> tuple[Array, Array, tuple[Array, ...]]:
    """Which `pairs` (P, 2) lie within a group of `orders` (G, C, M), and within which.

    Last comes the index (2, P, C) of their two tracks in any array that is laid out like `orders`.
    """
    group_of = np.full(max(orders.max(), pairs.max(initial=0)) + 1, -1)
    group_of[orders[:, 0]] = np.arange(len(orders))[:, None]
    first, second = group_of[pairs.T]
    within = (first == second) & (first >= 0)
    group = first[within]
    stages = (orders[group] == pairs[within].T[..., None, None]).argmax(-1)
    return within, group, (group[:, None], np.arange(orders.shape[1]), stages)


def _log_exclusion(states: Array, orders: Array, rivals: Array, strengths: Array) -> Array:
    """The overlap potential (G, C, n) of joint states."""
    total = np.zeros((*orders.shape[:2], states.shape[3]))
    within, group, places = _places(orders, rivals)
    if strengths[within].any():
        boxes = to_xyxy(states[..., BOX]).astype(np.float32)[places]
        first, second = np.moveaxis(boxes, -1, 1)
        np.add.at(total, group, log_potential(first, second, strengths[within, None, None]))
    return total


def _log_filling(states: Array, orders: Array, situation: Situation) -> Array:
    """How well (G, C, n) the two tracks that share a box fill it between them."""
    total, partners = np.zeros((*orders.shape[:2], states.shape[3])), situation.partners()
    within, group, places = _places(orders, partners)
    if len(group):
        ends = partners[within].T.ravel()
        touched = situation.sides(states[places].reshape(len(ends), -1, states.shape[-1]), ends)[1]
        np.add.at(total, group, log_filling(*touched.reshape(2, len(group), *total.shape[1:], 4)))
    return total


def _log_sharing(states: Array, orders: Array, sharers: Array, situation: Situation) -> Array:
    """What joint states (G, C, n) lose or gain where two of their bodies cover one pixel."""
    total = np.zeros((*orders.shape[:2], states.shape[3]))
    within, groups, places = _places(orders, sharers)
    columns = np.arange(total[0].size)
    for pair, group, *ends in zip(sharers[within], groups, *states[places], strict=True):
        for row, own in zip(pair, ends, strict=True):
            situation.place(row, own.reshape(len(columns), -1))
        fit = situation.sharing(*pair).log_likelihood(columns, columns)
        total[group] += fit.reshape(total.shape[1:])
    return total
