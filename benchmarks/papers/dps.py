"""DPS: recovery from a decoy (its table 2), and the six easy objects (its table 1)."""

import numpy as np

from benchmarks.papers.runs import over_seeds, paper_settings, print_table
from mot_tracker import Detections, Tracker
from mot_tracker.arrays.boxes import to_cxwh
from mot_tracker.evaluation.paper_measures import follow_scores, uniqueness
from mot_tracker.evaluation.scenes import SceneFrame, make_scene
from mot_tracker.evaluation.scenes.distracter import COUNT, DECOY_FRAMES, DISTRACTED_ID
from mot_tracker.vision.frame import Frame

SEEDS = 350
# Each with the distracted object's place in the order; None takes the places in turn.
VARIANTS = {
    "joint": ("joint", 0),
    "partitioned, each order in turn": ("partitioned", None),
    "partitioned, that object first": ("partitioned", 0),
    "partitioned, that object last": ("partitioned", COUNT - 1),
    "distributed": ("distributed", 0),
}


def report(seeds: range, jobs: int) -> None:
    rows = []
    for name, runs in zip(VARIANTS, over_seeds(_trial, seeds, jobs).swapaxes(0, 1), strict=True):
        success, recovered = runs[:, :2].T
        lost, back = (1 - success).mean(), (recovered - success).mean()
        cells = [recovered.mean(), lost, back / lost if lost else np.nan, *runs[:, 2:].mean(0)]
        rows.append((name, *(f"{100 * cell:.0f}" for cell in cells)))
    print_table(
        f"DPS: `distracter` in percent, {len(seeds)} runs of each",
        ("sampling", "recovery", "lost", "of those, found again", "precision", "uniqueness")
        + ("others: success", "others: precision"),
        rows,
    )


def _trial(seed: int) -> list[list[float]]:
    frames = list(make_scene("distracter", seed))
    return [
        _scores(frames, sampling, seed % COUNT if place is None else place, seed)
        for sampling, place in VARIANTS.values()
    ]


def _scores(frames: list[SceneFrame], sampling: str, place: int, seed: int) -> list[float]:
    tracker = Tracker(seed=seed, settings=paper_settings("dps") | {"dps.sampling": sampling})
    # Partitioned sampling takes the tracks in the order of the first frame's boxes.
    boxes = Detections(np.roll(frames[0].truth_xyxy, place, axis=0))
    answers = [tracker.update(frames[0].stamp, boxes, frames[0].image)]
    # The paper learns that object's model from the decoy. Models and particles are not public.
    covered = frames[DECOY_FRAMES.start]
    tracker._filter.looks._model.learn(
        Frame(covered.image),
        [track.sampling.template for track in tracker._filter.tracks],
        to_cxwh(np.roll(covered.truth_xyxy, place, axis=0)),
        np.eye(COUNT)[place],
    )
    answers += [tracker.update(frame.stamp, None, frame.image) for frame in frames[1:]]
    scores = {i: follow_scores(frames, answers, i) for i in frames[0].truth_ids.tolist()}
    distracted = scores.pop(DISTRACTED_ID)
    success, _, precision, _ = np.mean(list(scores.values()), axis=0)
    return [
        *distracted[:3],
        uniqueness(tracker._filter.tracks[place].sampling.particles.states),
        success,
        precision,
    ]
