"""Score each suite with weights that were fitted without it.

A derived sequence, such as NAME-blobs or NAME-every2, is left out with its source.
"""

import argparse
import pickle
import re
from pathlib import Path

import numpy as np

from benchmarks.peers.cases import Case
from benchmarks.threads import use_one_thread
from mot_tracker.tracks.fitted import WEIGHTS
from tools import stakes
from tools.fit import fit


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.unseen", description=__doc__)
    parser.add_argument("record", type=Path, help="as your own `tools.fit --record` wrote it")
    parser.add_argument("--suites", nargs="+")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    args = parser.parse_args()
    studies, trials = pickle.loads(args.record.read_bytes())
    undone = {name: -change for name, change in stakes.changes(trials).items()}
    for suite in args.suites or dict.fromkeys(case.suite for case in studies):
        cases = [case for case in studies if case.suite == suite]
        left_out = set(map(source, cases))
        weights = fit({c: s for c, s in studies.items() if source(c) not in left_out}, WEIGHTS)
        changes = stakes.changes([t for t in trials if source(t[0].case) not in left_out])
        weights = stakes.added(stakes.added(weights, undone), changes)
        scores = [stakes.hota(case, weights, seed) for case in cases for seed in args.seeds]
        print(f"{suite:14} HOTA {np.mean(scores):.1f}", flush=True)


def source(case: Case) -> str:
    return re.sub(r"-(blobs|turning|every\d+|car|ped|car-every\d+)$", "", case.folder.name)


if __name__ == "__main__":
    use_one_thread()
    main()
