"""`mot-tracker eval`: scores tracks against ground truth."""

import argparse
import json
import logging
from pathlib import Path

from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.mot_text import read_mot
from mot_tracker.files.seqinfo import read_seqinfo
from mot_tracker.files.sequence import sequence_folder

_DECIMALS = {"IDSW": 0, "STDA": 3}

log = logging.getLogger("mot_tracker")


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    summary = "score tracks against ground truth"
    add = subparsers.add_parser("eval", help=summary, description=summary).add_argument
    add("tracks", metavar="TRACKS", type=Path, help="MOT text, as `track` writes it")
    add("truth", metavar="TRUTH", type=Path, help="MOT text, or a sequence folder with gt/gt.txt")
    add("--json", action="store_true", help="print one JSON object")
    add("--all-classes", action="store_true", help="count every class, not only MOT17's class 1")


def run(args: argparse.Namespace) -> int:
    truth_path = args.truth / "gt" / "gt.txt" if args.truth.is_dir() else args.truth
    tracks, truth = (read_mot(path, identities=True) for path in (args.tracks, truth_path))
    folder = sequence_folder(truth_path)
    min_height = read_seqinfo(folder).min_height if folder else 0
    try:
        scores = evaluate(tracks, truth, args.all_classes, min_height)
    except ValueError as error:
        raise ValueError(f"{truth_path}: {error}") from None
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
