"""SIMM: identity switches on S1 to S3 (its table 1), and speed (its table 2 and S4)."""

from functools import partial

import numpy as np

from benchmarks.papers.runs import follow, over_seeds, paper_settings, print_table
from mot_tracker.evaluation.paper_measures import identities_lost
from mot_tracker.evaluation.scenes import make_scene

SEEDS = 20
SCENES = ("slow_bounce", "slow_cross", "converge", "bounce", "cross")
VARIANTS = {
    "m0 = m1 = 0.5": {},
    "m0 = 0": {"simm.repulsive_share": 1.0},
    "m1 = 0": {"simm.repulsive_share": 0.0},
}


def report(seeds: range, jobs: int) -> None:
    kept = (over_seeds(_identities_lost, seeds, jobs) == 0).sum(0)
    print_table(
        f"SIMM: runs out of {len(seeds)} with every identity kept",
        ("variant", *(f"`{name}`" for name in SCENES)),
        [(variant, *row) for variant, row in zip(VARIANTS, kept.T, strict=True)],
    )
    models = {"default models": {}, "paper's models": paper_settings("simm")}
    print_table(
        "SIMM: speed on one thread, with K 4000",
        ("settings", "`crowd`, N 300: frames a second", "`converge`, N 400: slowest / fastest"),
        [(name, *_speeds(settings, seeds[:5])) for name, settings in models.items()],
    )


def _identities_lost(seed: int) -> list[list[int]]:
    # As in the paper, tracks start in the first frame only, so no new one can mend a lost one.
    settings, lost = paper_settings("simm") | {"tracks.birth_score": 1.0}, []
    for name in SCENES:
        frames = list(make_scene(name, seed))
        runs = (follow(frames, settings | variant, seed) for variant in VARIANTS.values())
        lost.append([identities_lost(frames, run.answers) for run in runs])
    return lost


def _speeds(settings: dict, seeds: range) -> tuple[str, str]:
    def seconds(scene: str, particles: int, seed: int) -> np.ndarray:
        sizes = {"filter": "simm", "simm.particles": particles, "simm.joint_samples": 4000}
        # The first frame only starts the tracks.
        return follow(make_scene(scene, seed), settings | sizes, seed).seconds[1:]

    converge = np.median(over_seeds(partial(seconds, "converge", 400), seeds, jobs=1), axis=0)
    rate = 1 / seconds("crowd", 300, seeds[0]).mean()
    return f"{rate:.0f}", f"{converge.max() / converge.min():.1f}"
