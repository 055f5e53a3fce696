"""What the DD-MCMC benchmarks share."""

import time
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from mot_tracker import Tracker
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.evaluation.scenes.discs import discs
from mot_tracker.files.mot_text import MotTable


class Run(NamedTuple):
    online: dict[str, float]
    offline: dict[str, float]
    ms: float  # processor time of an update


def run(
    frames: Iterable[tuple[Any, Any, Any]], truth: MotTable, settings: Mapping[str, Any]
) -> Run:
    """Score the first answers and the settled ones, for frames of (stamp, detections, image)."""
    tracker = Tracker(settings={"filter": "ddmcmc", **settings})
    first, settled, spent = [], [], 0.0
    for frame in frames:
        start = time.process_time()
        first.append(tracker.update(*frame))
        spent += time.process_time() - start
        settled += tracker.settled
    online, offline = (MotTable.from_tracks(t) for t in (first, settled + tracker.flush()))
    return Run(evaluate(online, truth), evaluate(offline, truth), 1000 * spent / len(first))


def discs_stda(seeds: Iterable[int], settings: Mapping[str, Any], **scene: Any) -> np.ndarray:
    """STDA (seeds, 2) on `discs`: online, then offline."""
    scores = []
    for seed in seeds:
        shots = list(discs(np.random.default_rng(seed), **scene))
        truth = MotTable.from_boxes((shot.truth_ids, shot.truth_xyxy) for shot in shots)
        result = run(((s.stamp, s.detections, s.image) for s in shots), truth, settings)
        scores.append((result.online["STDA"], result.offline["STDA"]))
    return np.array(scores)


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*cells: str) -> None:
    print_row(*cells)
    print_row("---", *["---:"] * (len(cells) - 1))
