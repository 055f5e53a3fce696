"""Places from each single camera of a rig, against labels on the ground.

A scene has a sequence folder with `camera/` for each camera, and `gt/world.txt` with frame, id, x,
y and z of the point under each object. A detected track is on the object whose point lies, in the
image, nearest to the middle of its box's bottom edge. So the range plays no part in the match.
"""

import argparse
from pathlib import Path

import cv2
import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.metres import DATA, ELLIPSE, deviations
from benchmarks.threads import use_one_thread
from mot_tracker import Detections, Tracker, Viewpoint
from mot_tracker.files.sequence import open_sequence

_NEAR = 0.6  # of a box's width and half its height, within which a point is under it
_NEAREST, _FARTHEST = 0.5, 40.0  # m
_WIDEST = 1.5  # the tangent of the angle from the axis, beyond which a lens's model folds back


def _matches(boxes: np.ndarray, places: np.ndarray, view: Viewpoint) -> list[tuple[int, int]]:
    points = (places - view.pose[:3, 3]) @ view.pose[:3, :3]
    ahead = np.flatnonzero((points[:, 2] > _NEAREST) & (abs(points[:, 0]) < _WIDEST * points[:, 2]))
    if not len(ahead) or not len(boxes):
        return []
    zero, terms = np.zeros(3), view.distortion if view.distortion.any() else np.zeros(5)
    pixels = cv2.projectPoints(points[ahead], zero, zero, view.intrinsics, terms)[0][:, 0]
    sides = boxes[:, 2:] - boxes[:, :2]
    feet = boxes[:, 2:] - sides * (0.5, 0)
    apart = np.linalg.norm((feet[:, None] - pixels) / (sides * (1, 0.5))[:, None], axis=2)
    return [
        (row, ahead[column])
        for row, column in zip(*linear_sum_assignment(np.minimum(apart, 1)), strict=True)
        if apart[row, column] < _NEAR and np.linalg.norm(points[ahead[column]]) < _FARTHEST
    ]


def errors(camera: Path, frames: int) -> np.ndarray:
    """(N, 2): the distance from the label, in metres and in deviations."""
    sequence, tracker, rows = open_sequence(camera), Tracker(), []
    truth = np.loadtxt(camera.parent / "gt" / "world.txt", delimiter=",", usecols=range(5))
    for number, stamp, found, _, given in sequence.frames():
        if number > frames:
            break
        view = Viewpoint(
            given.intrinsics, given.pose, sequence.size, (0, 0, 1, 0), given.distortion
        )
        labelled = Detections(found.xyxy, found.scores, [name or "person" for name in found.labels])
        tracks = tracker.update(stamp, labelled, viewpoint=view)
        seen = np.flatnonzero((tracks.detection_index >= 0) & np.isfinite(tracks.positions[:, 0]))
        places = truth[truth[:, 0] == number, 2:]
        for row, own in _matches(found.xyxy[tracks.detection_index[seen]], places, view):
            off = (tracks.positions[seen[row]] - places[own])[:2]
            spread = tracks.position_covariances[seen[row]]
            rows.append([np.linalg.norm(off), deviations(off, spread)])
    return np.reshape(rows, (-1, 2))


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.rig_metres", description=__doc__)
    parser.add_argument("rigs", type=Path, nargs="?", default=DATA / "rigs", help="their folder")
    parser.add_argument("--frames", type=int, default=1000, help="of each camera, at most")
    args = parser.parse_args()
    scenes = [path.parents[1] for path in sorted(args.rigs.glob("*/gt/world.txt"))]
    if not scenes:
        parser.error(f"{args.rigs} holds no scene with gt/world.txt")
    print("| scene | outputs | centre, m | in ellipse | its worst camera |")
    print("| --- |" + " ---: |" * 4)
    for scene in scenes:
        parts = [errors(path.parent, args.frames) for path in sorted(scene.glob("*/seqinfo.ini"))]
        metres, spreads = np.concatenate(parts).T
        worst = min((part[:, 1] <= ELLIPSE).mean() for part in parts if len(part))
        place = "{:.2f} / {:.2f}".format(*np.quantile(metres, (0.5, 0.95)))
        held = f"{(spreads <= ELLIPSE).mean():.0%} | {worst:.0%}"
        print(f"| {scene.name} | {len(metres)} | {place} | {held} |", flush=True)


if __name__ == "__main__":
    use_one_thread()
    main()
