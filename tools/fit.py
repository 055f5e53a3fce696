"""Regenerate the shipped weights, mot_tracker/tracks/fitted.py, from labelled sequences.

Each suite of the folder's cases.tsv has an equal say. A round starts from the present weights.
"""

import argparse
import pickle
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import cv2

from benchmarks.peers.cases import Case, find_cases
from benchmarks.threads import use_one_thread
from mot_tracker.cli.progress import with_progress
from mot_tracker.evaluation.fitting.rounds import Study, as_setting, refit, study
from mot_tracker.evaluation.fitting.truth import Truth
from mot_tracker.tracks import fitted

SPREAD = 2.0  # of the prior about each weight: wide, so that the data decide


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.fit", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=2, help="processes")
    parser.add_argument("--lessons", type=Path, help="keep the last round's, for benchmarks.unseen")
    args = parser.parse_args()
    cases, weights = find_cases(args.folder), dict(fitted.WEIGHTS)
    for _ in range(args.rounds):
        with ProcessPoolExecutor(args.jobs, initializer=partial(cv2.setNumThreads, 1)) as pool:
            runs = pool.map(partial(study_case, weights=weights), cases)
            studies = dict(zip(cases, with_progress(runs, len(cases), "case"), strict=True))
        weights = fit(studies, weights)
    lines = "".join(f'    "{name}": {value},\n' for name, value in sorted(weights.items()))
    heading = '"""The shipped weights, as `python -m tools.fit` wrote them."""'
    Path(fitted.__file__).write_text(f"{heading}\n\nWEIGHTS = {{\n{lines}}}\n")
    if args.lessons:
        args.lessons.write_bytes(pickle.dumps(studies))


def study_case(case: Case, weights: Mapping[str, float]) -> Study:
    sequence = case.open()
    return study(sequence.frames(case.every), Truth(sequence.read_truth()), as_setting(weights))


def fit(studies: Mapping[Case, Study], prior: Mapping[str, float]) -> dict[str, float]:
    sizes = Counter(case.suite for case in studies)
    return refit(list(studies.values()), [1 / sizes[case.suite] for case in studies], prior, SPREAD)


if __name__ == "__main__":
    use_one_thread()
    main()
