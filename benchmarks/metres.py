"""How well tracks are placed in metres: on generated scenes, and on PETS09-S2L1.

The first table leaves out each scene's first second, in which speeds are still being learned.
"""

import argparse
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.transform import Rotation

from benchmarks.threads import use_one_thread
from mot_tracker import Detections, Tracker
from mot_tracker.arrays.boxes import iou
from mot_tracker.evaluation.floor_scene import FloorScene, relative_errors
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.evaluation.scenes.patrol import state_errors
from mot_tracker.files.sequence import open_sequence
from mot_tracker.streams.calibration import Calibration, ground_plane
from mot_tracker.streams.settings import GroundSettings

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
ELLIPSE = 2.448  # deviations that hold 95% in two dimensions


def deviations(off: np.ndarray, covariance: np.ndarray) -> float:
    """Of an error in x and y, by a 3x3 covariance; NaN if either is unknown."""
    if not np.isfinite(covariance).all():
        return np.nan
    return float(np.sqrt(off @ np.linalg.solve(covariance[:2, :2], off)))


def generated_errors(seeds: int) -> dict[str, np.ndarray]:
    errors: dict[str, list[np.ndarray]] = {"depth": [], "ground plane": []}
    for seed in range(seeds):
        scene, trackers = FloorScene(seed), {source: Tracker(seed=seed) for source in errors}
        for frame in scene:
            for source, tracker in trackers.items():
                view = scene.viewpoint(frame, by_depth=source == "depth")
                tracks = tracker.update(frame.stamp, frame.detections, frame.image, view)
                if frame.stamp >= 1:
                    errors[source].append(relative_errors(frame, tracks))
    return {source: np.concatenate(rows) for source, rows in errors.items()}


def patrol_errors(seeds: int) -> np.ndarray:
    """(N, 2): the errors in place and velocity, from boxes and poses alone."""
    errors = []
    for seed in range(seeds):
        tracker = Tracker(seed=seed)
        for frame in make_scene("patrol", seed):
            tracks = tracker.update(frame.stamp, frame.detections, viewpoint=frame.viewpoint)
            states = np.hstack([tracks.positions, tracks.world_velocities])
            errors.append(state_errors(frame, states[np.isfinite(states[:, 0])]))
    return np.concatenate(errors)[:, 1:]


def read_tsai(path: Path) -> tuple[Calibration, GroundSettings, Rotation, np.ndarray]:
    """A Tsai calibration as a ROS one, and the rotation and shift (m) from world to camera."""
    root = ElementTree.parse(path).getroot()
    tsai = {name: float(value) for part in root for name, value in part.attrib.items()}
    focal = tsai["focal"] * np.array([tsai["sx"] / tsai["dpx"], 1 / tsai["dpy"]])
    # Tsai's polynomial undistorts and plumb_bob's distorts, so one is fitted to the other.
    distorted = np.linspace(0.01, 0.55, 50)
    straight = distorted * (1 + tsai["kappa1"] * (distorted * tsai["focal"]) ** 2)
    powers = straight[:, None] ** np.array([2, 4, 6])
    k1, k2, k3 = np.linalg.lstsq(powers, distorted / straight - 1, rcond=None)[0]
    size = int(tsai["width"]), int(tsai["height"])
    camera = Calibration(
        focal, np.array([tsai["cx"], tsai["cy"]]), size, np.array([k1, k2, 0, 0, k3])
    )
    rotation = Rotation.from_euler("xyz", [tsai["rx"], tsai["ry"], tsai["rz"]])
    shift = np.array([tsai["tx"], tsai["ty"], tsai["tz"]]) / 1000
    down = rotation.apply([0, 0, -1])
    ground = GroundSettings(shift @ down, np.arcsin(down[2]), np.arctan2(down[0], down[1]))
    return camera, ground, rotation, shift


def pets_errors(folder: Path) -> dict[str, np.ndarray]:
    """(N, 3) for each set-up: the error along the ground in metres and deviations; the distance."""
    camera, ground, rotation, shift = read_tsai(folder / "calib" / "View_001.xml")
    truth = np.loadtxt(folder / "gt" / "gt.txt", delimiter=",")
    truth = truth[truth[:, 6] != 0]
    boxes = np.hstack([truth[:, 2:4], truth[:, 2:4] + truth[:, 4:6]])
    pose = np.eye(4)
    pose[:3] = rotation.inv().as_matrix() @ np.column_stack([np.eye(3), -shift])
    unposed = camera.viewpoint(None, ground_plane(np.eye(4), ground))
    posed = camera.viewpoint(pose, np.array([0, 0, 1, 0]))
    setups = {
        "`person`, with `ground.height`": (unposed, "person"),
        "`person`, with `world.frame`": (posed, "person"),
        "no label, with `world.frame`": (posed, ""),
    }
    trackers = {name: Tracker() for name in setups}
    errors: dict[str, list[list[float]]] = {name: [] for name in setups}
    for number, stamp, found, image, _ in open_sequence(folder).frames():
        rows = np.flatnonzero(truth[:, 0] == number)
        for name, (view, label) in setups.items():
            labelled = Detections(found.xyxy, found.scores, [label] * len(found))
            tracks = trackers[name].update(stamp, labelled, image, view)
            to_world = (pose @ np.linalg.inv(view.pose))[:3]
            placed = np.flatnonzero(np.isfinite(tracks.positions[:, 0]))
            overlaps = iou(tracks.xyxy[placed], boxes[rows])
            for ours, theirs in zip(*linear_sum_assignment(-overlaps), strict=True):
                if overlaps[ours, theirs] >= 0.5:
                    place, turn = to_world @ [*tracks.positions[placed[ours]], 1], to_world[:, :3]
                    off = place[:2] - truth[rows[theirs], 7:9]
                    spread = turn @ tracks.position_covariances[placed[ours]] @ turn.T
                    distance = np.linalg.norm(place - pose[:3, 3])
                    errors[name].append([np.linalg.norm(off), deviations(off, spread), distance])
    return {name: np.array(rows) for name, rows in errors.items()}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.metres", description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--pets", type=Path, default=DATA / "PETS09-S2L1", metavar="FOLDER")
    args = parser.parse_args()
    print(
        "| generated, by | samples | position: median | 95% | worst | speed: median | 95% | worst |"
    )
    print("| --- |" + " ---: |" * 7)
    for source, errors in generated_errors(args.seeds).items():
        cells = np.percentile(100 * errors, (50, 95, 100), axis=0).T.ravel()
        print(f"| {source} | {len(errors)} |" + "".join(f" {cell:.1f}% |" for cell in cells))
    errors = patrol_errors(args.seeds)
    place, velocity = np.percentile(errors, 95, axis=0)
    print(
        f"\npatrol, in odom: {(errors < (0.3, 0.2)).all(1).mean():.1%} of {len(errors)} answers "
        f"are within 0.3 m and 0.2 m/s; 95th percentiles: {place:.2f} m and {velocity:.2f} m/s"
    )
    if not args.pets.is_dir():
        print(f"\nNo PETS09-S2L1 at {args.pets}; see --pets.")
        return
    print("\n| PETS09-S2L1 | samples | median error | 95% | in ellipse | median distance |")
    print("| --- |" + " ---: |" * 5)
    for name, errors in pets_errors(args.pets).items():
        (median, _, distance), (high, _, _) = np.percentile(errors, (50, 95), axis=0)
        cells = f"{median:.2f} m | {high:.2f} m | {(errors[:, 1] <= ELLIPSE).mean():.0%}"
        print(f"| {name} | {len(errors)} | {cells} | {distance:.1f} m |")


if __name__ == "__main__":
    use_one_thread()
    main()
