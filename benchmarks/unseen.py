"""Score each suite with weights that were fitted without its sequences.

A derived sequence, such as NAME-blobs or NAME-every2, is left out with its source. The offsets stay
as shipped.
"""

import argparse
import re
from pathlib import Path

import numpy as np

from benchmarks.fit import fit, sample_case
from benchmarks.offsets import hota
from benchmarks.peers.cases import Case, find_cases
from benchmarks.threads import use_one_thread
from mot_tracker.core.fitted import WEIGHTS


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.unseen", description=__doc__)
    parser.add_argument("folder", type=Path, help="MOTChallenge sequences, with a cases.tsv")
    parser.add_argument("--suites", nargs="+")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    args = parser.parse_args()
    cases = find_cases(args.folder)
    suites = list(dict.fromkeys(case.suite for case in cases))
    if len(suites) < 2 or set(args.suites or ()) - set(suites):
        parser.error(f"it takes two suites or more, and the folder has: {' '.join(suites)}")
    runs = {case: sample_case(case, WEIGHTS) for case in cases}
    for suite in args.suites or suites:
        tested = [case for case in cases if case.suite == suite]
        left_out = set(map(source, tested))
        weights = fit({c: s for c, s in runs.items() if source(c) not in left_out}, WEIGHTS)
        scores = [hota(case, weights, seed) for case in tested for seed in args.seeds]
        print(f"{suite:14} HOTA {np.mean(scores):.1f}", flush=True)


def source(case: Case) -> str:
    return re.sub(r"-(blobs|turning|every\d+|car|ped|car-every\d+)$", "", case.folder.name)


if __name__ == "__main__":
    use_one_thread()
    main()
