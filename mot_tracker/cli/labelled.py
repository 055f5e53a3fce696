"""The arguments that `train` and `tune` share: labelled sequences, settings, and the output."""

import argparse
from pathlib import Path
from typing import Any

from mot_tracker.cli.outputs import check_outputs
from mot_tracker.declare import Settings
from mot_tracker.detectors import built_in_detector, model_files
from mot_tracker.files.mot_text import MotTable
from mot_tracker.files.parameters import ALL_GROUPS, parse_assignment, read_parameters
from mot_tracker.files.sequence import Sequence, open_sequence


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, folder = parser.add_argument, "a MOTChallenge folder with gt/gt.txt"
    add("sequences", metavar="SEQUENCE", type=Path, nargs="+", help=folder)
    add("--out", metavar="FILE", type=Path, required=True, help="the parameter file to write")
    add("--params", metavar="FILE", type=Path, action="append", help="a YAML parameter file")
    add("-p", metavar="NAME=VALUE", dest="assignments", action="append", help="one setting")


def open_labelled(
    args: argparse.Namespace,
) -> tuple[dict[str, Any], list[tuple[Sequence, MotTable]]]:
    """The settings given, and each sequence with its truth. Refuses an unusable output."""
    given: dict[str, Any] = {}
    for path in args.params or ():
        given |= read_parameters(path)
    given.update(map(parse_assignment, args.assignments or ()))
    detector = built_in_detector(Settings(ALL_GROUPS, given).values)
    opened = [_open(path, detector) for path in args.sequences]
    files = [path for sequence, _ in opened for path in sequence.files]
    check_outputs([args.out], [*files, *(args.params or ()), *model_files(given)])
    return given, opened


def _open(path: Path, detector: str) -> tuple[Sequence, MotTable]:
    sequence = open_sequence(path)
    if sequence.truth_path is None:
        raise ValueError(f"{path}: has no gt/gt.txt to learn from")
    if detector and not sequence.has_images:
        raise ValueError(f"{path}: has no images, which {detector} needs")
    if not detector and not sequence.has_detections:
        raise ValueError(
            f"{path}: has no det/det.txt; give -p models.detector=FILE or, "
            "for a fixed camera, -p detector=foreground"
        )
    return sequence, sequence.read_truth()
