"""MFMC: five identical tennis balls, from the first frame's boxes and images alone."""

import numpy as np

from benchmarks.papers.runs import follow, over_seeds, paper_settings, print_table
from mot_tracker.evaluation.paper_measures import identities_lost, one_track_each
from mot_tracker.evaluation.scenes import make_scene

SEEDS = 50
VARIANTS = [(name, paper) for paper in (True, False) for name in ("mfmc", "independent")]


def report(seeds: range, jobs: int) -> None:
    counts = over_seeds(_trial, seeds, jobs).sum(0).astype(int)
    print_table(
        f"MFMC: runs of `tennis` out of {len(seeds)}",
        ("filter", "settings", "end with one track on each ball", "and every identity kept"),
        [
            (f"`{name}`", "paper's" if paper else "default", *row)
            for (name, paper), row in zip(VARIANTS, counts, strict=True)
        ],
    )


def _trial(seed: int) -> np.ndarray:
    frames, results = list(make_scene("tennis", seed)), []
    for name, paper in VARIANTS:
        settings = (paper_settings("mfmc") if paper else {}) | {"filter": name}
        answers = follow(frames, settings, seed, images_only=True).answers
        results.append(
            (one_track_each(frames[-1], answers[-1]), not identities_lost(frames, answers))
        )
    return np.array(results)
