"""`mot-tracker train`: fits the `ddmcmc` filter to labelled sequences."""

import argparse
import itertools
import logging
import sys
from collections import Counter

import numpy as np

from mot_tracker.arrays.boxes import area, iou
from mot_tracker.cli.labelled import add_arguments, open_labelled
from mot_tracker.cli.progress import with_progress
from mot_tracker.declare import Settings
from mot_tracker.detectors import new_detector
from mot_tracker.files.mot_text import MotTable
from mot_tracker.files.parameters import (
    ALL_GROUPS,
    write_parameters,
)
from mot_tracker.files.sequence import Sequence
from mot_tracker.filters.ddmcmc.labelled import LabelledFrame, label
from mot_tracker.filters.ddmcmc.regions import Regions
from mot_tracker.filters.ddmcmc.settings import MAX_WEIGHT, WEIGHT_NAMES, DdmcmcSettings
from mot_tracker.filters.ddmcmc.training import train
from mot_tracker.filters.observation import as_arrays
from mot_tracker.screening import DetectionSettings, Screen, check_detections
from mot_tracker.settings import MainSettings
from mot_tracker.values import Detections
from mot_tracker.vision.frame import Frame

_MOST_REGIONS = 50_000  # of one sequence: each is held in memory with its histogram

log = logging.getLogger("mot_tracker")


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    summary = "fit the ddmcmc filter's weights and noise to labelled sequences"
    add_arguments(subparsers.add_parser("train", help=summary, description=summary))


def run(args: argparse.Namespace) -> int:
    given, opened = open_labelled(args)
    settings = Settings(ALL_GROUPS, given)
    main = settings.group(MainSettings)
    labelled = [_labelled(sequence, truth, settings) for sequence, truth in opened]
    trained = train(labelled, settings.group(DdmcmcSettings), main.seed)
    write_parameters(args.out, given | {"filter": "ddmcmc"} | trained.values)
    for name in WEIGHT_NAMES:
        if trained.values[f"ddmcmc.{name}"] >= MAX_WEIGHT:
            log.warning("nothing in these sequences limits ddmcmc.%s; add harder ones", name)
    print(
        f"{trained.constraints} constraints, {trained.conflicts} dropped as conflicting; "
        f"wrote {args.out}",
        file=sys.stderr,
    )
    return 0


def _labelled(sequence: Sequence, truth: MotTable, settings: Settings) -> list[LabelledFrame]:
    """The frames as the tracker would see them under `settings`, with their truth."""
    screen = Screen(settings.group(DetectionSettings), Counter())
    detector = new_detector(settings)
    frames: list[LabelledFrame] = []
    held = 0
    for number, stamp, found, image, _ in with_progress(sequence.frames(), sequence.length):
        frame, mask = None if image is None else Frame(image), None
        if detector is not None:
            found, mask = detector.detect(stamp, frame) if frame else (None, None)
            found = as_arrays(screen.read_own(found or Detections(), detector.GIVES_LABELS))
        else:
            check_detections(found)
            found = as_arrays(screen.read(found, sequence.size))
        rows = truth.rows(number)
        counted = area(truth.xyxy[rows]) > 0
        if truth.scores is not None:
            counted &= truth.scores[rows] != 0
        found = _not_on(found, truth.xyxy[rows[~counted]], truth.xyxy[rows[counted]])
        regions = Regions(len(frames), stamp, stamp, found, frame, mask)
        frames.append(label(regions, truth.ids[rows[counted]], truth.xyxy[rows[counted]]))
        if (held := held + len(found)) > _MOST_REGIONS:
            log.warning("%s: learning from its first %d frames only", sequence.truth_path, number)
            break
    return frames


def _not_on(found: Detections, ignored: np.ndarray, counted: np.ndarray) -> Detections:
    """A detection of an ignored object is neither right nor wrong, so it must teach nothing."""
    on_ignored, on_counted = (iou(found.xyxy, b).max(1, initial=0) for b in (ignored, counted))
    keep = on_ignored <= np.maximum(on_counted, 0.5)
    return Detections(found.xyxy[keep], found.scores[keep], itertools.compress(found.labels, keep))
