"""Does what was learned lock in? Score sequences afresh, and after an empty or unlike past."""

import argparse
import copy
import itertools
from pathlib import Path

import numpy as np

from benchmarks.threads import use_one_thread
from mot_tracker import Detections, Tracker
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.mot_text import MotTable
from mot_tracker.files.sequence import open_sequence

_PAUSE = 6.0  # s of an empty scene before the sequence, so that no old track lives on into it


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.lock_in", description=__doc__)
    parser.add_argument("sequences", nargs="+", type=Path, help="MOTChallenge folders")
    parser.add_argument("--past", nargs="+", type=Path, default=[], help="played in a loop")
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    args = parser.parse_args()
    end = 60 * args.minutes
    pasts = {"fresh": [Tracker(seed=seed) for seed in args.seeds]}
    for name, path in (("empty", None), *((path.name, path) for path in args.past)):
        pasts[name] = [after(path, end, seed) for seed in args.seeds]
    print(f"{'HOTA after':20}", *(f"{name:>16}" for name in pasts))
    for path in args.sequences:
        scores = (
            np.mean([hota(copy.deepcopy(tracker), path, end + _PAUSE) for tracker in trackers])
            for trackers in pasts.values()
        )
        print(f"{path.name:20}", *(f"{score:16.1f}" for score in scores), flush=True)


def after(path: Path | None, seconds: float, seed: int) -> Tracker:
    tracker, rate, answers = Tracker(seed=seed), 10.0, [Detections()]
    if path:
        sequence = open_sequence(path / "det" / "det.txt")
        rate, answers = sequence.rate, [frame.detections for frame in sequence.frames()]
    for index, found in zip(range(int((seconds + _PAUSE) * rate)), itertools.cycle(answers)):
        tracker.update(index / rate, found if index < seconds * rate else Detections())
    return tracker


def hota(tracker: Tracker, path: Path, start: float) -> float:
    sequence = open_sequence(path)
    answers = [tracker.update(start + f.stamp, f.detections, f.image) for f in sequence.frames()]
    return evaluate(MotTable.from_tracks(answers), sequence.read_truth())["HOTA"]


if __name__ == "__main__":
    use_one_thread()
    main()
