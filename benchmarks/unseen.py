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
from mot_tracker import Tracker
from mot_tracker.evaluation.fitting.rounds import as_setting
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.mot_text import MotTable
from mot_tracker.tracks.fitted import WEIGHTS
from tools.fit import fit


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.unseen", description=__doc__)
    parser.add_argument("lessons", type=Path, help="as your own `tools.fit --lessons` wrote them")
    parser.add_argument("--suites", nargs="+")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    args = parser.parse_args()
    studies = pickle.loads(args.lessons.read_bytes())
    for suite in args.suites or dict.fromkeys(case.suite for case in studies):
        cases = [case for case in studies if case.suite == suite]
        sources = set(map(source, cases))
        weights = fit({c: s for c, s in studies.items() if source(c) not in sources}, WEIGHTS)
        scores = [hota(case, weights, seed) for case in cases for seed in args.seeds]
        print(f"{suite:14} HOTA {np.mean(scores):.1f}", flush=True)


def source(case: Case) -> str:
    return re.sub(r"-(blobs|turning|every\d+|car|ped|car-every\d+)$", "", case.folder.name)


def hota(case: Case, weights: dict[str, float], seed: int) -> float:
    sequence, tracker = case.open(), Tracker(seed=seed, settings=as_setting(weights))
    answers = [tracker.update(*frame[1:]) for frame in sequence.frames(case.every)]
    return evaluate(MotTable.from_tracks(answers), sequence.read_truth())["HOTA"]


if __name__ == "__main__":
    use_one_thread()
    main()
