"""One list of objects from the cameras of each rig, against labels in metres.

A folder of rigs has `rigs.tsv`, which gives each scene its tolerance in metres and its labelled
area or reach, as `mot-tracker eval` takes them.
"""

import argparse
import csv
import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from benchmarks.metres import DATA
from benchmarks.threads import use_one_thread
from mot_tracker import Fusion, Tracker, Tracks, Viewpoint
from mot_tracker.evaluation.place_metrics import Region, evaluate_places, within_area, within_reach
from mot_tracker.files.place_table import WORLD_TRUTH_FILE, PlaceTable, read_place_table
from mot_tracker.files.rig import camera_folders, rig_middles
from mot_tracker.files.sequence import open_sequence

_DELAY, _YAW = 0.2, 1.0  # s and degrees, of a source in trouble

Lists = dict[str, list[Tracks | None]]  # what each source gives in each frame


@dataclass(frozen=True)
class Case:
    folder: Path
    truth: PlaceTable
    tolerance: float
    region: Region | None

    def score(self, answers: list[Tracks]) -> dict[str, float]:
        return evaluate_places(as_table(answers), self.truth, self.tolerance, self.region)


def read_cases(rigs: Path, only: Iterable[str] = ("",)) -> list[Case]:
    with open(rigs / "rigs.tsv", newline="") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    cases = []
    for row in (row for row in rows if any(text in row["scene"] for text in only)):
        folder, area = rigs / row["scene"], [float(x) for x in row["area"].split(",") if x]
        region = within_area(*area) if len(area) == 4 else None
        region = within_reach(area[0], rig_middles(folder)) if len(area) == 1 else region
        truth = read_place_table(folder / WORLD_TRUTH_FILE)
        cases.append(Case(folder, truth, float(row["tolerance"]), region))
    return cases


def as_table(answers: list[Tracks]) -> PlaceTable:
    frames = np.repeat(np.arange(1, len(answers) + 1), list(map(len, answers)))
    ids = np.concatenate([one.ids for one in answers])
    places = np.concatenate([one.positions[:, :2] for one in answers])
    return PlaceTable(frames, ids, places, np.full(len(ids), "")).select(np.isfinite(places[:, 0]))


def track_camera(folder: Path, yaw: float = 0.0) -> tuple[list[Tracks], float]:
    """Its tracks, and the seconds that they took. `yaw` is an error of its poses in degrees."""
    sequence, tracker, inputs = open_sequence(folder), Tracker(), []
    turn = Rotation.from_euler("z", yaw, degrees=True).as_matrix()
    for _, stamp, found, _, given in sequence.frames():
        pose = given.pose.copy()
        pose[:3, :3] = turn @ pose[:3, :3]
        view = Viewpoint(given.intrinsics, pose, sequence.size, (0, 0, 1, 0), given.distortion)
        inputs.append((stamp, found, None, view))
    start = time.process_time()
    return [tracker.update(*given) for given in inputs], time.process_time() - start


def fuse(lists: Lists) -> list[Tracks]:
    fusion, answers = Fusion(), []
    for frame in zip(*lists.values(), strict=True):
        given = {name: one for name, one in zip(lists, frame, strict=True) if one is not None}
        answers.append(fusion.update(max(one.stamp for one in given.values()), given))
    return answers


def side_by_side(lists: Lists) -> list[Tracks]:
    """The cameras' lists as they are, each with ids of its own."""
    answers = []
    for frame in zip(*lists.values(), strict=True):
        ids = np.concatenate([len(lists) * one.ids + index for index, one in enumerate(frame)])
        answers.append(Tracks(ids=ids, positions=np.vstack([one.positions for one in frame])))
    return answers


def longest_double(case: Case, answers: list[Tracks]) -> float:
    """The most seconds for which an object was listed beside the one that a true object matched."""
    runs, longest = Counter[int](), 0
    for number, objects in enumerate(answers, 1):
        true = case.truth.places[case.truth.frames == number]
        apart = np.minimum(cdist(true, objects.positions[:, :2]), case.tolerance)
        is_extra = (apart < case.tolerance).any(0)
        rows, columns = linear_sum_assignment(apart)
        is_extra[columns[apart[rows, columns] < case.tolerance]] = False
        runs = Counter({name: runs[name] + 1 for name in objects.ids[is_extra].tolist()})
        longest = max([longest, *runs.values()])
    return longest * (answers[1].stamp - answers[0].stamp)


def troubles(case: Case, lists: Lists) -> str:
    """The first camera is late, stops half-way, or is turned."""
    name, own = next(iter(lists.items()))
    lag, half = round(_DELAY / (own[1].stamp - own[0].stamp)), len(own) // 2
    late = case.score(fuse(lists | {name: ([None] * lag + own)[: len(own)]}))
    stopped = case.score(fuse(lists | {name: own[:half] + [None] * (len(own) - half)}))
    answers = fuse(lists | {name: track_camera(case.folder / name, _YAW)[0]})
    return (
        f"{case.folder.name}: HOTA {late['HOTA']:.1f} if {name} is {_DELAY} s late, "
        f"{stopped['HOTA']:.1f} if it stops, {case.score(answers)['HOTA']:.1f} if it is turned by "
        f"{_YAW:g} degree; then the longest double lasts {longest_double(case, answers):.1f} s"
    )


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.fusion", description=__doc__)
    parser.add_argument("rigs", type=Path, nargs="?", default=DATA / "rigs", help="their folder")
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="in their names")
    parser.add_argument("--troubles", metavar="SCENE", help="also with a faulty camera there")
    args = parser.parse_args()
    if not (args.rigs / "rigs.tsv").is_file():
        parser.error(f"{args.rigs} holds no rigs.tsv")
    print(
        "| scene | HOTA apart | HOTA | with no velocities | IDF1 | MOTA | IDSW | place, m | cost |"
    )
    print("| --- |" + " ---: |" * 8)
    notes = []
    for case in read_cases(args.rigs, args.only):
        runs = {folder.name: track_camera(folder) for folder in camera_folders(case.folder)}
        lists: Lists = {name: tracks for name, (tracks, _) in runs.items()}
        start = time.process_time()
        answers = fuse(lists)
        cost = (time.process_time() - start) / sum(seconds for _, seconds in runs.values())
        scores, apart = case.score(answers), case.score(side_by_side(lists))
        lacking = {"world_velocities": np.empty(0), "ages": np.empty(0)}  # in `tracks_3d`
        bare: Lists = {n: [replace(t, **lacking) for t in own] for n, (own, _) in runs.items()}
        cells = (
            apart["HOTA"],
            scores["HOTA"],
            case.score(fuse(bare))["HOTA"],
            scores["IDF1"],
            scores["MOTA"],
        )
        figures = [f"{cell:.1f}" for cell in cells] + [
            f"{scores['IDSW']}",
            f"{scores['place']:.2f}",
            f"{cost:.2f}",
        ]
        print(f"| {case.folder.name} | {' | '.join(figures)} |", flush=True)
        notes += [troubles(case, lists)] if case.folder.name == args.troubles else []
    print(*notes, sep="\n")


if __name__ == "__main__":
    use_one_thread()
    main()
