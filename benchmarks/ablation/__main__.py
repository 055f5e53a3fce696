"""Switch off each mechanism and each feature of the odds in turn, and print what it is worth.

The worth is the HOTA that the default filter loses without it, as a mean over suites. All of it
takes a few hours, so --store keeps what is done, and a later run goes on from there.
"""

import argparse
import json
from collections import defaultdict
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from tqdm import tqdm

from benchmarks.ablation.features import FEATURES, as_ablation, weights_without
from benchmarks.ablation.mechanisms import MECHANISMS, Ablation
from benchmarks.fit import sample_case
from benchmarks.left_out import Fit
from benchmarks.peers.cases import Case, find_cases
from benchmarks.threads import use_one_thread
from mot_tracker import Tracker
from mot_tracker.evaluation.matching import compare
from mot_tracker.evaluation.metrics import hota
from mot_tracker.files.mot_table import MotTable

WHOLE = "nothing"
Scores = dict[str, dict[str, float]]  # HOTA by part, then by suite, case and seed


class Store:
    """A folder of JSON files, which runs on different suites can share."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def read(self, name: str) -> dict[str, Any]:
        path = self._path(name)
        return json.loads(path.read_text()) if path and path.exists() else {}

    def write(self, name: str, content: dict[str, Any]) -> None:
        if path := self._path(name):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.with_suffix(".part").write_text(json.dumps(content))
            path.with_suffix(".part").replace(path)

    def _path(self, name: str) -> Path | None:
        return self._folder and self._folder / f"{quote(name, safe=' ')}.json"


def score_case(case: Case, parts: dict[str, Ablation], seeds: list[int], store: Store) -> Scores:
    name = f"{case.suite}/{case.name}"
    scores, keys = defaultdict(dict, store.read(name)), {seed: f"{name}/{seed}" for seed in seeds}
    todo = [(part, seed) for part in parts for seed in seeds if keys[seed] not in scores[part]]
    if todo:
        sequence = case.open()
        frames, truth = list(sequence.frames(case.every)), sequence.read_truth()
    for part, seed in todo:
        ablation = parts[part]
        if ablation.needs and not getattr(case, ablation.needs):
            scores[part][keys[seed]] = scores[WHOLE][keys[seed]]
        else:
            with ablation.switch():
                tracker = Tracker(seed=seed, settings=ablation.settings)
                tracks = MotTable.from_tracks([tracker.update(*frame[1:]) for frame in frames])
            scores[part][keys[seed]] = 100 * hota(compare(tracks, truth))
        store.write(name, scores)
    return {part: {key: scores[part][key] for key in keys.values()} for part in parts}


def table(scores: Scores) -> str:
    rows = []
    for part, own in scores.items():
        losses = defaultdict(list)
        for key, score in own.items():
            losses[key.partition("/")[0]].append(scores[WHOLE][key] - score)
        if part != WHOLE and losses:
            means = {suite: np.mean(values) for suite, values in losses.items()}
            best = max(means, key=means.__getitem__)
            rows.append((np.mean(list(means.values())), part, best, means[best]))
    lines = [f"| {p} | {w:.2f} | {s} {most:.1f} |" for w, p, s, most in sorted(rows, reverse=True)]
    return "\n".join(["| part | worth | most, in |", "| --- | ---: | --- |", *lines])


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.ablation", description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="of MOTChallenge sequences")
    add("--parts", nargs="+", choices=[*MECHANISMS, *FEATURES], metavar="PART", help="default: all")
    add("--suites", nargs="+", help="default: all")
    add("--seeds", nargs="+", type=int, default=[0, 1, 2])
    add("--store", type=Path, help="a folder; delete it when the tracker has changed")
    args = parser.parse_args()
    cases, names = find_cases(args.folder), args.parts or [*MECHANISMS, *FEATURES]
    store = Store(args.store)
    weights = store.read("weights")
    if lacking := [name for name in names if name in FEATURES and name not in weights]:
        fit = Fit({case: sample_case(case) for case in tqdm(cases, "fit", disable=None)})
        weights |= {name: weights_without(name, fit) for name in lacking}
        store.write("weights", weights)
    parts = {WHOLE: Ablation()}
    parts |= {name: MECHANISMS.get(name) or as_ablation(name, weights[name]) for name in names}
    scores: Scores = {part: {} for part in parts}
    for case in tqdm([c for c in cases if c.suite in (args.suites or [c.suite])], disable=None):
        for part, own in score_case(case, parts, args.seeds, store).items():
            scores[part] |= own
    print(table(scores))


if __name__ == "__main__":
    use_one_thread()
    main()
