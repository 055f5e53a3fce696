"""Regenerate the shipped weights, mot_tracker/core/fitted.py, from labelled sequences.

Each suite of the folder's cases.tsv has an equal say. Starting from the present weights, it refits
them by likelihood, and then moves their offsets by trials.
"""

import argparse
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import TypeVar

import cv2

from benchmarks import offsets
from benchmarks.peers.cases import Case, find_cases
from benchmarks.threads import use_one_thread
from mot_tracker.cli.progress import with_progress
from mot_tracker.core import fitted
from mot_tracker.evaluation.fitting.rounds import Run, as_setting, refit, sample
from mot_tracker.evaluation.fitting.truth import Truth

Job, Outcome = TypeVar("Job"), TypeVar("Outcome")
SPREAD = 2.0  # of the prior about each weight: wide, so that the data decide


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.fit", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path)
    add("--trial-frames", type=int, default=45000, help="for each suite; 0 leaves the offsets")
    add("--seed", type=int, default=0, help="of the trials")
    add("--jobs", type=int, default=2, help="processes")
    args = parser.parse_args()
    cases = find_cases(args.folder)
    runs = _each(partial(sample_case, weights=fitted.WEIGHTS), cases, args.jobs, "case")
    weights = fit(dict(runs), fitted.WEIGHTS)
    trials = offsets.plan(cases, args.trial_frames, args.seed) if args.trial_frames else []
    scored = _each(partial(offsets.run_trial, weights=weights), trials, args.jobs, "trial")
    changes = offsets.changes(scored)
    ship(offsets.added(weights, changes), offsets.added(fitted.OFFSETS, changes))


def sample_case(case: Case, weights: Mapping[str, float]) -> Run:
    sequence = case.open()
    return sample(sequence.frames(case.every), Truth(sequence.read_truth()), as_setting(weights))


def fit(runs: Mapping[Case, Run], prior: Mapping[str, float]) -> dict[str, float]:
    sizes = Counter(case.suite for case in runs)
    return refit(list(runs.values()), [1 / sizes[case.suite] for case in runs], prior, SPREAD)


def ship(weights: Mapping[str, float], offset: Mapping[str, float]) -> None:
    text = '"""The shipped weights and the manual offsets in them, by `benchmarks.fit`."""\n'
    for title, table in (("WEIGHTS", weights), ("OFFSETS", offset)):
        lines = "".join(f'    "{name}": {table[name]},\n' for name in sorted(table))
        text += f"\n{title} = {{\n{lines}}}\n"
    Path(fitted.__file__).write_text(text)


def _each(
    work: Callable[[Job], Outcome], jobs: Sequence[Job], processes: int, unit: str
) -> list[tuple[Job, Outcome]]:
    with ProcessPoolExecutor(processes, initializer=partial(cv2.setNumThreads, 1)) as pool:
        return list(zip(jobs, with_progress(pool.map(work, jobs), len(jobs), unit), strict=True))


if __name__ == "__main__":
    use_one_thread()
    main()
