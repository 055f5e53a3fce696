"""Section 5.1: Q and R by maximum likelihood, then C0 to C4 by linear programming."""

from __future__ import annotations

import bisect
import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from random import Random
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog, minimize

from mot_tracker.declare import declarations
from mot_tracker.filters.ddmcmc import chain
from mot_tracker.filters.ddmcmc.cover import MOTION
from mot_tracker.filters.ddmcmc.labelled import Accuracy, LabelledFrame, true_cover, true_paths
from mot_tracker.filters.ddmcmc.motion import Motion
from mot_tracker.filters.ddmcmc.regions import Rectangle
from mot_tracker.filters.ddmcmc.settings import (
    MAX_WEIGHT,
    NOISE_NAMES,
    WEIGHT_NAMES,
    DdmcmcSettings,
)
from mot_tracker.values import Array

CONSTRAINTS = 5000
_FEWEST_LINKS, _FEWEST_CONSTRAINTS = 20, 50
_MOST_LINKS = 3000  # that Q and R are fitted to
_MARGIN, _SLACK = 110.0, 1e-6  # energies: the margin if all conflicted; rounding
_ROUNDS, _FIRST_WEIGHT = 4, 10.0
_MOST_WALKS, _WALK = 200, 100  # in a round; moves in a walk
_CLEARLY_WORSE = 0.4  # in units of one right rectangle
_FIRST_NOISE = (0.5, 0.5, 0.05, 0.05)  # sizes/s and sizes, from which the search starts


class Trained(NamedTuple):
    values: dict[str, float]  # by dotted name
    constraints: int
    conflicts: int


def train(
    sequences: Sequence[Sequence[LabelledFrame]],
    settings: DdmcmcSettings,
    seed: int = 0,
    constraints: int = CONSTRAINTS,
) -> Trained:
    """Fit the noise and the weights. Raises ValueError if the labels are too few to tell them."""
    rng = Random(seed)
    noise = fit_noise([path for frames in sequences for path in true_paths(frames)], settings, rng)
    rows, weights = np.empty((0, 6)), np.full(len(WEIGHT_NAMES), _FIRST_WEIGHT)
    for _ in range(_ROUNDS):
        trial = _changed(settings, noise | dict(zip(WEIGHT_NAMES, weights.tolist(), strict=True)))
        rows = np.vstack([rows, *degradations(sequences, trial, rng, constraints // _ROUNDS)])
        if len(rows) < _FEWEST_CONSTRAINTS:
            raise ValueError(f"the truth gives only {len(rows)} constraints; label more frames")
        weights, kept = solve(rows)
    values = dict(zip(WEIGHT_NAMES, weights.tolist(), strict=True)) | noise
    named = {f"ddmcmc.{name}": float(f"{value:.3g}") for name, value in values.items()}
    return Trained(named, len(rows), int((~kept).sum()))


def fit_noise(
    paths: Sequence[Sequence[Rectangle]], settings: DdmcmcSettings, rng: Random
) -> dict[str, float]:
    """The Q and R under which the regions along the true paths are most likely."""
    measured = [[node for node in path if not node.drawn] for path in paths]
    runs = [path[i : i + 50] for path in measured for i in range(0, len(path) - 1, 50)]
    rng.shuffle(runs)
    links = np.cumsum([len(run) - 1 for run in runs])
    if not runs or links[-1] < _FEWEST_LINKS:
        raise ValueError("too few detections match the ground truth; are both in the same pixels?")
    runs = runs[: np.searchsorted(links, _MOST_LINKS) + 1]

    def named(logs: Array) -> dict[str, float]:
        return dict(zip(NOISE_NAMES, np.exp(logs).tolist(), strict=True))

    def cost(logs: Array) -> float:
        trial = _changed(settings, named(logs))
        motion, total = Motion(trial), 0.0
        for first, *rest in runs:
            state = motion.start(first)
            for node in rest:
                state, term = motion.observe(state, node)
                total += term
        log_r = 4 * math.log(trial.centre_noise * trial.size_noise)  # which S_mot leaves out
        return float(total / links[len(runs) - 1] + log_r)

    declared = declarations(DdmcmcSettings)
    bounds = np.log([declared[f"ddmcmc.{name}"].range or () for name in NOISE_NAMES])
    start = np.log(_FIRST_NOISE)
    return named(minimize(cost, start, method="L-BFGS-B", bounds=bounds, tol=1e-6).x)


def degradations(
    sequences: Sequence[Sequence[LabelledFrame]], settings: DdmcmcSettings, rng: Random, count: int
) -> Iterator[Array]:
    """Up to `count` changes (6,) in the energy's terms, each from a cover to a worse one (eq. 33).

    The chain walks away from the true cover of a window. So the moves that it would wrongly
    accept with the present weights are among the constraints, and so are those that follow them.
    """
    ends = [(frames, end) for frames in sequences for end in range(3, len(frames) + 1)]
    for _ in range(_MOST_WALKS if ends else 0):
        frames, end = rng.choice(ends)
        since = frames[end - 1].regions.time - settings.window
        start = bisect.bisect_left(frames, since, key=lambda frame: frame.regions.time)
        cover, accuracy = true_cover(frames[min(start, end - 3) : end], settings), Accuracy(frames)
        for _ in range(_WALK):
            proposal = chain.propose(cover, rng, rng.choice(chain.ALL_MOVES))
            if proposal is None:
                continue
            terms, energy, before = np.array(cover.terms), cover.energy, accuracy(cover)
            cover.replace(proposal.old, proposal.new)
            change, loss = np.array(cover.terms) - terms, before - accuracy(cover)
            if cover.energy > energy:
                cover.replace(proposal.new, proposal.old)
            if abs(loss) > _CLEARLY_WORSE and np.abs(change).max() > 1e-6:
                yield change * np.sign(loss)
                if (count := count - 1) <= 0:
                    return


def solve(rows: Array) -> tuple[Array, Array]:
    """The weights (5,) of eq. 34 for constraints `rows` @ (C, 1) >= 0, and which rows were kept.

    The paper drops each constraint that conflicts with those before it, so one wrong label that
    comes early rules out many right ones. Here we drop those that the least wrong weights break.
    Conflicts pull such weights towards 0, so the more there are, the wider a margin is asked for.
    """
    kept = _unbroken(rows, margin=0.0)
    if not kept.all():
        kept = _unbroken(rows, margin=_MARGIN * (1 - kept.mean()))
    return _minimise(-np.ones(MOTION), -rows[kept, :MOTION], rows[kept, MOTION] + 2 * _SLACK), kept


def _unbroken(rows: Array, margin: float) -> Array:
    """The constraints that hold under the weights that fall short of `margin` least in all."""
    terms, motion = rows[:, :MOTION], rows[:, MOTION]
    shortfalls = 1 / np.linalg.norm(rows, axis=1)  # so that large changes do not outvote small ones
    with_shortfalls = sparse.hstack([sparse.csr_matrix(-terms), -sparse.identity(len(rows))])
    weights = _minimise(np.r_[np.zeros(MOTION), shortfalls], with_shortfalls, motion - margin)
    return np.asarray(terms @ weights + motion > -_SLACK)


def _minimise(costs: Array, left: Any, right: Array) -> Array:
    """Solve a linear program over variables from 0, and return the first five: the weights."""
    bounds = [(0, MAX_WEIGHT if index < MOTION else None) for index in range(len(costs))]
    result = linprog(costs, left, right, bounds=bounds, method="highs")
    if not result.success:
        raise ValueError(f"the linear program failed: {result.message}")
    return np.asarray(np.clip(result.x[:MOTION], 0, MAX_WEIGHT))


def _changed(settings: DdmcmcSettings, values: Mapping[str, Any]) -> DdmcmcSettings:
    return dataclasses.replace(settings, **values)
