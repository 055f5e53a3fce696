"""Run every filter and six peers, as shipped and retuned, on MOTChallenge sequences.

Each tracker is scored on what it answers as each frame arrives; a filter that later revises its
answers gets a second row, "offline". Time is the processor time of the update call, on one thread.
A cases.tsv in the folder (suite, sequence, detections, every, images, pose) replaces the suites.
Sequences with a det/coco.txt make one more, all-classes, which has a table of its own.
"""

import argparse
import importlib.util
import sys
from pathlib import Path

from tqdm import tqdm

from benchmarks import all_classes
from benchmarks.peers import report
from benchmarks.peers.cases import Case, find_cases
from benchmarks.peers.contenders import PEERS, RETUNED, SHIPPED
from benchmarks.peers.measure import measure
from benchmarks.threads import use_one_thread
from mot_tracker.cli.outputs import check_outputs
from mot_tracker.files.parameters import parse_assignment
from mot_tracker.filters import FILTERS
from mot_tracker.settings import MainSettings

_DEFAULT = MainSettings().filter
_GROUPS = {"default": [_DEFAULT], "filters": [*FILTERS], "peers": [*SHIPPED], "retuned": [*RETUNED]}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.peers", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, nargs="?", help="leave it out to show only what --load gives")
    add("--trackers", nargs="+", choices=[*_GROUPS, *FILTERS, *PEERS], help="default: all")
    add("--seeds", nargs="+", type=int, default=[0], help="of our filters (default: 0)")
    add("-p", metavar="NAME=VALUE", dest="assignments", action="append", help="of our filters")
    add("--suites", nargs="+", help="only these suites")
    add("--sequence", default="", help="only sequences whose name contains this")
    add("--cases", action="store_true", help="a row for each case, not for each suite")
    add("--brief", action="store_true", help="only the default filter against the best peers")
    add("--load", nargs="+", type=Path, default=[], help="merge in saved results")
    add("--save", type=Path, help="write all results as JSON, after every case")
    add("--plot", type=Path, help="draw the default filter beside the peers (.png or .svg)")
    return parser


def _chosen_cases(args: argparse.Namespace) -> list[Case]:
    if args.folder is None:
        if not args.load:
            raise ValueError("give a folder of sequences, or results to --load")
        return []
    cases = find_cases(args.folder)
    if unknown := set(args.suites or ()) - {all_classes.SUITE, *(case.suite for case in cases)}:
        raise ValueError(f"{args.folder} has no suite {', '.join(sorted(unknown))}")
    cases = [case for case in cases if not args.suites or case.suite in args.suites]
    cases = [case for case in cases if args.sequence in case.folder.name]
    if not cases and args.suites != [all_classes.SUITE]:
        raise ValueError(f"{args.folder}: no matching sequence has det/det.txt and gt/gt.txt")
    return cases


def run(args: argparse.Namespace) -> None:
    chosen = args.trackers or ["default" if args.brief else "filters", "peers", "retuned"]
    names = list(dict.fromkeys(n for name in chosen for n in _GROUPS.get(name, [name])))
    cases, settings = _chosen_cases(args), dict(map(parse_assignment, args.assignments or ()))
    needed = {"norfair" if n == "norfair" else "trackers" for n in names if n in PEERS and cases}
    for module in sorted(needed | ({"matplotlib"} if args.plot else set())):
        if importlib.util.find_spec(module) is None:
            raise ValueError(f"{module} is not installed; see requirements/peers.txt")
    check_outputs([args.save, args.plot], inputs=[])
    results = report.merge(result for path in args.load for result in report.load(path))
    for case in tqdm(cases, unit="case", disable=None):
        results = report.merge(results + measure(case, names, args.seeds, settings))
        if args.save:
            report.save(args.save, results)
    if args.save and not cases:
        report.save(args.save, results)
    if (
        args.folder
        and not args.sequence
        and all_classes.SUITE in (args.suites or [all_classes.SUITE])
    ):
        all_classes.report(args.folder, names, args.seeds, settings)
    if results and not args.brief:
        print(report.table(report.summarise(results, args.cases)), end="\n\n")
    if (results and args.brief) or any(result.tracker == _DEFAULT for result in results):
        print(report.lead_table(results, _DEFAULT))
    if args.plot:
        report.plot(args.plot, report.summarise(results), _DEFAULT)


if __name__ == "__main__":
    use_one_thread()
    try:
        run(_parser().parse_args())
    except (ValueError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
