"""Following by the images alone: from the true boxes of one frame, for three seconds.

DATA holds sequences in MOTChallenge's layout, and `follow.tsv` with the columns suite and sequence.
Each sequence gives four evenly spaced stretches. `csrt` is one of OpenCV's CSRT trackers for each
target, and needs opencv-contrib-python.
"""

import argparse
import csv
import time
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np

from benchmarks.papers.runs import print_table
from benchmarks.threads import use_one_thread
from mot_tracker import Detections, Tracker
from mot_tracker.files.sequence import open_sequence
from mot_tracker.filters import FILTERS

SECONDS, STRETCHES = 3, 4
_LEAST_VISIBLE = 0.6  # of a target at the start, where the labels say
_THINNEST = 0.4  # of a true box's longer side; a thinner one is widened to it
_WITH_CLASSES = 9  # columns of a ground truth that ends in class and visibility


class Ours:
    def __init__(self, name: str, seed: int, image: np.ndarray, xyxy: np.ndarray) -> None:
        self._tracker = Tracker(name, seed)
        first = self._tracker.update(0, Detections(xyxy), image)
        self._rows = dict(zip(first.ids.tolist(), first.detection_index.tolist(), strict=True))

    def centres(self, stamp: float, image: np.ndarray) -> dict[int, np.ndarray]:
        """By each target's row among the first boxes."""
        tracks = self._tracker.update(stamp, None, image)
        rows = [self._rows[id_] for id_ in tracks.ids.tolist()]
        return dict(zip(rows, tracks.xyxy.reshape(-1, 2, 2).mean(1), strict=True))


class Csrt:
    def __init__(self, image: np.ndarray, xyxy: np.ndarray) -> None:
        self._trackers = [cv2.TrackerCSRT_create() for _ in xyxy]  # type: ignore[attr-defined]
        corners, sides = xyxy[:, :2], np.maximum(xyxy[:, 2:] - xyxy[:, :2], 4)
        for tracker, box in zip(self._trackers, np.hstack([corners, sides]), strict=True):
            tracker.init(image, box.astype(int).tolist())

    def centres(self, stamp: float, image: np.ndarray) -> dict[int, np.ndarray]:
        centres = {}
        for row, tracker in enumerate(self._trackers):
            try:
                is_found, (left, top, width, height) = tracker.update(image)
            except cv2.error:  # its box has left the image
                continue
            if is_found:
                centres[row] = np.array([left + width / 2, top + height / 2])
        return centres


def holders(centre: np.ndarray, xyxy: np.ndarray) -> np.ndarray:
    """Which true boxes hold a track's centre."""
    sides = xyxy[:, 2:] - xyxy[:, :2]
    sides = np.maximum(sides, _THINNEST * sides.max(1, keepdims=True))
    return np.asarray((np.abs(centre - (xyxy[:, :2] + xyxy[:, 2:]) / 2) <= sides / 2).all(1))


def read_targets(path: Path) -> np.ndarray:
    """Rows of frame, id, xyxy and visibility."""
    rows = np.loadtxt(path, delimiter=",", ndmin=2)
    rows = rows[rows[:, 6] != 0]
    visibility = np.ones(len(rows))
    if rows.shape[1] == _WITH_CLASSES:
        rows = rows[rows[:, 7] == 1]
        visibility = rows[:, 8]
    return np.column_stack([rows[:, :4], rows[:, 2:4] + rows[:, 4:6], visibility])


def measure(folder: Path, names: list[str], seeds: int, between: bool = False) -> np.ndarray:
    """Kept and strayed in percent, and ms a frame, for each of `names`.

    With `between`, the stretches start halfway between the usual ones.
    """
    sequence = open_sequence(folder)
    if sequence.truth_path is None or not sequence.has_images:
        raise ValueError(f"{folder} needs images and ground truth")
    targets = read_targets(sequence.truth_path)
    span = min(round(SECONDS * sequence.rate), sequence.length)
    starts = np.linspace(1, sequence.length - span + 1, STRETCHES)
    starts = ((starts[1:] + starts[:-1]) / 2 if between else starts).astype(int)
    runs: list[tuple[int, int, list[float], Ours | Csrt]] = []
    verdicts, seconds = defaultdict(list), defaultdict(list)
    for number, _, _, image, _ in sequence.frames():
        assert image is not None
        now = targets[targets[:, 0] == number]
        runs = [run for run in runs if number - run[1] < span]
        for column, start, ids, follower in runs:
            began = time.thread_time()
            centres = follower.centres((number - start) / sequence.rate, image)
            seconds[column].append(time.thread_time() - began)
            for own in np.flatnonzero(np.isin(now[:, 1], ids)):
                on = holders(centres.get(ids.index(now[own, 1]), np.full(2, np.inf)), now[:, 2:6])
                verdicts[column].append((on[own], on.any() and not on[own]))
        is_whole = (now[:, 2:4] >= 0).all(1) & (now[:, 4:6] < image.shape[1::-1]).all(1)
        first = now[is_whole & (now[:, 6] > _LEAST_VISIBLE)]
        for column, name in enumerate(names if number in starts and len(first) else []):
            ids, xyxy = first[:, 1].tolist(), first[:, 2:6]
            if name == "csrt":
                runs.append((column, number, ids, Csrt(image, xyxy)))
            else:
                runs += [(column, number, ids, Ours(name, s, image, xyxy)) for s in range(seeds)]
    return np.array(
        [(*100 * np.mean(verdicts[c], 0), 1000 * np.mean(seconds[c])) for c in range(len(names))]
    )


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.following", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--filters", nargs="+", default=["simm"], choices=[*FILTERS, "csrt"])
    parser.add_argument("--suites", nargs="+", help="only these")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--between", action="store_true", help="start between the usual stretches")
    args = parser.parse_args()
    if not (table := args.data / "follow.tsv").is_file():
        parser.error(f"there is no follow.tsv in {args.data}")
    if "csrt" in args.filters and not hasattr(cv2, "TrackerCSRT_create"):
        parser.error("csrt needs opencv-contrib-python")
    if args.seeds < 1:
        parser.error("--seeds must be at least 1")
    suites = defaultdict(list)
    for row in csv.DictReader(table.read_text().splitlines(), delimiter="\t"):
        suites[row["suite"]].append(row["sequence"])
    if unknown := set(args.suites or ()) - set(suites):
        parser.error(f"{table} has no suite {min(unknown)}")
    for suite in args.suites or suites:
        results = [
            measure(args.data / name, args.filters, args.seeds, args.between)
            for name in suites[suite]
        ]
        columns = [
            [f"{kept:.1f} / {strayed:.1f}, {ms:.1f} ms" for kept, strayed, ms in result]
            for result in (*results, np.mean(results, 0))
        ]
        rows = zip(args.filters, *columns, strict=True)
        print_table(f"{suite}: kept / strayed, %", ("filter", *suites[suite], "mean"), rows)


if __name__ == "__main__":
    use_one_thread()
    main()
