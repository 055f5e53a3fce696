"""Score each suite with the shipped weights, and with weights fitted without its sequences.

A derived sequence, such as NAME-blobs or NAME-every2, is left out with its source. The offsets stay
as shipped.
"""

import argparse
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.fit import sample_case
from benchmarks.left_out import Fit
from benchmarks.offsets import hota
from benchmarks.parallel import in_parallel
from benchmarks.peers.cases import Case, find_cases
from benchmarks.threads import use_one_thread


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.unseen", description=__doc__)
    parser.add_argument("folder", type=Path, help="of MOTChallenge sequences")
    parser.add_argument("--suites", nargs="+")
    parser.add_argument("--seeds", nargs="+", type=int, default=[3, 4, 5, 6, 7])
    parser.add_argument("--jobs", type=int, default=2, help="processes")
    args = parser.parse_args()
    cases = find_cases(args.folder)
    suites = list(dict.fromkeys(case.suite for case in cases))
    if len(suites) < 2 or set(args.suites or ()) - set(suites):
        parser.error(f"it takes two suites or more, and the folder has: {' '.join(suites)}")
    fit = Fit(dict(in_parallel(sample_case, cases, args.jobs, "case")))
    print("| suite | HOTA | unseen |\n| --- | ---: | ---: |")
    for suite in args.suites or suites:
        score = partial(_scores, unseen=fit.weights(without=suite), seeds=args.seeds)
        scored = in_parallel(score, [c for c in cases if c.suite == suite], args.jobs, "case")
        shipped, unseen = np.mean([scores for _, scores in scored], axis=(0, 2))
        print(f"| {suite} | {shipped:.1f} | {unseen:.1f} |", flush=True)


def _scores(case: Case, unseen: Mapping[str, float], seeds: list[int]) -> list[list[float]]:
    frames = list(case.open().frames(case.every))
    return [[hota(case, frames, weights, seed) for seed in seeds] for weights in ({}, unseen)]


if __name__ == "__main__":
    use_one_thread()
    main()
