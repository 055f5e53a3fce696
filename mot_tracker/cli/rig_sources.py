"""The sensors of a folder of cameras or of a bag, each as a series of lists in metres."""

from __future__ import annotations

import argparse
import contextlib
import copy
import dataclasses
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mot_tracker.bags.definitions import blank_message
from mot_tracker.bags.frames import BagFrames
from mot_tracker.bags.paths import is_bag
from mot_tracker.bags.place_lists import read_place_lists
from mot_tracker.bags.reader import BagReader
from mot_tracker.bags.topic_choice import choose_sensors
from mot_tracker.cli.results import track_frames
from mot_tracker.declare import Settings
from mot_tracker.detectors import built_in_detector
from mot_tracker.files.camera import POSES_FILE, has_z_up
from mot_tracker.files.parameters import ALL_GROUPS, values_of
from mot_tracker.files.rig import camera_folders
from mot_tracker.files.sequence import DEFAULT_RATE, Sequence
from mot_tracker.fusion.field_of_view import FieldOfView
from mot_tracker.fusion.lists import Places
from mot_tracker.settings import TRACKER_GROUPS
from mot_tracker.streams.messages import boxes_3d_message
from mot_tracker.streams.places import PlaceStream, read_places
from mot_tracker.tracker import Tracker

Values = dict[str, Any]
# Opens the one camera that the arguments name, and adapts the values to it.
OpenCamera = Callable[[argparse.Namespace, Values, contextlib.ExitStack], Sequence | BagFrames]
Sensors = dict[str, Path | dict[str, str]]  # by name: a folder, or a bag's topic for each role


class Source(NamedTuple):
    lists: Iterator[Places]
    rate: float
    length: int
    files: tuple[Path, ...]
    counts: tuple[Counter[str], ...]  # of what went wrong, which grow as it is read


def find_sensors(args: argparse.Namespace, values: Values) -> Sensors:
    """None unless the input is to be fused."""
    if not is_bag(args.input):
        return {folder.name: folder for folder in camera_folders(args.input)}
    with BagReader(args.input, is_quiet=True) as bag:
        by_images = bool(built_in_detector(values))
        sensors = choose_sensors(bag, args.topic or [], by_images) if not args.detections else {}
    cameras = [name for name, topics in sensors.items() if "places" not in topics]
    if cameras and not values.get("world.frame"):
        raise ValueError(
            f"{args.input}: join {', '.join(sensors)} with -p world.frame=odom or another fixed "
            "frame, or choose with --topic image=NAME and --topic detections=NAME"
        )
    return dict(sensors)


def open_source(
    sensor: Path | dict[str, str],
    args: argparse.Namespace,
    values: Values,
    stack: contextlib.ExitStack,
    open_camera: OpenCamera,
) -> Source:
    args, values = copy.copy(args), dict(values)
    if isinstance(sensor, Path):
        args.input = sensor
    elif "places" in sensor:
        return _open_places(stack.enter_context(BagReader(args.input)), sensor, values)
    else:
        args.topic, args.format = list(sensor.items()), "jsonl"  # a form that has metres
    camera = open_camera(args, values, stack)
    tracker = Tracker(settings=values_of(TRACKER_GROUPS, values))
    counts: tuple[Counter[str], ...] = (tracker.counts,)
    if isinstance(camera, BagFrames):
        lists, counts = _lists_of_bag(camera, tracker, args), (*counts, camera.problems.counts)
    elif has_z_up(camera.viewpoints):
        lists = _lists_of_folder(_with_image_size(camera), tracker, args)
    else:
        raise ValueError(f"{args.input / POSES_FILE}: a rig needs poses in a frame with z up")
    return Source(lists, camera.rate, camera.length, camera.files, counts)


def _open_places(bag: BagReader, topics: dict[str, str], values: Values) -> Source:
    stream, topic = PlaceStream(Settings(ALL_GROUPS, values)), topics["places"]
    lists, rate = read_place_lists(bag, topics, stream), bag.rate("places", topic) or DEFAULT_RATE
    return Source(lists, rate, bag.count(topic), bag.files, (stream.problems.counts,))


def _with_image_size(sequence: Sequence) -> Sequence:
    """It bounds the camera's view, and tells which boxes are cut."""
    viewpoints = tuple(map(copy.copy, sequence.viewpoints))
    for viewpoint in filter(None, viewpoints):
        viewpoint.size = sequence.size
    return dataclasses.replace(sequence, viewpoints=viewpoints)


def _lists_of_folder(
    camera: Sequence, tracker: Tracker, args: argparse.Namespace
) -> Iterator[Places]:
    for result in track_frames(tracker, camera.frames(args.detect_every), args.online):
        yield Places.of_tracks(result.tracks)


def _lists_of_bag(
    camera: BagFrames, tracker: Tracker, args: argparse.Namespace
) -> Iterator[Places]:
    """Each goes through the message `tracks_3d`, so that it holds what a fusion node would get."""
    frames = camera.frames(args.detect_every)
    for number, tracks, image, _ in track_frames(
        tracker, frames, args.online, update=camera.update
    ):
        if located := camera.locate(number, tracks, image):
            view = FieldOfView.of_camera(tracks.viewpoint) if tracks.viewpoint else None
            message = boxes_3d_message(blank_message, *located)
            yield read_places(message, tracks.stamp, np.eye(4), view)
