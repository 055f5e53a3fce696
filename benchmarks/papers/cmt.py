"""CMT: the plain mixture tracker, then contextual proposals, then contextual observation."""

from benchmarks.papers.runs import follow, over_seeds, paper_settings, print_table
from mot_tracker.evaluation.paper_measures import ErrorRates, error_rates
from mot_tracker.evaluation.scenes import make_scene

SEEDS = 20
VARIANTS = {
    "plain mixture tracker": {
        "cmt.contextual_proposal": False,
        "cmt.contextual_observation": False,
    },
    "with contextual proposals": {"cmt.contextual_observation": False},
    "and only the bins that a target fills": {"cmt.context": 0.0},
    "and mutual information: full `cmt`": {},
}


def report(seeds: range, jobs: int) -> None:
    errors = 100 * over_seeds(_trial, seeds, jobs).mean(0)
    print_table(
        f"CMT: errors on `overpass` in percent, means of {len(seeds)} runs",
        ("variant", *ErrorRates._fields),
        [(name, *(f"{e:.1f}" for e in row)) for name, row in zip(VARIANTS, errors, strict=True)],
    )


def _trial(seed: int) -> list[ErrorRates]:
    frames = list(make_scene("overpass", seed))
    # The scene's own blobs, so that no variant is charged for the background model's mistakes.
    settings = paper_settings("cmt") | {"detector": "external"}
    runs = (follow(frames, settings | variant, seed) for variant in VARIANTS.values())
    return [error_rates(frames, run.answers) for run in runs]
