"""Score each suite with weights that were fitted without its sequences.

A derived sequence, such as NAME-blobs or NAME-every2, is left out with its source. The offsets stay
as shipped.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.fit import sample_case
from benchmarks.left_out import Fit
from benchmarks.offsets import hota
from benchmarks.peers.cases import find_cases
from benchmarks.threads import use_one_thread


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.unseen", description=__doc__)
    parser.add_argument("folder", type=Path, help="MOTChallenge sequences, with a cases.tsv")
    parser.add_argument("--suites", nargs="+")
    parser.add_argument("--seeds", nargs="+", type=int, default=[3, 4, 5, 6, 7])
    args = parser.parse_args()
    cases = find_cases(args.folder)
    suites = list(dict.fromkeys(case.suite for case in cases))
    if len(suites) < 2 or set(args.suites or ()) - set(suites):
        parser.error(f"it takes two suites or more, and the folder has: {' '.join(suites)}")
    fit = Fit({case: sample_case(case) for case in cases})
    for suite in args.suites or suites:
        weights, tested = fit.weights(without=suite), [c for c in cases if c.suite == suite]
        scores = [hota(case, weights, seed) for case in tested for seed in args.seeds]
        print(f"{suite:14} HOTA {np.mean(scores):.1f}", flush=True)


if __name__ == "__main__":
    use_one_thread()
    main()
