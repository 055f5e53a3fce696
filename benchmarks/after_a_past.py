"""What an earlier scene costs: the HOTA of sequences after it, less that of a new tracker.

A past lasts two minutes, and 6 s of empty messages follow it. It is nothing, one parked object,
weak clutter, or a sequence of another suite. One swap moves a single sequence by 10, so only the
means of suites are given.
"""

import argparse
import copy
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.peers.cases import Case, find_cases
from benchmarks.threads import use_one_thread
from mot_tracker import Detections, Tracker
from mot_tracker.evaluation.matching import compare
from mot_tracker.evaluation.metrics import hota
from mot_tracker.files.mot_table import MotTable

_PAST, _PAUSE = 120, 6  # s
_RATE = 10  # Hz, of the generated pasts
_MOST_FRAMES = 600


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.after_a_past", description=__doc__)
    parser.add_argument("folder", type=Path, help="of MOTChallenge sequences")
    parser.add_argument("--suites", nargs="+", default=["boxes", "dance", "fish", "driving"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[3, 4, 5, 6, 7])
    args = parser.parse_args()
    cases, rows = find_cases(args.folder), []
    suites = [[case for case in cases if case.suite == name] for name in args.suites]
    if not all(suites):
        parser.error(f"the folder has these suites: {' '.join({c.suite: 0 for c in cases})}")
    print(f"{'':10}", *(f"{name:>8}" for name in ("empty", "parked", "clutter", "other")))
    for name, suite, others in zip(args.suites, suites, suites[1:] + suites[:1], strict=True):
        rows.append(np.mean([costs(suite, others[0], seed) for seed in args.seeds], axis=0))
        print(f"{name:10}", *(f"{change:+8.1f}" for change in rows[-1]), flush=True)
    print(f"{'mean':10}", *(f"{change:+8.1f}" for change in np.mean(rows, axis=0)))


def costs(suite: list[Case], other: Case, seed: int) -> np.ndarray:
    """The change of the suite's HOTA after each past."""
    rng, looped = np.random.default_rng(seed), other.open()
    scans = [frame.detections for frame in itertools.islice(looped.frames(), _MOST_FRAMES)]
    trackers = [
        Tracker(seed=seed),
        _after(itertools.repeat(Detections()), _RATE, seed),
        _after(_parked(rng), _RATE, seed),
        _after(_clutter(rng), _RATE, seed),
        _after(itertools.cycle(scans), looped.rate, seed),
    ]
    scores = np.mean([_scores(case, trackers) for case in suite], axis=0)
    return scores[1:] - scores[0]


def _parked(rng: np.random.Generator) -> Iterator[Detections]:
    while True:
        yield Detections([rng.normal((420, 150, 490, 330), 1.0)], [rng.uniform(0.8, 0.9)])


def _clutter(rng: np.random.Generator) -> Iterator[Detections]:
    while True:
        count = rng.poisson(1)
        corners, sides = rng.uniform(0, 600, (count, 2)), rng.uniform(20, 100, (count, 2))
        yield Detections(np.hstack([corners, corners + sides]), rng.uniform(0.1, 0.45, count))


def _after(scans: Iterable[Detections | None], rate: float, seed: int) -> Tracker:
    tracker = Tracker(seed=seed)
    past = itertools.islice(scans, round(_PAST * rate))
    for index, scan in enumerate(itertools.chain(past, [Detections()] * round(_PAUSE * rate))):
        tracker.update(index / rate, scan)
    return tracker


def _scores(case: Case, trackers: list[Tracker]) -> list[float]:
    sequence = case.open()
    frames, truth = list(itertools.islice(sequence.frames(), _MOST_FRAMES)), sequence.read_truth()
    truth, scores = truth.select(truth.frames <= len(frames)), []
    for tracker in map(copy.deepcopy, trackers):
        answers = [tracker.update(_PAST + _PAUSE + frame.stamp, *frame[2:]) for frame in frames]
        scores.append(100 * hota(compare(MotTable.from_tracks(answers), truth)))
    return scores


if __name__ == "__main__":
    use_one_thread()
    main()
