"""KITTI's camera and a lidar detector, each alone and fused, against the labels within 40 m.

The lidar's detections have no ids and no covariances. Errors of place and velocity are medians
over the labels that all three runs have found.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from benchmarks.driving_metres import KINDS, MOUNT, answers_of
from benchmarks.fusion import Case, Lists, fuse
from benchmarks.metres import DATA
from benchmarks.threads import use_one_thread
from mot_tracker import Places, Tracks
from mot_tracker.evaluation.place_metrics import within_reach
from mot_tracker.files.place_table import PlaceTable
from mot_tracker.files.sequence import open_sequence

_TOLERANCES = {"car": 2.0, "ped": 1.0}  # m
_REACH = 40.0  # m
_SPAN = 3  # frames to each side, for a true velocity

Errors = dict[tuple[str, int, int], tuple[float, float]]  # by sequence, frame and true id


def read_drive(folder: Path) -> tuple[Case, Lists]:
    sequence, kind = open_sequence(folder), folder.name[-3:]
    poses = np.array([MOUNT @ view.pose for view in sequence.viewpoints])

    def fixed(frames: np.ndarray, points: np.ndarray) -> np.ndarray:
        own = poses[frames.astype(int) - 1]
        return np.einsum("nij,nj->ni", own[:, :3, :3], points) + own[:, :3, 3]

    rows = np.loadtxt(folder / "gt" / "places.txt", delimiter=",")
    frames, ids = rows[:, :2].T.astype(int)
    truth = PlaceTable(frames, ids, fixed(frames, rows[:, 2:5])[:, :2], np.full(len(ids), ""))
    found, lidar = np.loadtxt(folder / "det" / "ranged.txt", delimiter=","), []
    for index in range(len(poses)):
        own = found[found[:, 0] == index + 1]
        centres, labels = fixed(own[:, 0], own[:, 7:10]), [KINDS[kind][1]] * len(own)
        lidar.append(Places((index + 1) / sequence.rate, centres, scores=own[:, 6], labels=labels))
    camera = [tracks for _, tracks in answers_of(folder, sequence, is_ranged=False)]
    case = Case(folder, truth, _TOLERANCES[kind], within_reach(_REACH, poses[:, :2, 3]))
    return case, {"camera": camera, "lidar": lidar}


def errors_of(case: Case, answers: list[Tracks]) -> Errors:
    truth, errors, gap = case.truth, {}, answers[1].stamp - answers[0].stamp
    places = dict(zip(zip(truth.frames, truth.ids, strict=True), truth.places, strict=True))
    counted = truth.select(case.region(truth))
    for number, found in enumerate(answers, 1):
        true = counted.select(counted.frames == number)
        apart = np.fmin(cdist(true.places, found.positions[:, :2]), case.tolerance)
        for own, row in zip(*linear_sum_assignment(apart), strict=True):
            name = true.ids[own]
            before, after = (places.get((number + step, name)) for step in (-_SPAN, _SPAN))
            if apart[own, row] < case.tolerance and before is not None and after is not None:
                off = found.world_velocities[row, :2] - (after - before) / (2 * _SPAN * gap)
                errors[case.folder.name, number, name] = apart[own, row], np.linalg.norm(off)
    return errors


def compare(drives: list[tuple[Case, Lists]]) -> dict[str, dict[str, float]]:
    """The figures of each run. Scores are means over the drives, weighed by their labels."""
    scores: dict[str, list[dict[str, float]]] = {"camera": [], "lidar": [], "fused": []}
    errors: dict[str, Errors] = {name: {} for name in scores}
    for case, lists in drives:
        runs = lists["camera"], fuse({"lidar": lists["lidar"]}), fuse(lists)
        for name, answers in zip(scores, runs, strict=True):
            scores[name].append(case.score(answers))
            errors[name] |= errors_of(case, answers)
    weights = [case.region(case.truth).sum() for case, _ in drives]
    common, figures = set.intersection(*map(set, errors.values())), {}
    for name, own in scores.items():
        place, velocity = np.median([errors[name][key] for key in common], axis=0)
        means = {k: np.average([s[k] for s in own], weights=weights) for k in ("HOTA", "IDF1")}
        switches = sum(one["IDSW"] for one in own)
        figures[name] = means | {"IDSW": switches, "place": place, "velocity": velocity}
    return figures


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.fusion_lidar", description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=DATA, help="the folder of sequences")
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="in their names")
    args = parser.parse_args()
    folders = [path.parents[1] for path in sorted(args.data.glob("*/gt/places.txt"))]
    folders = [folder for folder in folders if any(text in folder.name for text in args.only)]
    if not folders:
        parser.error(f"{args.data} holds no such sequence with gt/places.txt")
    print("| | HOTA | IDF1 | IDSW | place, m | velocity, m/s |\n| --- |" + " ---: |" * 5)
    row = "| {}, {} | {HOTA:.1f} | {IDF1:.1f} | {IDSW} | {place:.3f} | {velocity:.2f} |"
    for kind, (objects, _) in KINDS.items():
        if drives := [read_drive(folder) for folder in folders if folder.name.endswith(kind)]:
            for name, figures in compare(drives).items():
                print(row.format(objects, name, **figures), flush=True)


if __name__ == "__main__":
    use_one_thread()
    main()
