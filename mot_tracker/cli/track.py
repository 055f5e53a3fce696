"""`mot-tracker track`: tracks the objects in a recording."""

import argparse
import itertools
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

from mot_tracker.cli import track_bag
from mot_tracker.cli.detector import choose_detector
from mot_tracker.cli.outputs import check_outputs
from mot_tracker.cli.progress import Interruption, with_progress
from mot_tracker.cli.results import ResultWriter, track_frames
from mot_tracker.declare import Settings
from mot_tracker.filters import FILTERS
from mot_tracker.io.bag import is_bag, names_a_bag
from mot_tracker.io.drawing import canvas_size
from mot_tracker.io.parameters import ALL_GROUPS, parse_assignment, read_parameters, values_of
from mot_tracker.io.sequence import Sequence, open_sequence
from mot_tracker.io.video import VIDEO_SUFFIXES, check_video_name
from mot_tracker.settings import TRACKER_GROUPS
from mot_tracker.tracker import Tracker

_RATES = (0.01, 1000.0)


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    summary = "track the objects in a recording"
    parser = subparsers.add_parser("track", help=summary, description=summary)
    add = parser.add_argument
    add(
        "input",
        metavar="INPUT",
        type=Path,
        help="a MOTChallenge folder, a video, an image folder, a MOT detection file or a ROS 2 bag",
    )
    add("--detections", metavar="FILE", type=Path, help="MOT text to use with INPUT's images")
    add(
        "--detect-every",
        metavar="N",
        type=_count,
        default=1,
        help="use the detections of every Nth frame; with 0, those of the first frame only",
    )
    add("--rate", metavar="HZ", type=_rate, help="frames a second (default: INPUT's own, or 30)")
    add("--filter", metavar="NAME", help=f"one of {', '.join(FILTERS)}")
    add("--params", metavar="FILE", type=Path, action="append", help="a YAML parameter file")
    add("-p", metavar="NAME=VALUE", dest="assignments", action="append", help="one setting")
    add("--seed", metavar="N", type=_count, help="the same seed gives the same tracks")
    add("--online", action="store_true", help="write first answers, not those settled later")
    add("--out", metavar="FILE", type=_file_or_stdout, help="MOT text, or a bag (.mcap, .db3)")
    add("--video-out", metavar="FILE", type=Path, help="an annotated video (.mp4, .avi, ...)")
    add("--explain", action="store_true", help="also draw the filter's particles and links")
    track_bag.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    values = _given_values(args)
    _check_output_names(args)
    if is_bag(args.input) or (args.out and names_a_bag(args.out)):
        return track_bag.run(args, values)
    sequence = open_sequence(args.input, args.detections, args.rate)
    check_outputs([args.out, args.video_out], [*sequence.files, *(args.params or ())])
    values["detector"] = choose_detector(args, sequence, values.get("detector"))
    tracker = Tracker(settings=values_of(TRACKER_GROUPS, values))
    stop = Interruption()
    frames = itertools.takewhile(lambda _: not stop.status, sequence.frames(args.detect_every))
    shown = with_progress(frames, sequence.length)
    writer = ResultWriter(args.out, args.video_out, sequence.rate, _canvas(sequence, values))
    with stop.deferred(), writer:
        for result in track_frames(tracker, shown, args.online, bool(args.video_out), args.explain):
            writer.write(result)
    notes = [f"{kind.replace('_', ' ')}: {count}" for kind, count in tracker.counts.items()]
    notes += ["interrupted"] if stop.status else []
    print("; ".join([f"{writer.summary} at {sequence.rate:.4g} Hz", *notes]), file=sys.stderr)
    return stop.status


def _given_values(args: argparse.Namespace) -> dict[str, Any]:
    """Return the settings given; files yield to `-p`, and that to `--filter` and `--seed`."""
    values: dict[str, Any] = {}
    for path in args.params or ():
        values |= read_parameters(path)
    values.update(map(parse_assignment, args.assignments or ()))
    values |= {
        name: vars(args)[name] for name in ("filter", "seed") if vars(args)[name] is not None
    }
    Settings(ALL_GROUPS, values)
    return values


def _check_output_names(args: argparse.Namespace) -> None:
    if args.video_out:
        check_video_name(args.video_out)
    elif args.explain:
        raise ValueError("--explain draws into the video, so it needs --video-out")
    if args.out and args.out.suffix.lower() in VIDEO_SUFFIXES:
        raise ValueError(f"{args.out}: --out takes text or a bag; use --video-out for a video")


def _canvas(sequence: Sequence, values: dict[str, Any]) -> tuple[int, int] | None:
    """Return a size for a video with no images behind it, which cannot grow as it goes."""
    if sequence.size or sequence.detections is None:
        return sequence.size
    width, height = values.get("detections.image_size", (0, 0))
    corners = np.array([[0, 0, width, height]]) if width and height else sequence.detections.xyxy
    return canvas_size(corners)


def _count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"must be a whole number from 0, not {text!r}")
    return int(text)


def _rate(text: str) -> float:
    try:
        rate = float(text)
    except ValueError:
        rate = math.nan
    if not _RATES[0] <= rate <= _RATES[1]:
        raise argparse.ArgumentTypeError(f"must be {_RATES[0]:g} to {_RATES[1]:g} Hz, not {text!r}")
    return rate


def _file_or_stdout(text: str) -> Path | None:
    return None if text == "-" else Path(text)
