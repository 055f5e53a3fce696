"""DPS: recovery from a decoy (its table 2), and the six easy objects (its table 1)."""

import numpy as np

from benchmarks.papers.runs import follow, over_seeds, paper_settings, print_table
from mot_tracker import Detections
from mot_tracker.evaluation.paper_measures import follow_scores, uniqueness
from mot_tracker.evaluation.scenes import SceneFrame, make_scene
from mot_tracker.evaluation.scenes.distracter import COUNT, DISTRACTED_ID

SEEDS = 50
# Partitioned sampling takes the tracks in the order of the first frame's boxes.
VARIANTS = [("joint", 0), *(("partitioned", shift) for shift in range(COUNT)), ("distributed", 0)]


def report(seeds: range, jobs: int) -> None:
    scores = 100 * over_seeds(_trial, seeds, jobs).mean(0)
    orders = scores[1:-1]
    rows = {
        "joint": scores[0],
        "partitioned, mean of the orders": orders.mean(0),
        "partitioned, worst order": orders[orders[:, 0].argmin()],
        "partitioned, best order": orders[orders[:, 0].argmax()],
        "distributed": scores[-1],
    }
    print_table(
        f"DPS: `distracter` in percent, {len(seeds)} runs of each sampling and order",
        ("sampling", "recovery", "precision", "recall", "uniqueness")
        + ("others: success", "others: precision", "others: recall"),
        [(name, *(f"{score:.0f}" for score in row)) for name, row in rows.items()],
    )


def _trial(seed: int) -> list[list[float]]:
    frames = list(make_scene("distracter", seed))
    return [_scores(frames, sampling, shift, seed) for sampling, shift in VARIANTS]


def _scores(frames: list[SceneFrame], sampling: str, shift: int, seed: int) -> list[float]:
    first = frames[0]._replace(detections=Detections(np.roll(frames[0].truth_xyxy, -shift, axis=0)))
    settings = paper_settings("dps") | {"dps.sampling": sampling}
    answers, _, tracker = follow([first, *frames[1:]], settings, seed, images_only=True)
    scores = {i: follow_scores(frames, answers, i) for i in first.truth_ids.tolist()}
    distracted = scores.pop(DISTRACTED_ID)
    success, _, precision, recall = np.mean(list(scores.values()), axis=0)
    # The whole particle set is not public.
    distinct = uniqueness(tracker._filter.states[-shift % COUNT])
    return [*distracted[1:], distinct, success, precision, recall]
