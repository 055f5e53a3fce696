"""`mot-tracker tune`: fits pairing, birth, coasting and motion to labelled sequences."""

import argparse
import sys
from pathlib import Path

from mot_tracker.cli.labelled import add_arguments, open_labelled
from mot_tracker.cli.progress import with_progress
from mot_tracker.evaluation.fitting.tuning import Labelled, Tuning, tune
from mot_tracker.files.parameters import values_of, write_parameters
from mot_tracker.settings import TRACKER_GROUPS

_FEWEST_FRAMES = 30


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    summary = "fit the tracker to labelled sequences, and check it on a part that is left out"
    parser = subparsers.add_parser("tune", help=summary, description=summary)
    add_arguments(parser)
    parser.add_argument("--all-classes", action="store_true", help="as for eval")


def run(args: argparse.Namespace) -> int:
    given, opened = open_labelled(args)
    for path, (_, truth) in zip(args.sequences, opened, strict=True):
        if truth.last_frame < _FEWEST_FRAMES:
            raise ValueError(
                f"{path}: is labelled up to frame {truth.last_frame}; to fit one part and check "
                f"on another takes {_FEWEST_FRAMES}"
            )
    labelled = [Labelled(*pair) for pair in opened]
    tuning = tune(labelled, values_of(TRACKER_GROUPS, given), args.all_classes, with_progress)
    write_parameters(args.out, given | (tuning.values if tuning.pays else {}) or {"filter": "simm"})
    _report(tuning, args.out)
    return 0


def _report(tuning: Tuning, out: Path) -> None:
    print("on the last third of each sequence, which was not fitted to:")
    for name, scores in (("before", tuning.before), ("after", tuning.after)):
        print(
            f"{name:>7}  HOTA {scores['HOTA']:5.1f}  IDF1 {scores['IDF1']:5.1f}  "
            f"switches {scores['switches']:.0f}"
        )
    kept = "the fit" if tuning.pays else "the settings as they were, since the fit is no better"
    print(f"wrote {kept}: {out}", file=sys.stderr)
