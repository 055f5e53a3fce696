"""What a move proposes, and the random choices that the moves share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from random import Random
from typing import NamedTuple, TypeVar

from mot_tracker.filters.ddmcmc.track import CoverTrack

Item = TypeVar("Item")
_FORGIVEN, _LENIENCE = 30.0, 3.0  # the rise that later links may well pay back; its scale beyond


class Proposal(NamedTuple):
    old: Sequence[CoverTrack]
    new: Sequence[CoverTrack]
    log_ratio: float  # log q(back) / q(forth) of eq. 23; a move and its reverse are equally likely


def pick(rng: Random, items: Sequence[Item]) -> Item:
    return items[int(rng.random() * len(items))]


def pick_weighted(rng: Random, weights: Sequence[float]) -> tuple[int, float]:
    """An index, and the logarithm of its probability."""
    index = rng.choices(range(len(weights)), weights)[0]
    return index, log_share(weights, index)


def log_share(weights: Sequence[float], index: int) -> float:
    return math.log(weights[index] / sum(weights))


def pick_distance(rng: Random) -> int:
    """A number of frames n from 1, with probability 1 / (n (n + 1)): mostly few, at times many."""
    return int(1 / (1 - rng.random()))


def log_distance(frames: int) -> float:
    return -math.log(frames * (frames + 1))


def screen(rng: Random, rise: float) -> float | None:
    """Give up early, by chance, on a move whose new links alone raise the energy by `rise`.

    The reverse move sees -`rise`, so the result is what this adds to the log proposal ratio.
    """
    excess = math.copysign(max(abs(rise) - _FORGIVEN, 0.0), rise) / _LENIENCE
    return excess if math.log(1 - rng.random()) <= -excess else None


def link_weights(track: CoverTrack, focus: int) -> list[float]:
    """How much each node invites a change: by its link's cost (eq. 28), and if near `focus`."""
    pairs = zip(track.nodes, track.steps, strict=True)
    return [(1 + step.cost) ** 2 / (1 + abs(focus - node.tick)) ** 2 for node, step in pairs]
