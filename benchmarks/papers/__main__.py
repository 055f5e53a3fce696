"""Rerun each paper's experiment with the settings in config/paper, and print its measures."""

import argparse

from benchmarks.papers import cmt, dps, mfmc, simm
from benchmarks.papers.runs import add_run_options, seed_range
from benchmarks.threads import use_one_thread

PAPERS = {"simm": simm, "mfmc": mfmc, "cmt": cmt, "dps": dps}
FIRST_SEED = 1000  # settings are chosen on lower ones


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.papers", description=__doc__)
    parser.add_argument("--papers", nargs="+", default=list(PAPERS), choices=PAPERS)
    add_run_options(parser)
    parser.set_defaults(first_seed=FIRST_SEED)
    args = parser.parse_args()
    for name in args.papers:
        PAPERS[name].report(seed_range(args, PAPERS[name].SEEDS), args.jobs)


if __name__ == "__main__":
    use_one_thread()
    main()
