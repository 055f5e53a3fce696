"""`mot-tracker eval`: scores tracks against ground truth."""

import argparse
import json
import logging
from pathlib import Path

from mot_tracker.cli import keypoints
from mot_tracker.evaluation.matching import of_class
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.sequence import read_tracks_and_truth

_DECIMALS = {"IDSW": 0, "STDA": 3}

log = logging.getLogger("mot_tracker")


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    summary = "score tracks against ground truth"
    parser = subparsers.add_parser("eval", help=summary, description=summary)
    add = parser.add_argument
    add("tracks", metavar="TRACKS", type=Path, help="text, as `track` writes it")
    add("truth", metavar="TRUTH", type=Path, help="ground truth, or a sequence folder with gt/")
    add("--json", action="store_true", help="print one JSON object")
    add("--all-classes", action="store_true", help="count every class, not only MOT17's class 1")
    add("--class", metavar="NAME", dest="only", help="count this class alone")
    keypoints.add_argument(parser)


def run(args: argparse.Namespace) -> int:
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
    if args.json:
        print(json.dumps(scores))
    else:
        for name, score in scores.items():
            print(f"{name} {score:.{_DECIMALS.get(name, 1)}f}")
    return 0
