"""`mot-tracker eval`: scores tracks against ground truth."""

import argparse
import contextlib
import json
import logging
import math
from pathlib import Path

import numpy as np

from mot_tracker.cli import keypoints
from mot_tracker.evaluation.matching import of_class
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.evaluation.place_metrics import evaluate_places, within_area, within_reach
from mot_tracker.files.place_table import WORLD_TRUTH_FILE, PlaceTable, read_place_table
from mot_tracker.files.rig import rig_middles
from mot_tracker.files.sequence import TRUTH_FILE, read_tracks_and_truth

_DECIMALS = {"IDSW": 0, "STDA": 3, "place": 2}
_TOLERANCE = 1.0  # m

log = logging.getLogger("mot_tracker")


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    summary = "score tracks against ground truth"
    parser = subparsers.add_parser("eval", help=summary, description=summary)
    add = parser.add_argument
    add("tracks", metavar="TRACKS", type=Path, help="text, as `track` writes it")
    add("truth", metavar="TRUTH", type=Path, help="ground truth, or a folder with gt/")
    add("--json", action="store_true", help="print one JSON object")
    add("--all-classes", action="store_true", help="count every class, not only MOT17's class 1")
    add("--class", metavar="NAME", dest="only", help="count this class alone")
    add("--tolerance", metavar="M", type=_metres, help="within which places match (default: 1)")
    region = parser.add_mutually_exclusive_group().add_argument
    region("--area", metavar="X0,Y0,X1,Y1", type=_area, help="where places were labelled")
    region("--reach", metavar="M", type=_metres, help="how far from the cameras they were")
    keypoints.add_argument(parser)


def run(args: argparse.Namespace) -> int:
    scores = _score_places(args, truth) if (truth := _world_truth(args)) else _score_boxes(args)
    if args.json:
        print(json.dumps(scores))
    else:
        for name, score in scores.items():
            print(f"{name} {score:.{_DECIMALS.get(name, 1)}f}")
    return 0


def _score_boxes(args: argparse.Namespace) -> dict[str, float]:
    tracks, truth = read_tracks_and_truth(args.tracks, args.truth, args.keypoints)
    try:
        chosen = of_class(tracks, truth, args.only) if args.only else (tracks, truth)
        scores = evaluate(*chosen, args.all_classes)
    except ValueError as error:
        raise ValueError(f"{args.truth}: {error}") from None
    if not len(tracks):
        log.warning("%s: holds no tracks", args.tracks)
    elif tracks.last_frame > 1.1 * truth.last_frame:
        log.warning(
            "the tracks go on to frame %d, but the truth ends at %d; the rest count as false",
            *(tracks.last_frame, truth.last_frame),
        )
    return scores


def _world_truth(args: argparse.Namespace) -> Path | None:
    """The file of true places, if those are to be scored and not boxes."""
    truth: Path = args.truth
    is_asked = bool(args.tolerance or args.area or args.reach)
    if not truth.is_dir():
        return truth if is_asked or truth.name == WORLD_TRUTH_FILE.name else None
    is_only = (truth / WORLD_TRUTH_FILE).is_file() and not (truth / TRUTH_FILE).is_file()
    return truth / WORLD_TRUTH_FILE if is_asked or is_only else None


def _score_places(args: argparse.Namespace, path: Path) -> dict[str, float]:
    tracks, truth = read_place_table(args.tracks), read_place_table(path)
    if not len(tracks.ids):
        log.warning("%s: holds no tracks", args.tracks)
    if args.only:
        tracks, truth = _of_class(tracks, args.only, ""), _of_class(truth, args.only)
    region = within_area(*args.area) if args.area else None
    if args.reach:
        region = within_reach(args.reach, rig_middles(path.absolute().parents[1]))
    try:
        return evaluate_places(tracks, truth, args.tolerance or _TOLERANCE, region)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _of_class(table: PlaceTable, *names: str) -> PlaceTable:
    wanted = {name.lower() for name in names}
    return table.select(np.array([label.lower() in wanted for label in table.labels], bool))


def _metres(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"must be above 0 metres, not {text!r}")


def _area(text: str) -> tuple[float, ...]:
    with contextlib.suppress(ValueError):
        left, bottom, right, top = map(float, text.split(","))
        if left < right and bottom < top:
            return left, bottom, right, top
    raise argparse.ArgumentTypeError(f"must be the least x and y, then the greatest, not {text!r}")
