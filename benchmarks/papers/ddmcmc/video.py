"""HOTA of DD-MCMC on real sequences, offline and online, beside the default filter's."""

import argparse
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.papers.ddmcmc.common import print_header, print_row
from benchmarks.peers.cases import Case, find_cases
from benchmarks.threads import use_one_thread
from mot_tracker import Tracker
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.mot_table import MotTable
from mot_tracker.filters.ddmcmc import Ddmcmc
from mot_tracker.filters.ddmcmc.settings import DdmcmcSettings

SUITES = ("camera", "dance", "driving", "fish", "merging")
COLUMNS = (
    "`simm`",
    "interpolated",
    "online",
    "offline",
    "online less `simm`",
    "offline less `simm`",
)
LONGEST_GAP = 1.0  # s that are interpolated


def interpolated(table: MotTable, longest: float) -> MotTable:
    """The tracks with straight lines across their gaps of up to `longest` frames."""
    parts = [(table.frames[:0], table.ids[:0], table.xyxy[:0])]
    for id_ in np.unique(table.ids):
        frames, boxes = table.frames[table.ids == id_], table.xyxy[table.ids == id_]
        every = np.arange(frames[0], frames[-1] + 1)
        after, before = np.searchsorted(frames, every), np.searchsorted(frames, every, "right") - 1
        every = every[frames[after] - frames[before] <= longest]
        lines = np.column_stack([np.interp(every, frames, side) for side in boxes.T])
        parts.append((every, np.full(len(every), id_), lines))
    frames, ids, xyxy = map(np.concatenate, zip(*parts, strict=True))
    order = frames.argsort(kind="stable")
    return MotTable(frames[order], ids[order], xyxy[order])


def measure(case: Case, seed: int, moves: int) -> list[float]:
    """The first four columns. `simm` runs inside `ddmcmc`, and answers there as it does alone."""
    sequence, tracker = case.open(), Tracker("ddmcmc", seed, {"ddmcmc.moves": moves})
    default, online, offline = [], [], []
    for _, *frame in sequence.frames(case.every):
        online.append(tracker.update(*frame))
        offline += tracker.settled
        assert isinstance(tracker._filter, Ddmcmc)
        default += tracker._filter.guide.settled
    simm, *ours = map(MotTable.from_tracks, (default, online, offline + tracker.flush()))
    tables, truth = (
        (simm, interpolated(simm, LONGEST_GAP * sequence.rate), *ours),
        sequence.read_truth(),
    )
    return [evaluate(table, truth)["HOTA"] for table in tables]


def print_scores(name: str, scores: np.ndarray) -> None:
    leads = (f"{score - scores[0]:+.1f}" for score in scores[2:])
    print_row(name, *(f"{score:.1f}" for score in scores), *leads)


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.papers.ddmcmc.video", description=__doc__
    )
    parser.add_argument("folder", type=Path, help="MOTChallenge sequences")
    parser.add_argument("--suites", nargs="+", help=f"default: {' '.join(SUITES)}")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--moves", type=int, default=DdmcmcSettings().moves, help="per frame")
    parser.add_argument("--cases", action="store_true", help="also print a row for each sequence")
    args = parser.parse_args()
    suites = defaultdict(list)
    for case in find_cases(args.folder):
        suites[case.suite].append(case)
    wanted = args.suites or [suite for suite in SUITES if suite in suites] or list(suites)
    if not wanted or set(wanted) - set(suites):
        parser.error(f"the folder has these suites with ground truth: {' '.join(suites) or 'none'}")
    print_header("suite", *COLUMNS)
    means = []
    for suite in wanted:
        rows = []
        for case in suites[suite]:
            rows.append(np.mean([measure(case, seed, args.moves) for seed in args.seeds], 0))
            if args.cases:
                print_scores(case.name, rows[-1])
        means.append(np.mean(rows, 0))
        print_scores(suite, means[-1])
    print_scores("together", np.mean(means, 0))


if __name__ == "__main__":
    use_one_thread()
    main()
