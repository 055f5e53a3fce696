"""Train DD-MCMC's defaults on generated scenes, and test the training itself."""

import argparse

import numpy as np

from benchmarks.papers.ddmcmc.common import discs_stda, print_header, print_row
from benchmarks.threads import use_one_thread
from mot_tracker.evaluation.scenes import SceneFrame
from mot_tracker.evaluation.scenes.discs import discs
from mot_tracker.filters.ddmcmc.labelled import LabelledFrame, label
from mot_tracker.filters.ddmcmc.regions import Regions
from mot_tracker.filters.ddmcmc.settings import WEIGHT_NAMES, DdmcmcSettings
from mot_tracker.filters.ddmcmc.training import Trained, solve, train
from mot_tracker.vision.frame import Frame

# The paper's discs move straight and are detected exactly, which no real target is.
ROUGH = {"wander": 0.3, "jitter": 0.05}
TRAINING_SEEDS, UNSEEN_SEEDS = range(1000, 1020), range(2000, 2010)
KNOWN = np.array([8.0, 30.0, 15.0, 5.0, 2.0])


def train_defaults(seeds: range = TRAINING_SEEDS) -> Trained:
    scenes = (discs(np.random.default_rng(seed), **ROUGH) for seed in seeds)
    sequences = [[_labelled(*numbered) for numbered in enumerate(scene)] for scene in scenes]
    return train(sequences, DdmcmcSettings())


def _labelled(tick: int, shot: SceneFrame) -> LabelledFrame:
    regions = Regions(tick, shot.stamp, shot.stamp, shot.detections, Frame(shot.image))
    return label(regions, shot.truth_ids, shot.truth_xyxy)


def recovery_error(count: int, wrong: float, seed: int) -> float:
    """Figure 7: the relative error of the weights found from constraints that `KNOWN` orders."""
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(count, 6)) * [1, 0.3, 1, 1, 3, 30]
    rows *= np.sign(rows @ np.append(KNOWN, 1))[:, None]
    rows[: round(wrong * count)] *= -1
    return float(np.linalg.norm(solve(rows)[0] - KNOWN) / np.linalg.norm(KNOWN))


def main() -> None:
    argparse.ArgumentParser(
        "python -m benchmarks.papers.ddmcmc.training", description=__doc__
    ).parse_args()
    trained = train_defaults()
    print(f"{trained.constraints} constraints, {trained.conflicts} dropped as conflicting\n")
    print_header("setting", "trained", "default")
    for name, value in trained.values.items():
        print_row(f"`{name}`", value, getattr(DdmcmcSettings(), name.removeprefix("ddmcmc.")))

    print()
    print_header("weights", "STDA, rough discs", "STDA, plain discs")
    rivals = {"trained": trained.values}
    for level in (1.0, 10.0, 30.0):
        rivals[f"all {level:g}"] = trained.values | {f"ddmcmc.{n}": level for n in WEIGHT_NAMES}
    for name, values in rivals.items():
        scores = (discs_stda(UNSEEN_SEEDS, values, **scene)[:, 1].mean() for scene in (ROUGH, {}))
        print_row(name, *(f"{score:.2f}" for score in scores))

    print()
    print_header("constraints", "error of the weights", "with 2% reversed")
    for count in (50, 500, 5000):
        errors = (np.mean([recovery_error(count, w, s) for s in range(5)]) for w in (0, 0.02))
        print_row(count, *(f"{error:.1%}" for error in errors))


if __name__ == "__main__":
    use_one_thread()
    main()
