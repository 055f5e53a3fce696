"""Does what was learned lock in? Score sequences afresh, and after an empty or unlike past."""

import argparse
import copy
import itertools
from pathlib import Path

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
    args = parser.parse_args()
    end = 60 * args.minutes
    pasts = {"fresh": Tracker(), "empty": after(None, end)}
    pasts |= {path.name: after(path, end) for path in args.past}
    print(f"{'HOTA after':20}", *(f"{name:>16}" for name in pasts))
    for path in args.sequences:
        scores = (hota(copy.deepcopy(tracker), path, end + _PAUSE) for tracker in pasts.values())
        print(f"{path.name:20}", *(f"{score:16.1f}" for score in scores), flush=True)


def after(path: Path | None, seconds: float) -> Tracker:
    tracker, rate, answers = Tracker(), 10.0, [Detections()]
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
