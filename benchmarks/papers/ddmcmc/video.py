"""DD-MCMC online and offline on real sequences, and what the chain adds to its greedy start."""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.papers.ddmcmc.common import print_header, print_row, run
from benchmarks.peers.cases import find_cases
from benchmarks.threads import use_one_thread
from mot_tracker.files.mot_text import read_mot


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.papers.ddmcmc.video", description=__doc__
    )
    parser.add_argument("folder", type=Path, help="MOTChallenge sequences")
    parser.add_argument("--suite", help="only this suite of the folder's cases.tsv")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    cases = [case for case in find_cases(args.folder) if args.suite in (None, case.suite)]
    if not cases:
        parser.error("no sequence with detections and ground truth matches")
    columns = ("online", "offline", "online, no moves", "offline, no moves", "frames a second")
    print_header("HOTA", *columns)
    rows = []
    for case in cases:
        truth = read_mot(case.truth_path, identities=True)
        full, greedy = (
            run((f[1:] for f in case.open().frames(case.every)), truth, {"seed": args.seed} | extra)
            for extra in ({}, {"ddmcmc.moves": 0})
        )
        rows.append([scores["HOTA"] for scores in (*full[:2], *greedy[:2])])
        print_row(case.name, *(f"{value:.1f}" for value in rows[-1]), f"{1000 / full.ms:.0f}")
    print_row("mean", *(f"{value:.1f}" for value in np.mean(rows, 0)), "")


if __name__ == "__main__":
    use_one_thread()
    main()
