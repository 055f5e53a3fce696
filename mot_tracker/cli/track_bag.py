"""The parts of `mot-tracker track` for a ROS 2 bag as the input or as the output."""

from __future__ import annotations

import argparse
import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mot_tracker.bags.frames import BagFrames
from mot_tracker.bags.paths import names_a_bag
from mot_tracker.bags.reader import ROLES, BagReader
from mot_tracker.bags.topic_choice import choose_topics, unread_detections
from mot_tracker.bags.writer import FIRST_STAMP, BagWriter, header_at
from mot_tracker.cli.results import Result
from mot_tracker.declare import Settings
from mot_tracker.detectors import built_in_detector
from mot_tracker.files.boxes import files_of, read_boxes
from mot_tracker.files.parameters import ALL_GROUPS
from mot_tracker.files.sequence import Sequence
from mot_tracker.streams.metric_tracks import MetricTracks, in_fixed_frame

log = logging.getLogger("mot_tracker")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--topic",
        metavar="ROLE=NAME",
        type=_role_and_name,
        action="append",
        help=f"the bag's topic for one of {', '.join(ROLES)}; with no NAME, none",
    )


@contextlib.contextmanager
def open_bag(args: argparse.Namespace, values: dict[str, Any]) -> Iterator[BagFrames]:
    """Open the input, and set `values["detector"]` to suit what it holds."""
    given, own = dict(args.topic or ()), built_in_detector(values)
    roles = ["image"] if args.detections or own else ["image", "detections"]
    roles += ["follow"]
    writes_metres, world = _wants_metres(args), values.get("world.frame")
    roles += ["camera_info", "depth"] if writes_metres or world else []
    roles += ["tf", "tf_static"] if world else []
    with BagReader(args.input) as bag:
        topics = choose_topics(bag, given, roles)
        values["detector"] = _choose_detector(args, bag, topics, values)
        settings = Settings(ALL_GROUPS, values)
        if "camera_info" in roles and "camera_info" not in topics and values.get("ground.height"):
            log.warning("%s: has no camera_info, so there are no tracks in metres", bag.path)
        boxes = read_boxes(args.detections, keypoints=args.keypoints) if args.detections else None
        source = BagFrames(bag, topics, settings, boxes, args.rate, keep_origins=writes_metres)
        source.files += tuple(files_of(args.detections)) if args.detections else ()
        yield source


class TrackRecorder(BagWriter):
    """Writes results as the node's topics; in metres too, if the input has what that takes.

    `frame` names the frame of a sequence's poses.
    """

    def __init__(self, path: Path, source: BagFrames | Sequence, frame: str) -> None:
        super().__init__(path)
        self._source, self._frame = source, frame
        self._has_poses = isinstance(source, Sequence) and any(source.viewpoints)

    def record(self, result: Result) -> None:
        source, tracks = self._source, result.tracks
        if isinstance(source, Sequence):
            time = FIRST_STAMP + tracks.stamp
            self.write_tracks(time, header_at(time), tracks)
            if self._has_poses:
                self.write_metres(time, header_at(time, self._frame), in_fixed_frame(tracks))
            return
        origin = source.origin(result.number)
        self.write_tracks(origin.recorded, origin.header, tracks)
        if origin.message is not None:
            self.write_detections(origin.recorded, origin.message, tracks)
        if located := source.locate(result.number, tracks, result.image):
            self.write_metres(origin.recorded, *located)


def metres_of(source: BagFrames, result: Result) -> tuple[str, MetricTracks] | None:
    located = source.locate(result.number, result.tracks, result.image)
    return located and (located[0].frame_id, located[1])


def _wants_metres(args: argparse.Namespace) -> bool:
    is_table = vars(args).get("format") in ("csv", "jsonl")
    return is_table or bool(args.out and names_a_bag(args.out))


def _choose_detector(
    args: argparse.Namespace, bag: BagReader, topics: dict[str, str], values: dict[str, Any]
) -> str:
    asked, own = values.get("detector"), built_in_detector(values)
    if "detections" in topics:
        if args.detect_every == 0 and "image" not in topics:
            raise ValueError(f"{bag.path}: has no images, which --detect-every 0 needs")
        return "external"
    seeks_boxes = not args.detections and not own
    unread = unread_detections(bag) if seeks_boxes else ""
    if unread and ("image" not in topics or asked):
        raise ValueError(f"{bag.path}: {unread}")
    if "image" not in topics:
        wanted = "image" if args.detections or own else "image or detection"
        raise ValueError(f"{bag.path}: has no {wanted} topic among its {len(bag.topics())} topics")
    if args.detections or values.get("models.detector") or ("follow" in topics and not own):
        return "external"
    if asked == "external" or args.detect_every != 1:
        raise ValueError(
            f"{bag.path}: has no {ROLES['detections'][0]} topic; give --detections FILE, "
            "-p models.detector=FILE, or -p detector=foreground alone"
        )
    if asked is None:
        cause = unread or "has no detections"
        log.warning("%s: %s; using detector=foreground, for a fixed camera", bag.path, cause)
    return "foreground"


def _role_and_name(text: str) -> tuple[str, str]:
    role, equals, name = text.partition("=")
    role = role.removesuffix(":")
    if not equals or role not in ROLES:
        raise argparse.ArgumentTypeError(
            f"must be ROLE=NAME with a ROLE of {', '.join(ROLES)}, not {text!r}"
        )
    return role, name
