"""Move the offsets of the shipped weights up the slope of HOTA.

One swap moves a sequence's HOTA by points, so no single run is believed. Each trial shifts all
offsets at random, and a regression over the trials gives each one's slope and its error.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.peers.cases import Case
from mot_tracker import Tracker
from mot_tracker.evaluation import metrics
from mot_tracker.evaluation.fitting.rounds import as_setting
from mot_tracker.evaluation.matching import compare
from mot_tracker.files.mot_text import MotTable
from mot_tracker.files.sequence import Frame

STEPS = {
    # A wrong pairing is mended in the next frame, while a confident box left over splits an
    # identity for good, the more surely the rarer births are.
    "pair.bias": 1.2,
    "pair.confident": 1.2,
    "pair.birth_rarity": 0.8,
    "pair.missed": 1.2,
    "pair.was_out_of_view": 1.5,
    "pair.merged": 1.5,
    "pair.misses": 0.5,
    "pair.tentative": 1.0,
    # An id that is given back mends a whole track, and a wrong one spoils two.
    "identity.bias": 1.0,
    "identity.birth_rarity": 0.5,
    "identity.appearance": 0.4,
    # Where objects overlap, which the samples leave out, edges and colours are all there is.
    "pair.colour_distance": 1.5,
    "pair.steady_shape": 1.2,
    "pair.distance": 0.3,
    "rival.colour_distance": 2.0,
    "rival.steady_edges": 0.8,
    "keep.bias": 0.8,
    # A false id goes on to compete for detections, but a slow detector keeps a true one waiting.
    "confirm.bias": 0.7,
    "confirm.birth_rarity": 0.4,
    "confirm.wait": 0.6,
    # A box is worth showing at less than even odds.
    "coast.bias": 0.7,
}
_IMAGE_COST = 5  # frames without one
_BEND = 0.2  # the HOTA that a step from the best value is taken to cost
_MOST_STEPS = 1.5
_LEAST_STEPS = 0.5  # a smaller offset has not earned its place


class Trial(NamedTuple):
    case: Case
    backwards: bool  # a sequence played in reverse is nearly a new one
    steps: tuple[int, ...]  # -1, 0 or 1 for each of STEPS


def plan(cases: Sequence[Case], frames: int, seed: int) -> list[Trial]:
    """Opposite pairs of trials, some `frames` in all for each suite."""
    rng, costs, trials = np.random.default_rng(seed), Counter[str](), []
    for case in cases:
        costs[case.suite] += case.open().length * (_IMAGE_COST if case.images else 1)
    for index, case in enumerate(cases):
        for pair in range(max(round(frames / costs[case.suite] / 2), 1)):
            steps, backwards = (
                rng.choice([-1, 0, 1], len(STEPS), p=[0.4, 0.2, 0.4]),
                (index + pair) % 2,
            )
            trials += [Trial(case, bool(backwards), tuple(s.tolist())) for s in (steps, -steps)]
    return trials


def plan_check(cases: Sequence[Case]) -> list[Trial]:
    """Each case in both directions, with no shift."""
    return [Trial(case, way, (0,) * len(STEPS)) for case in cases for way in (False, True)]


def mean_of_suites(scored: Sequence[tuple[Trial, float]]) -> float:
    sizes = Counter(trial.case.suite for trial, _ in scored)
    return sum(score / sizes[trial.case.suite] / len(sizes) for trial, score in scored)


def run_trial(trial: Trial, weights: Mapping[str, Mapping[str, float]]) -> float:
    """`weights` has those for each suite."""
    own, shifts = weights[trial.case.suite], zip(STEPS.items(), trial.steps, strict=True)
    shifted = {name: own[name] + step * sign for (name, step), sign in shifts}
    frames = list(trial.case.open().frames(trial.case.every))
    return hota(trial.case, frames, {**own, **shifted}, backwards=trial.backwards)


def hota(
    case: Case,
    frames: Sequence[Frame],
    weights: Mapping[str, float],
    seed: int = 0,
    backwards: bool = False,
) -> float:
    tracker, sign = Tracker(seed=seed, settings=as_setting(weights)), -1 if backwards else 1
    answers = [tracker.update(sign * frame.stamp, *frame[2:]) for frame in frames[::sign]]
    tracks = MotTable.from_tracks(answers[::sign])
    return 100 * metrics.hota(compare(tracks, case.open().read_truth()))


def changes(
    scored: Sequence[tuple[Trial, float]], offsets: Mapping[str, float]
) -> dict[str, float]:
    """What to add to each offset. Each suite has an equal say, and a doubtful slope little."""
    if not scored:
        return {}
    trials, scores = zip(*scored, strict=True)
    steps, gains = np.array([t.steps for t in trials[::2]]), np.subtract(scores[::2], scores[1::2])
    needs_images = ["colour" in name or "appearance" in name for name in STEPS]
    steps[np.outer([not t.case.images for t in trials[::2]], needs_images)] = 0
    suites = [trial.case.suite for trial in trials[::2]]
    say = np.array([1 / suites.count(suite) for suite in suites])
    solver = np.linalg.pinv((steps.T * say) @ steps) @ (steps.T * say)
    slopes = solver @ gains / 2
    doubts = solver**2 @ (gains / 2 - steps @ slopes) ** 2
    moves = slopes**3 / (slopes**2 + doubts + 1e-12) / (2 * _BEND)
    sizes = moves.clip(-_MOST_STEPS, _MOST_STEPS) * list(STEPS.values())
    before = np.array([offsets.get(name, 0.0) for name in STEPS])
    is_earned = np.abs(before + sizes) >= _LEAST_STEPS * np.array(list(STEPS.values()))
    return dict(zip(STEPS, np.where(is_earned, sizes, -before).round(2).tolist(), strict=True))


def added(weights: Mapping[str, float], changes: Mapping[str, float]) -> dict[str, float]:
    return {**weights, **{n: round(weights.get(n, 0.0) + c, 2) for n, c in changes.items()}}
