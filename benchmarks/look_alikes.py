"""How the filters keep look-alikes apart with their default settings.

Generated balls have blob detections that merge on contact. The real flies are followed from the
first frame's true boxes and images alone. The fish have no labels, so only their ids are counted.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.papers.runs import add_run_options, follow, over_seeds, print_table, seed_range
from benchmarks.threads import use_one_thread
from mot_tracker import Detections, Tracker
from mot_tracker.evaluation.paper_measures import identities_lost, tracks_on_objects
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.files.mot_text import read_mot
from mot_tracker.files.sequence import open_sequence
from mot_tracker.filters import FILTERS

SCENES = ("bounce", "cross", "converge")
FLIES = ("sleap_flies_clip", "dreem_three_flies")
FISH = "idtrackerai_A"


def balls_kept(filters: list[str], seed: int) -> list[list[bool]]:
    """Whether every identity was kept, for each scene and filter."""
    kept = []
    for scene in SCENES:
        frames = list(make_scene(scene, seed))
        runs = (follow(frames, {"filter": name}, seed) for name in filters)
        kept.append([not identities_lost(frames, run.answers) for run in runs])
    return kept


def follow_flies(folder: Path, filters: list[str], seed: int) -> list[str]:
    """For each filter, the share of true boxes under their own track, and the number of swaps."""
    sequence = open_sequence(folder)
    truth = read_mot(sequence.truth_path)
    trackers = [Tracker(name, seed) for name in filters]
    history: list[list[dict[int, int]]] = [[] for _ in filters]
    boxes = 0
    for number, stamp, _, image, _ in sequence.frames():
        ids, xyxy = truth.ids[truth.frames == number], truth.xyxy[truth.frames == number]
        boxes += len(ids)
        for tracker, seen in zip(trackers, history, strict=True):
            tracks = tracker.update(stamp, None if seen else Detections(xyxy), image)
            seen.append(tracks_on_objects(ids, xyxy, tracks))
    cells = []
    for seen in history:
        trails = {fly: np.array([on[fly] for on in seen if fly in on]) for fly in seen[0]}
        own = sum((trail == trail[0]).sum() for trail in trails.values())
        swaps = sum(np.count_nonzero(np.diff(trail)) for trail in trails.values())
        cells.append(f"{100 * own / boxes:.0f}%, {swaps}")
    return cells


def count_fish(folder: Path, filters: list[str], seed: int) -> list[str]:
    """For each filter, the number of ids, and the median number of tracks in a frame."""
    trackers = [Tracker(name, seed, {"detector": "foreground"}) for name in filters]
    frames = [
        [tracker.update(stamp, None, image).ids for tracker in trackers]
        for _, stamp, _, image, _ in open_sequence(folder).frames()
    ]
    return [
        f"{len(np.unique(np.concatenate(ids)))}, {np.median([len(shown) for shown in ids]):.0f}"
        for ids in zip(*frames, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.look_alikes", description=__doc__)
    parser.add_argument("--filters", nargs="+", default=["simm"], choices=FILTERS)
    parser.add_argument("--data", type=Path, help="a folder that holds the flies and the fish")
    add_run_options(parser)
    args = parser.parse_args()
    for name in (*FLIES, FISH) if args.data else ():
        if not (args.data / name).is_dir():
            parser.error(f"there is no {name} in {args.data}")
    seeds, names = seed_range(args, 50), [f"`{name}`" for name in args.filters]
    kept = over_seeds(partial(balls_kept, args.filters), seeds, args.jobs).sum(0).astype(int)
    print_table(
        f"Runs out of {len(seeds)} with every identity kept",
        ("filter", *(f"`{scene}`" for scene in SCENES)),
        zip(names, *kept, strict=True),
    )
    if args.data:
        flies = [follow_flies(args.data / clip, args.filters, seeds[0]) for clip in FLIES]
        print_table(
            "Real look-alikes",
            ("filter", *(f"{clip}: followed, swaps" for clip in FLIES), f"{FISH}: ids, at a time"),
            zip(names, *flies, count_fish(args.data / FISH, args.filters, seeds[0]), strict=True),
        )


if __name__ == "__main__":
    use_one_thread()
    main()
