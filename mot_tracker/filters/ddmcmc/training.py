"""Section 5.1: Q and R by maximum likelihood, then C0 to C4 by linear programming."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog, minimize

from mot_tracker.declare import declarations
from mot_tracker.filters.ddmcmc import chain
from mot_tracker.filters.ddmcmc.cover import MOTION, Cover
from mot_tracker.filters.ddmcmc.labelled import LabelledFrame, true_cover, true_paths
from mot_tracker.filters.ddmcmc.motion import Motion
from mot_tracker.filters.ddmcmc.proposal import Proposal
from mot_tracker.filters.ddmcmc.regions import Rectangle, overlap_ratio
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
_WINDOWS, _TRIES = 100, 60  # windows of the truth that are degraded; proposals per constraint
_AS_GOOD = 0.7  # a rectangle that overlaps the truth this well does not degrade it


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
    fitted = dataclasses.replace(settings, **noise)  # type: ignore[arg-type]
    rows = np.array(list(degradations(sequences, fitted, rng, constraints)))
    if len(rows) < _FEWEST_CONSTRAINTS:
        raise ValueError(f"the ground truth gives only {len(rows)} constraints; label more frames")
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
        trial = dataclasses.replace(settings, **named(logs))  # type: ignore[arg-type]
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
    start = np.log([0.5, 0.5, 0.05, 0.05])
    return named(minimize(cost, start, method="L-BFGS-B", bounds=bounds, tol=1e-6).x)


def degradations(
    sequences: Sequence[Sequence[LabelledFrame]], settings: DdmcmcSettings, rng: Random, count: int
) -> Iterator[Array]:
    """Up to `count` changes (6,) in the energy's terms, each from the true cover to a worse one."""
    ends = [(frames, end) for frames in sequences for end in range(3, len(frames) + 1)]
    windows = rng.choices(ends, k=_WINDOWS) if ends else []
    made = 0
    for number, (frames, end) in enumerate(windows, 1):
        recent = [
            f
            for f in frames[:end]
            if f.regions.time >= frames[end - 1].regions.time - settings.window
        ]
        cover = true_cover(frames[min(end - len(recent), end - 3) : end], settings)
        wanted = count * number // len(windows)
        for _ in range(_TRIES * (wanted - made)):
            if made < wanted and (row := _degrade(cover, frames, rng)) is not None:
                made += 1
                yield row


def solve(rows: Array) -> tuple[Array, Array]:
    """The weights (5,) of eq. 34 for constraints `rows` @ (C, 1) >= 0, and which rows were kept.

    The paper drops each constraint that conflicts with those before it, so one wrong label that
    comes early rules out many right ones. Here a first program finds the weights that break the
    constraints least, and those that it still breaks are dropped.
    """
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    terms, motion, count = rows[:, :MOTION], rows[:, MOTION], len(rows)
    bounds = [(0.0, MAX_WEIGHT)] * MOTION
    least_broken = linprog(
        np.r_[np.zeros(MOTION), np.ones(count)],
        sparse.hstack([sparse.csr_matrix(-terms), -sparse.identity(count)]),
        motion,
        bounds=[*bounds, *[(0.0, None)] * count],
        method="highs",
    )
    if not least_broken.success:
        raise ValueError(f"the linear program failed: {least_broken.message}")
    kept = least_broken.x[MOTION:] < 1e-9
    best = linprog(
        -np.ones(MOTION), -terms[kept], motion[kept] + 1e-7, bounds=bounds, method="highs"
    )
    return np.clip(best.x if best.success else least_broken.x[:MOTION], 0, MAX_WEIGHT), kept


def _degrade(cover: Cover, frames: Sequence[LabelledFrame], rng: Random) -> Array | None:
    """Make one or two moves away from the true cover, measure the change, and take them back."""
    truth = np.array(cover.terms)
    made: list[Proposal] = []
    while not made or (len(made) < 2 and rng.random() < 0.5):
        move = rng.choice(chain.ALL_MOVES)
        proposal = chain.propose(cover, rng, move)
        if not proposal or (move not in chain.TEMPORAL_MOVES and _is_harmless(proposal, frames)):
            break
        cover.replace(proposal.old, proposal.new)
        made.append(proposal)
    change = np.array(cover.terms) - truth
    for proposal in reversed(made):
        cover.replace(proposal.new, proposal.old)
    return change if np.abs(change).max() > 1e-6 else None


def _is_harmless(proposal: Proposal, frames: Sequence[LabelledFrame]) -> bool:
    """Whether a spatial move only gave new rectangles that are as good as true."""
    old = {node for track in proposal.old for node in track.nodes}
    new = [node for track in proposal.new for node in track.nodes]
    return len(new) >= len(old) and all(
        any(overlap_ratio(node.box, box) >= _AS_GOOD for box in frames[node.tick].truth)
        for node in new
        if node not in old
    )
