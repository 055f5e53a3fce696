"""Score a camera that looks about, with its noisy pose and no images, in any labelled sequence.

A virtual camera sees the middle half of each sequence, and turns to a random heading every second
or two. The turning suites have three sequences, which the weights were fitted to; this has as many
as are given.
"""

import argparse
import dataclasses
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.threads import use_one_thread
from mot_tracker import Tracker, Viewpoint
from mot_tracker.arrays.boxes import area
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.mot_table import MotTable
from mot_tracker.files.sequence import Sequence, open_sequence
from mot_tracker.values import Array

_VIEW = np.array([0.5, 0.8])  # of the source's width and height
_FOCAL = 0.714  # in widths of the source: 70 degrees across
_WIDEST, _SPEED, _REST = 15.0, 50.0, (0.7, 2.2)  # degrees, degrees/s on average, s
_JITTER, _DRIFT = 0.12, 0.1  # degrees, and degrees in a second
_DETECTED, _SCORED = 0.4, 0.5  # the share of a box that has to be in view
_PEDESTRIAN, _NEITHER_WAY = 1, 8  # MOT17's classes


def looking_about(source: Sequence, seed: int) -> tuple[Sequence, MotTable]:
    """The sequence as the turning camera sees it, and its ground truth."""
    if source.size is None or source.detections is None:
        raise ValueError("the sequence needs detections, and its size in seqinfo.ini")
    rng, size = np.random.default_rng(seed), (_VIEW * source.size).round()
    wide, narrow = (_lens(_FOCAL * source.size[0], sides) for sides in (source.size, size))
    turns = Rotation.from_euler("y", _headings(source, rng)[:, None], degrees=True)
    warps = narrow @ turns.inv().as_matrix() @ np.linalg.inv(wide)

    errors = rng.normal(size=(2, source.length, 3))
    errors = _JITTER * errors[0] + _DRIFT / source.rate**0.5 * errors[1].cumsum(0)
    poses = np.tile(np.eye(4), (source.length, 1, 1))
    poses[:, :3, :3] = (turns * Rotation.from_rotvec(np.radians(errors))).as_matrix()

    found, shares = _seen(source.detections, warps, size)
    truth, shown = _seen(source.read_truth(), warps, size)
    classes = _PEDESTRIAN if truth.classes is None else truth.classes
    truth = dataclasses.replace(
        truth,
        scores=(shown >= _SCORED) * (1 if truth.scores is None else truth.scores),
        classes=np.where(shown >= _SCORED, classes, _NEITHER_WAY),
    )
    turned = dataclasses.replace(
        source,
        images=None,
        detections=found.select(shares >= _DETECTED),
        viewpoints=tuple(Viewpoint(narrow, pose) for pose in poses),
    )
    return turned, truth.select(shown > 0)


def _lens(focal: float, size: Array | tuple[int, int]) -> Array:
    return np.array([[focal, 0, size[0] / 2], [0, focal, size[1] / 2], [0, 0, 1]])


def _headings(source: Sequence, rng: np.random.Generator) -> Array:
    """In degrees, for each frame."""
    times, headings = [0.0], [0.0]
    while times[-1] < source.length / source.rate:
        rested, goal = times[-1] + rng.uniform(*_REST), rng.uniform(-_WIDEST, _WIDEST)
        times += [rested, rested + abs(goal - headings[-1]) / _SPEED]
        headings += [headings[-1], goal]
    return np.asarray(np.interp(np.arange(source.length) / source.rate, times, headings))


def _seen(table: MotTable, warps: Array, size: Array) -> tuple[MotTable, Array]:
    """The boxes, moved and cut, and the share of each that is in view."""
    table = table.select(table.frames <= len(warps))
    left, top, right, bottom = table.xyxy.T
    x, y = (left + right) / 2, (top + bottom) / 2
    sides = np.stack([[left, x, right, x], [y, top, y, bottom], np.ones((4, len(x)))])
    sides = warps[table.frames - 1] @ sides.transpose(2, 0, 1)
    whole = sides[:, [0, 1, 0, 1], [0, 1, 2, 3]] / sides[:, 2]
    cut = whole.clip(0, np.tile(size, 2))
    return dataclasses.replace(table, xyxy=cut), area(cut) / np.maximum(area(whole), 1e-9)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.looking_about", description=__doc__)
    parser.add_argument("sequences", nargs="+", type=Path, help="from a camera that stands")
    parser.add_argument("--filter")
    parser.add_argument("--seeds", type=int, default=3, help="each turns differently")
    args = parser.parse_args()
    print("| sequence | HOTA | IDF1 | IDSW |\n| --- | ---: | ---: | ---: |")
    means = {}
    for folder in args.sequences:
        scores = []
        for seed in range(args.seeds):
            sequence, truth = looking_about(open_sequence(folder), seed)
            tracker = Tracker(args.filter, seed)
            answers = [tracker.update(*frame[1:]) for frame in sequence.frames()]
            scores.append(evaluate(MotTable.from_tracks(answers), truth))
        means[folder.name] = [np.mean([s[n] for s in scores]) for n in ("HOTA", "IDF1", "IDSW")]
    for name, row in {**means, "mean": np.mean(list(means.values()), 0)}.items():
        print(f"| {name} |" + "".join(f" {mean:.1f} |" for mean in row))


if __name__ == "__main__":
    use_one_thread()
    main()
