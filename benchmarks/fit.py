"""Regenerate the shipped weights, mot_tracker/core/fitted.py, from labelled sequences.

Each suite has an equal say. The weights are refitted by likelihood, and their offsets moved by
trials. Each trial runs with weights that were fitted without its suite.
The file is rewritten only if the result beats the shipped weights, forwards and backwards.
"""

import argparse
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from benchmarks import offsets
from benchmarks.blocked import with_blocks
from benchmarks.left_out import Fit
from benchmarks.parallel import in_parallel
from benchmarks.peers.cases import Case, find_cases
from benchmarks.threads import use_one_thread
from mot_tracker.core import fitted
from mot_tracker.evaluation.fitting.rounds import Run, as_setting, sample
from mot_tracker.evaluation.fitting.samples import Samples
from mot_tracker.evaluation.fitting.truth import Truth


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.fit", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path)
    add("--trial-frames", type=int, default=45000, help="for each suite; 0 leaves the offsets")
    add("--seed", type=int, default=0, help="of the trials")
    add("--worths", action="store_true", help="only print each feature's worth on unseen suites")
    add("--jobs", type=int, default=2, help="processes")
    args = parser.parse_args()
    cases = find_cases(args.folder)
    fit = Fit(dict(in_parallel(sample_case, cases, args.jobs, "case")))
    if args.worths:
        for decision, folds in fit.folds.items():
            for name, worth in folds.worths(fit.spreads[decision]).items():
                print(f"{decision}.{name:20} {worth:5.1f}%")
        return
    unseen = {suite: fit.weights(without=suite) for suite in {case.suite for case in cases}}
    trials = offsets.plan(cases, args.trial_frames, args.seed) if args.trial_frames else []
    scored = in_parallel(partial(offsets.run_trial, weights=unseen), trials, args.jobs, "trial")
    changes = offsets.changes(scored, fitted.OFFSETS)
    checked = partial(_checked, cases=cases, processes=args.jobs)
    # A slope among scattered trials may be a cliff on one side, so the move itself is checked.
    moved = {suite: offsets.added(weights, changes) for suite, weights in unseen.items()}
    if changes and checked(moved) <= checked(unseen):
        changes = {}
    refitted = offsets.added(_half_way_to(fit.weights()), changes)
    before, after = (checked(dict.fromkeys(unseen, one)) for one in (fitted.WEIGHTS, refitted))
    print(f"HOTA {before:.2f} with the shipped weights, and {after:.2f} with the refit")
    if after > before:
        kept = offsets.added(fitted.OFFSETS, changes)
        ship(refitted, {name: value for name, value in kept.items() if value})


def _checked(
    weights: Mapping[str, Mapping[str, float]], cases: list[Case], processes: int
) -> float:
    """The mean HOTA in both directions. `weights` has those for each suite."""
    run = partial(offsets.run_trial, weights=weights)
    return offsets.mean_of_suites(in_parallel(run, offsets.plan_check(cases), processes, "check"))


def sample_case(case: Case) -> Run:
    """Footage also runs with its view blocked, since it has few long occlusions of its own."""
    sequence, settings = case.open(), as_setting(fitted.WEIGHTS)
    run = sample(sequence.frames(case.every), Truth(sequence.read_truth()), settings)
    if sequence.has_images and case.every == 1:
        blocked = sample(with_blocks(sequence.frames()), Truth(sequence.read_truth()), settings)
        parts = [run.samples["identity"], blocked.samples["identity"]]
        run.samples["identity"] = Samples.joined(parts, "identity")
    return Run(run.samples, [])


def _half_way_to(refitted: Mapping[str, float]) -> dict[str, float]:
    """The samples are of states that the present weights lead to, so a whole step overshoots."""
    return {name: round((value + fitted.WEIGHTS[name]) / 2, 2) for name, value in refitted.items()}


def ship(weights: Mapping[str, float], offset: Mapping[str, float]) -> None:
    text = '"""The shipped weights and the manual offsets in them, by `benchmarks.fit`."""\n'
    for title, table in (("WEIGHTS", weights), ("OFFSETS", offset)):
        lines = "".join(f'    "{name}": {table[name]},\n' for name in sorted(table))
        text += f"\n{title} = {{\n{lines}}}\n"
    Path(fitted.__file__).write_text(text)


if __name__ == "__main__":
    use_one_thread()
    main()
