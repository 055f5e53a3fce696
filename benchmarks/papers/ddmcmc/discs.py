"""STDA on `discs` against the number of targets and of false alarms (the paper's figure 9)."""

import argparse
import importlib.util
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from benchmarks.papers.ddmcmc.common import discs_stda, print_header, print_row
from benchmarks.papers.ddmcmc.training import TRAINING_SEEDS
from benchmarks.threads import use_one_thread

TRACKERS: dict[str, dict[str, Any]] = {
    "ddmcmc": {},
    "temporal moves only": {"ddmcmc.spatial_moves": False},
    "kalman": {"filter": "kalman"},
}
CURVES = {  # the points, as (targets, false alarms)
    "most targets": [(targets, 0) for targets in (1, 3, 5, 7, 9)],
    "most false alarms a frame": [(5, false_alarms) for false_alarms in (0, 3, 6, 9)],
}
# The baseline is tuned over these, on some of the seeds that the method's weights were trained on.
KALMAN_CHOICES = {
    "tracks.confirmation": (1.4, 2.1, 2.8, 4.2, 5.6),
    "tracks.coast": (0.0, 0.3),
    "tracks.memory": (0.3, 1.0),
    "motion.adaptive": (False,),
    "motion.detection_noise": (0.025, 0.1),
    "motion.acceleration": (0.1, 1.0),
    "motion.flow": (False,),
    "motion.camera": (False,),
}
Point = tuple[int, int]


def tune_kalman() -> dict[str, Any]:
    """Change one setting after another, and keep each change that raises the STDA."""
    seeds, best = TRAINING_SEEDS[:5], TRACKERS["kalman"]
    highest = discs_stda(seeds, best).mean()
    for name, values in KALMAN_CHOICES.items():
        for value in values:
            if (score := discs_stda(seeds, best | {name: value}).mean()) > highest:
                highest, best = score, best | {name: value}
    return best


def measure(point: Point, sequences: int, trackers: list[dict[str, Any]]) -> np.ndarray:
    """Mean STDA (trackers, 2): online, then offline."""
    cv2.setNumThreads(1)
    scene = {"targets": point[0], "false_alarms": point[1]}
    return np.array([discs_stda(range(sequences), s, **scene).mean(0) for s in trackers])


def plot(path: Path, results: dict[Point, np.ndarray]) -> None:
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, 2, figsize=(8, 3.2), sharey=True, layout="constrained")
    for varied, (panel, (title, points)) in enumerate(zip(panels, CURVES.items(), strict=True)):
        xs = [point[varied] for point in points]
        for row, (name, marker) in enumerate(zip(TRACKERS, "os^", strict=True)):
            panel.plot(xs, [results[point][row, 1] for point in points], marker=marker, label=name)
        panel.set(xlabel=title, xticks=xs, ylim=(0, 1))
        panel.set_title(("No false alarms", "Five targets")[varied])
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("STDA")
    panels[0].legend(loc="lower left")
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.papers.ddmcmc.discs", description=__doc__
    )
    parser.add_argument("--sequences", type=int, default=20, help="of 50 frames, for each point")
    parser.add_argument("--jobs", type=int, default=2, help="processes")
    parser.add_argument("--plot", type=Path, help="draw the two curves (needs matplotlib)")
    args = parser.parse_args()
    if args.plot and importlib.util.find_spec("matplotlib") is None:
        parser.error("--plot needs matplotlib; see requirements/peers.txt")
    points = list(dict.fromkeys(point for curve in CURVES.values() for point in curve))
    trackers = TRACKERS | {"kalman": tune_kalman()}
    print("tuned:", trackers["kalman"], end="\n\n")
    print_header("targets", "false alarms", *TRACKERS, "ddmcmc online", "temporal only, online")
    results = {}
    with ProcessPoolExecutor(args.jobs, multiprocessing.get_context("spawn")) as pool:
        work = partial(measure, sequences=args.sequences, trackers=list(trackers.values()))
        measured = pool.map(work, points)
        for point, scores in zip(points, measured, strict=True):
            results[point] = scores
            print_row(*point, *(f"{value:.2f}" for value in (*scores[:, 1], *scores[:2, 0])))
    if args.plot:
        plot(args.plot, results)


if __name__ == "__main__":
    use_one_thread()
    main()
