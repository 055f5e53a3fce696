"""`mot-tracker track`: tracks the objects in a recording, or before a camera."""

import argparse
import contextlib
import dataclasses
import functools
import io
import itertools
import logging
import math
import signal
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from mot_tracker.bags.frames import BagFrames
from mot_tracker.bags.paths import is_bag, names_a_bag
from mot_tracker.cli import keypoints, track_bag, track_rig
from mot_tracker.cli.detector import choose_detector, settle_detector_flags
from mot_tracker.cli.live import InputAction, LiveFrames
from mot_tracker.cli.outputs import check_outputs
from mot_tracker.cli.progress import Interruption, warnings_held, with_progress
from mot_tracker.cli.results import Result, track_frames, update_on
from mot_tracker.cli.rig_sources import find_sensors
from mot_tracker.cli.window import Window
from mot_tracker.declare import Settings
from mot_tracker.detectors import model_files
from mot_tracker.drawing import Annotator, canvas_size
from mot_tracker.files.camera import CAMERA_FILES, has_z_up, with_ground
from mot_tracker.files.live_video import LiveVideoWriter
from mot_tracker.files.mot_text import MotWriter
from mot_tracker.files.parameters import ALL_GROUPS, parse_assignment, read_parameters, values_of
from mot_tracker.files.seqinfo import SequenceInfo
from mot_tracker.files.sequence import Frame, Sequence, open_sequence
from mot_tracker.files.staging import StagedFiles
from mot_tracker.files.track_rows import CsvWriter, JsonLinesWriter
from mot_tracker.files.video import VIDEO_SUFFIXES, VideoWriter, check_video_name
from mot_tracker.filters import FILTERS
from mot_tracker.settings import TRACKER_GROUPS
from mot_tracker.streams.metric_tracks import in_fixed_frame
from mot_tracker.streams.settings import GroundSettings
from mot_tracker.tracker import Tracker
from mot_tracker.values import Tracks

_RATES = (0.01, 1000.0)
_POSE_FRAME = "odom"  # of a sequence's poses, as the player names it
_FULL_HD = (1920, 1080)

Source = Sequence | BagFrames | LiveFrames
View = Callable[[np.ndarray, Tracks], None]  # takes an annotated image

log = logging.getLogger("mot_tracker")


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    summary = "track the objects in a recording, or live"
    parser = subparsers.add_parser("track", help=summary, description=summary)
    add = parser.add_argument
    add(
        "input",
        metavar="INPUT",
        action=InputAction,
        help="a MOTChallenge folder, a video, an image folder, a detection file, a ROS 2 bag, "
        "a folder of cameras, a camera's number or device, or a stream's URL",
    )
    add(
        "--detections",
        metavar="FILE",
        type=Path,
        help="boxes for INPUT's images: a table, KITTI, COCO JSON or a folder of YOLO labels",
    )
    add(
        "--detect-every",
        metavar="N",
        type=_count,
        default=1,
        help="detect in, or use the detections of, every Nth frame; with 0, the first only",
    )
    add("--rate", metavar="HZ", type=_rate, help="frames a second (default: INPUT's own, or 30)")
    add("--filter", metavar="NAME", help=f"one of {', '.join(FILTERS)}")
    add("--params", metavar="FILE", type=Path, action="append", help="a YAML parameter file")
    add("-p", metavar="NAME=VALUE", dest="assignments", action="append", help="one setting")
    add("--seed", metavar="N", type=_count, help="the same seed gives the same tracks")
    add("--online", action="store_true", help="write first outputs, not those settled later")
    add("--out", metavar="FILE", type=_file_or_stdout, help="text, or a bag (.mcap, .db3)")
    add("--format", choices=("mot", "csv", "jsonl"), help="of the text (default: mot)")
    add("--video-out", metavar="FILE", type=Path, help="an annotated video (.mp4, .webm, ...)")
    add("--show", action="store_true", help="show the tracks in a window; a click locks a target")
    add("--explain", action="store_true", help="also draw the filter's particles and links")
    keypoints.add_argument(parser)
    track_bag.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    values, stop = _given_values(args), Interruption()
    _check_output_names(args)
    settle_detector_flags(args, values)
    if not args.live and (sensors := find_sensors(args, values)):
        frame = values.get("world.frame") or _POSE_FRAME
        return track_rig.run(args, values, sensors, frame, _open_input)
    with contextlib.ExitStack() as stack:
        with warnings_held():
            source = LiveFrames(args, values) if args.live else _open_input(args, values, stack)
            inputs = [*source.files, *(args.params or ()), *model_files(values)]
            check_outputs([args.out, args.video_out], inputs)
            tracker = Tracker(settings=values_of(TRACKER_GROUPS, values))
            window = stack.enter_context(Window(tracker, not args.live)) if args.show else None
            if isinstance(source, LiveFrames):
                stack.enter_context(source.camera)

        def is_stopped() -> bool:
            if window and window.is_closed():
                stop.status = stop.status or 128 + signal.SIGINT
            return bool(stop.status)

        stack.enter_context(stop.deferred())
        # Live input has no end but an interruption, and cannot be tracked a second time.
        files = stack.enter_context(StagedFiles(lambda: bool(stop.status) and not args.live))
        files.is_irreplaceable = bool(args.live)
        outputs = _open_outputs(args, source, values, files, stack, window)
        shown = stack.enter_context(with_progress(_frames(args, source, is_stopped), source.length))
        ids: set[int] = set()
        last, update = 0, update_on if isinstance(source, Sequence) else source.update
        try:
            for result in track_frames(tracker, shown, args.online, args.explain, update):
                for write in outputs:
                    write(result)
                ids.update(result.tracks.ids.tolist())
                last = result.number
        except (ValueError, BrokenPipeError):
            files.keeps_partial = bool(ids)
            raise
    counts = tracker.counts + (
        Counter() if isinstance(source, Sequence) else source.problems.counts
    )
    status = 0 if args.live else stop.status
    notes = [f"{len(ids)} tracks in {last} frames at {source.rate:.4g} Hz"]
    notes += [f"{kind.replace('_', ' ')}: {count}" for kind, count in counts.items()]
    print("; ".join(notes + ["interrupted"] * bool(status)), file=sys.stderr)
    return status


def _open_input(
    args: argparse.Namespace, values: dict[str, Any], stack: contextlib.ExitStack
) -> Sequence | BagFrames:
    """Also sets `values["detector"]` to suit what the input holds."""
    if is_bag(args.input):
        if args.detections and args.detections.is_dir():
            values["detections.coordinates"] = "normalized"
        is_mot_text = args.format in (None, "mot") and not (args.out and names_a_bag(args.out))
        if is_mot_text and values.get("ground.height"):
            log.warning(
                "ground.height is set, but MOT text has no metres; "
                "they need --format csv or jsonl, and camera_info in the bag"
            )
        return stack.enter_context(track_bag.open_bag(args, values))
    sequence = open_sequence(args.input, args.detections, args.rate, args.keypoints)
    if args.topic:
        raise ValueError(f"{args.input}: is not a bag, so it takes no --topic")
    values["detector"] = choose_detector(args, sequence, values)
    if sequence.detections is not None and sequence.detections.coordinates:
        values["detections.coordinates"] = sequence.detections.coordinates
    ground, is_z_up = (
        Settings(ALL_GROUPS, values).group(GroundSettings),
        has_z_up(sequence.viewpoints),
    )
    if ground.height > 0 and not any(sequence.viewpoints):
        log.warning(
            "%s: ground.height is set, but there are no metres without the camera's %s and %s",
            *(args.input, *CAMERA_FILES),
        )
    viewpoints = tuple(view and with_ground(view, ground, is_z_up) for view in sequence.viewpoints)
    return dataclasses.replace(sequence, viewpoints=viewpoints)


def _frames(
    args: argparse.Namespace, source: Source, is_stopped: Callable[[], bool]
) -> Iterator[Frame]:
    if isinstance(source, LiveFrames):
        return source.frames(is_stopped)
    if isinstance(source, BagFrames):
        frames = source.frames(args.detect_every)
    else:
        shows_empty_frames = args.video_out or args.show or (args.out and names_a_bag(args.out))
        frames = source.frames(args.detect_every, skips_gaps=not shows_empty_frames)
    return itertools.takewhile(lambda _: not is_stopped(), frames)


def _open_outputs(
    args: argparse.Namespace,
    source: Source,
    values: dict[str, Any],
    files: StagedFiles,
    stack: contextlib.ExitStack,
    window: Window | None,
) -> list[Callable[[Result], None]]:
    if isinstance(source, LiveFrames):  # to the outputs, it is a sequence with no files
        source = Sequence(source.rate, SequenceInfo(), None, None, None, ())
    outputs: list[Callable[[Result], None]] = []
    out, frame = args.out and files.stage(args.out), values.get("world.frame") or _POSE_FRAME
    if out and names_a_bag(out):
        outputs.append(stack.enter_context(track_bag.TrackRecorder(out, source, frame)).record)
    else:
        file = out and out.open("w", encoding="utf-8", errors="backslashreplace")
        outputs.append(
            _text_output(
                args.format, stack.enter_context(file) if file else sys.stdout, source, frame
            )
        )
    views: list[View] = [window.show] if window else []
    if args.video_out and args.live:
        live = stack.enter_context(LiveVideoWriter(files.stage(args.video_out), source.rate))
        views.append(lambda picture, tracks: live.write(tracks.stamp, picture))
    elif args.video_out:
        video = stack.enter_context(VideoWriter(files.stage(args.video_out), source.rate))
        views.append(lambda picture, _: video.write(picture))
    if views:
        outputs.append(functools.partial(_draw, Annotator(_canvas(source, values)), views))
    return outputs


def _draw(annotator: Annotator, views: list[View], result: Result) -> None:
    picture = annotator.draw(result.image, result.tracks, result.explanation)
    for view in views:
        view(picture, result.tracks)


def _text_output(
    form: str | None, stream: TextIO, source: Sequence | BagFrames, frame: str
) -> Callable[[Result], None]:
    """`frame` names the frame of a sequence's poses."""
    if form in (None, "mot"):
        text = MotWriter(stream)
        return lambda result: text.write(result.number, result.tracks)
    if stream is sys.stdout and isinstance(stream, io.TextIOWrapper):  # labels, in any locale
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    if isinstance(source, Sequence):
        has_metres = any(source.viewpoints)
        rows = CsvWriter(stream, has_metres) if form == "csv" else JsonLinesWriter(stream)
        return lambda result: rows.write(
            result.number,
            result.tracks,
            (frame, in_fixed_frame(result.tracks)) if has_metres else None,
        )
    rows = CsvWriter(stream, with_metres=True) if form == "csv" else JsonLinesWriter(stream)
    return lambda result: rows.write(
        result.number, result.tracks, track_bag.metres_of(source, result)
    )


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
    elif args.explain and not args.show:
        raise ValueError("--explain draws into the video, so it needs --video-out or --show")
    if args.format and args.out and names_a_bag(args.out):
        raise ValueError(f"{args.out}: names a bag, which takes no --format")
    if args.out and args.out.suffix.lower() in VIDEO_SUFFIXES:
        raise ValueError(f"{args.out}: --out takes text or a bag; use --video-out for a video")


def _canvas(source: Sequence | BagFrames, values: dict[str, Any]) -> tuple[int, int]:
    """Return a size for a video with no images behind it, which cannot grow as it goes."""
    stated = values.get("detections.image_size", (0, 0))
    if all(stated):
        return canvas_size(np.array([[0, 0, *stated]]))
    if isinstance(source, BagFrames) or source.detections is None:
        return _FULL_HD
    return source.size or canvas_size(source.detections.xyxy)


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
