"""A fit goes in rounds: track with the present weights, then refit them to the lessons.

A weight is the likeliest value plus a stake, for consequences that one frame's lesson cannot show.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mot_tracker.evaluation.fitting.lessons import DECISIONS, NAMES, Lessons, Pupil
from mot_tracker.evaluation.fitting.regression import fit_weights, misfit
from mot_tracker.evaluation.fitting.truth import Truth
from mot_tracker.files.sequence import Frame
from mot_tracker.tracks.fitted import STAKES
from mot_tracker.values import Tracks

# Of the comparisons between pairings, most of which are obvious.
_MISLABELLED = {"pair": 0.001}
_LEAST_MISFIT = 20.0


@dataclass
class Study:
    """What one run through a sequence taught."""

    lessons: dict[str, Lessons]
    answers: list[Tracks]
    learned: list[dict[str, float | str]]  # by the tracker, now and then


def study(frames: Iterable[Frame], truth: Truth, settings: Mapping[str, Any]) -> Study:
    pupil, answers, learned = Pupil(truth, settings), [], []
    for frame in frames:
        truth.go_to(frame.number)
        answers.append(pupil.update(*frame[1:]))
        if len(answers) % 10 == 0 and len(answers[-1]):
            learned.append(pupil.learned())
    lessons = {name: Lessons.joined(parts, name) for name, parts in pupil.notes.items()}
    return Study(lessons, answers, learned)


def refit(
    studies: Sequence[Study], shares: Sequence[float], prior: Mapping[str, float], spread: float
) -> dict[str, float]:
    """New weights. Each study has its share of the say, however long or hard it is."""
    weights = dict(prior)
    for decision in DECISIONS:
        names = [f"{decision}.{name}" for name in NAMES[decision]]
        stakes = np.array([STAKES.get(name, 0.0) for name in names])
        start = np.array([prior[name] for name in names]) - stakes
        sizes = np.array(
            [misfit(s.lessons[decision], start, _MISLABELLED.get(decision, 0.0)) for s in studies]
        )
        say = np.divide(shares, sizes + _LEAST_MISFIT)
        say *= sizes.sum() / max(say @ sizes, 1e-9)
        lessons = Lessons.joined([s.lessons[decision] for s in studies], decision)
        lessons.weight *= say.repeat([len(s.lessons[decision].right) for s in studies])
        fitted = fit_weights(lessons, start, spread, _MISLABELLED.get(decision, 0.0))
        weights.update(zip(names, np.round(fitted + stakes, 2).tolist(), strict=True))
    return weights


def as_setting(weights: Mapping[str, float]) -> dict[str, Any]:
    return {"tuned.weights": [f"{name}={value:g}" for name, value in weights.items()]}
