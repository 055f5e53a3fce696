"""Runs of trackers over generated scenes, spread over the processor's cores."""

import argparse
import multiprocessing
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np

from mot_tracker import Tracker, Tracks
from mot_tracker.evaluation.scenes import SceneFrame
from mot_tracker.files.parameters import read_parameters

_PAPER_SETTINGS = Path(__file__).resolve().parents[2] / "config" / "paper"


class Run(NamedTuple):
    answers: list[Tracks]
    seconds: np.ndarray  # of processor time in each update
    tracker: Tracker


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seeds", type=_positive, help="runs of each scene, if not the usual")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=_positive, default=2, help="processes at once")


def seed_range(args: argparse.Namespace, usual: int) -> range:
    return range(args.first_seed, args.first_seed + (args.seeds or usual))


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


@cache
def paper_settings(name: str) -> dict[str, Any]:
    return read_parameters(_PAPER_SETTINGS / f"{name}.yaml")


def follow(
    frames: Iterable[SceneFrame], settings: Mapping[str, Any], seed: int, images_only: bool = False
) -> Run:
    """Track a scene. With `images_only`, the tracker gets detections in the first frame alone."""
    tracker, answers, seconds = Tracker(seed=seed, settings=settings), [], []
    for frame in frames:
        detections = None if images_only and answers else frame.detections
        start = time.thread_time()
        answers.append(tracker.update(frame.stamp, detections, frame.image))
        seconds.append(time.thread_time() - start)
    return Run(answers, np.array(seconds), tracker)


def over_seeds(trial: Callable[[int], Any], seeds: range, jobs: int) -> np.ndarray:
    """The results of `trial(seed)`, stacked along a new first axis."""
    if jobs == 1:
        return np.array([trial(seed) for seed in seeds], float)
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(jobs, context, cv2.setNumThreads, (1,)) as pool:
        return np.array(list(pool.map(trial, seeds)), float)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"{title}\n")
    for cells in (header, ["---"] + ["---:"] * (len(header) - 1), *rows):
        print("|", " | ".join(map(str, cells)), "|")
    print(flush=True)
