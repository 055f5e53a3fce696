"""Places, velocities and headings from a real moving car, against KITTI's labels in metres.

Counted are the labelled objects within 40 m that a track has been on for a second. A sequence
needs `camera/`, `gt/places.txt`, and `det/ranged.txt` with a lidar detector's centres.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.metres import DATA, ELLIPSE, deviations
from benchmarks.threads import use_one_thread
from mot_tracker import Detections, Tracker, Tracks, Viewpoint
from mot_tracker.arrays.boxes import iou
from mot_tracker.files.sequence import Sequence, open_sequence

_HEIGHT, _FARTHEST = 1.65, 40.0  # m: of the camera, and of the objects that count
_SETTLED, _SPAN = 10, 3  # frames: on an object, and to each side for its true velocity
_STANDS, _CREEPS, _DRIVES = 0.4, 1.0, 2.0  # m/s
MOUNT = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, _HEIGHT], [0, 0, 0, 1]])  # to z up
KINDS = {"car": ("cars", "car"), "ped": ("pedestrians", "person")}


def answers_of(folder: Path, sequence: Sequence, is_ranged: bool) -> Iterator[tuple[int, Tracks]]:
    rows = np.loadtxt(folder / "det" / ("ranged.txt" if is_ranged else "det.txt"), delimiter=",")
    tracker, label = Tracker(), KINDS[folder.name[-3:]][1]
    for number, view in enumerate(sequence.viewpoints, 1):
        own, pose = rows[rows[:, 0] == number], MOUNT @ view.pose
        boxes = np.hstack([own[:, 2:4], own[:, 2:4] + own[:, 4:6]])
        centres = own[:, 7:10] if is_ranged else None
        found = Detections(boxes, own[:, 6], [label] * len(own), positions=centres)
        seen = Viewpoint(view.intrinsics, pose, sequence.size, (0, 0, 1, _HEIGHT - pose[2, 3]))
        yield number, tracker.update(number / sequence.rate, found, viewpoint=seen)


def _misplacement(tracks: Tracks, row: int, place: np.ndarray, pose: np.ndarray) -> list[float]:
    """From the labelled footprint and centre in metres, that in deviations, and the heading's."""
    cos, sin, sides = np.cos(place[6]), np.sin(place[6]), place[[5, 4]]
    axes = pose[:2, :3] @ np.array([[cos, sin], [0, 0], [-sin, cos]])  # along it and across
    off = (tracks.positions[row] - pose[:3] @ [*place[:3], 1])[:2]
    outside = np.linalg.norm(np.maximum(np.abs(off @ axes) - sides / 2, 0))
    turn = tracks.headings[row] - np.arctan2(axes[1, 0], axes[0, 0])
    degrees = np.degrees(np.nan_to_num(abs(np.angle(np.exp(1j * turn))), nan=np.pi))
    return [
        outside,
        np.linalg.norm(off),
        deviations(off, tracks.position_covariances[row]),
        degrees,
    ]


def errors(folder: Path, is_ranged: bool) -> np.ndarray:
    """(N, 8): the errors that `table_row` names, and the true and the told speed."""
    sequence = open_sequence(folder)
    truth, poses = sequence.read_truth(), [MOUNT @ view.pose for view in sequence.viewpoints]
    table = np.loadtxt(folder / "gt" / "places.txt", delimiter=",")
    places = {(int(row[0]), int(row[1])): row[2:] for row in table}
    fixed = {key: poses[key[0] - 1][:2] @ [*place[:3], 1] for key, place in places.items()}
    rows, since = [], {}
    for number, tracks in answers_of(folder, sequence, is_ranged):
        here = truth.select((truth.frames == number) & (truth.scores != 0))
        overlaps = iou(here.xyxy, tracks.xyxy)
        for own, row in zip(*linear_sum_assignment(-overlaps), strict=True):
            name = int(here.ids[own])
            if overlaps[own, row] < 0.5 or number - since.setdefault(name, number) < _SETTLED:
                continue
            place, ends = (
                places[number, name],
                [fixed.get((number + s, name)) for s in (-_SPAN, _SPAN)],
            )
            distance = np.hypot(place[0], place[2])
            if distance <= _FARTHEST and ends[0] is not None and ends[1] is not None:
                true = (ends[1] - ends[0]) * sequence.rate / (2 * _SPAN)
                told = tracks.world_velocities[row, :2]
                outside, *others = _misplacement(tracks, row, place, poses[number - 1])
                speeds = np.linalg.norm([told - true, true, told], axis=1)
                spread = tracks.world_velocity_covariances[row]
                rows.append([outside / distance, *others, *speeds, deviations(told - true, spread)])
    return np.reshape(rows, (-1, 8))


def table_row(name: str, rows: np.ndarray) -> str:
    placed = np.isfinite(rows).all(1)
    place, centre, of_centre, heading, speed, true, told, of_speed = rows[placed].T
    cells = [
        f"{len(rows)}",
        f"{placed.mean():.1%}",
        "{:.2f} / {:.2f}".format(*np.quantile(centre, (0.5, 0.95))),
        "{:.1%} / {:.1%}".format(*np.quantile(place, (0.5, 0.95))),
        "{:.2f} / {:.2f}".format(*np.quantile(speed, (0.5, 0.95))),
        f"{(told[true < _STANDS] > _CREEPS).mean():.1%}" if (true < _STANDS).any() else "",
        f"{np.median(heading[true > _DRIVES]):.1f}°" if (true > _DRIVES).any() else "",
        f"{(of_centre <= ELLIPSE).mean():.0%} / {(of_speed <= ELLIPSE).mean():.0%}",
    ]
    return f"| {name} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.driving_metres", description=__doc__)
    parser.add_argument("data", type=Path, nargs="?", default=DATA, help="the folder of sequences")
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="in their names")
    args = parser.parse_args()
    folders = [
        path.parents[1]
        for path in sorted(args.data.glob("*/gt/places.txt"))
        if any(text in path.parents[1].name for text in args.only)
    ]
    if not folders:
        parser.error(f"{args.data} holds no such sequence with gt/places.txt")
    print(
        "| | outputs | placed | centre, m | place | velocity, m/s | creeps | heading | in ellipse |"
    )
    print("| --- |" + " ---: |" * 8)
    for source in ("camera", "lidar"):
        for kind, (name, _) in KINDS.items():
            if parts := [errors(f, source == "lidar") for f in folders if f.name.endswith(kind)]:
                print(table_row(f"{source}, {name}", np.concatenate(parts)), flush=True)


if __name__ == "__main__":
    use_one_thread()
    main()
