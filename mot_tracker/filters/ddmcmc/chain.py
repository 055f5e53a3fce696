"""Algorithm 1: Metropolis-Hastings over covers, keeping the best."""

from __future__ import annotations

import math
from collections.abc import Callable
from random import Random

from mot_tracker.filters.ddmcmc import spatial, temporal
from mot_tracker.filters.ddmcmc.cover import Cover
from mot_tracker.filters.ddmcmc.proposal import Proposal, pick
from mot_tracker.filters.ddmcmc.track import BACKWARD, FORWARD

Move = Callable[[Cover, Random, int], Proposal | None]

TEMPORAL_MOVES: tuple[Move, ...] = (
    temporal.birth,
    temporal.death,
    temporal.extension,
    temporal.reduction,
    temporal.merge,
    temporal.split,
    temporal.switch,
)
SPATIAL_MOVES: tuple[Move, ...] = (spatial.diffusion, spatial.segmentation, spatial.aggregation)
ALL_MOVES = TEMPORAL_MOVES + SPATIAL_MOVES
_TEMPORAL_FIRST = 0.15  # the spatial moves lean on the tracks, so those come first


def propose(cover: Cover, rng: Random, move: Move) -> Proposal | None:
    return move(cover, rng, FORWARD if rng.random() < 0.5 else BACKWARD)


def step(cover: Cover, rng: Random, move: Move) -> Proposal | None:
    """Try one move. Returns the proposal if it was accepted (eq. 23)."""
    proposal = propose(cover, rng, move)
    if proposal is None:
        return None
    before = cover.energy
    cover.replace(proposal.old, proposal.new)
    if math.log(1 - rng.random()) <= before - cover.energy + proposal.log_ratio:
        return proposal
    cover.replace(proposal.new, proposal.old)
    return None


def search(cover: Cover, rng: Random, count: int, moves: tuple[Move, ...] = ALL_MOVES) -> None:
    """Run the chain for `count` moves, and leave `cover` as the best one that it met."""
    lowest = cover.energy
    since_best: list[Proposal] = []
    for number in range(count):
        move = pick(rng, TEMPORAL_MOVES if number < _TEMPORAL_FIRST * count else moves)
        if accepted := step(cover, rng, move):
            since_best.append(accepted)
            if cover.energy < lowest - 1e-6:
                lowest, since_best = cover.energy, []
    for proposal in reversed(since_best):
        cover.replace(proposal.new, proposal.old)
