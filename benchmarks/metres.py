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
from mot_tracker import Tracker
from mot_tracker.arrays.boxes import iou
from mot_tracker.evaluation.floor_scene import CAMERA, FloorScene, relative_errors
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.evaluation.scenes.patrol import state_errors
from mot_tracker.files.sequence import open_sequence
from mot_tracker.world.geometry import Camera, GroundSettings, box_rays, place_on_ground
from mot_tracker.world.locator import Locator
from mot_tracker.world.world_locator import Sightings, WorldLocator

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def generated_errors(seeds: int) -> dict[str, np.ndarray]:
    errors: dict[str, list[np.ndarray]] = {"depth": [], "ground plane": []}
    for seed in range(seeds):
        scene, tracker = FloorScene(seed), Tracker(seed=seed)
        by_depth, by_ground = Locator(GroundSettings()), Locator(scene.ground)
        for frame in scene:
            tracks = tracker.update(frame.stamp, frame.detections, frame.image)
            found = by_depth.locate(tracks, CAMERA, frame.depth), by_ground.locate(tracks, CAMERA)
            if frame.stamp >= 1:
                for rows, located in zip(errors.values(), found, strict=True):
                    rows.append(relative_errors(frame, tracks, located))
    return {source: np.concatenate(rows) for source, rows in errors.items()}


def patrol_errors(seeds: int) -> np.ndarray:
    """(N, 2): the errors in place and velocity, from boxes and poses alone."""
    errors = []
    for seed in range(seeds):
        tracker, locator = Tracker(seed=seed), WorldLocator(GroundSettings())
        for frame in make_scene("patrol", seed):
            view = frame.viewpoint
            camera = Camera(view.intrinsics.diagonal()[:2], view.intrinsics[:2, 2], view.size)
            tracks = tracker.update(frame.stamp, frame.detections, viewpoint=view)
            sightings = Sightings.detected_in(
                tracks, frame.detections.xyxy, frame.detections.ranges
            )
            located = locator.locate(tracks, sightings, camera, view.pose)
            errors.append(state_errors(frame, np.hstack([located.positions, located.velocities])))
    return np.concatenate(errors)[:, 1:]


def read_tsai(path: Path) -> tuple[Camera, GroundSettings, Rotation, np.ndarray]:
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
    camera = Camera(focal, np.array([tsai["cx"], tsai["cy"]]), size, np.array([k1, k2, 0, 0, k3]))
    rotation = Rotation.from_euler("xyz", [tsai["rx"], tsai["ry"], tsai["rz"]])
    shift = np.array([tsai["tx"], tsai["ty"], tsai["tz"]]) / 1000
    down = rotation.apply([0, 0, -1])
    ground = GroundSettings(shift @ down, np.arcsin(down[2]), np.arctan2(down[0], down[1]))
    return camera, ground, rotation, shift


def pets_errors(folder: Path) -> dict[str, np.ndarray]:
    """(N, 2) for each source of boxes: the error along the ground, and the distance, in metres."""
    camera, ground, rotation, shift = read_tsai(folder / "calib" / "View_001.xml")
    truth = np.loadtxt(folder / "gt" / "gt.txt", delimiter=",")
    truth = truth[truth[:, 6] != 0]
    boxes = np.hstack([truth[:, 2:4], truth[:, 2:4] + truth[:, 4:6]])

    def errors(positions: np.ndarray, rows: np.ndarray) -> np.ndarray:
        world = rotation.inv().apply(positions - shift).reshape(-1, 3)
        off = np.linalg.norm(world[:, :2] - truth[rows, 7:9], axis=1)
        return np.column_stack([off, np.linalg.norm(positions, axis=1)])

    pose = np.eye(4)
    pose[:3] = rotation.inv().as_matrix() @ np.column_stack([np.eye(3), -shift])
    tracker, locator, world = Tracker(), Locator(ground), WorldLocator(GroundSettings())
    tracked: dict[str, list[np.ndarray]] = {"tracks": [], "tracks, with `world.frame`": []}
    for number, stamp, found, image, _ in open_sequence(folder).frames():
        tracks, rows = tracker.update(stamp, found, image), np.flatnonzero(truth[:, 0] == number)
        near = locator.locate(tracks, camera)
        far = world.locate(
            tracks, Sightings.detected_in(tracks, found.xyxy, found.ranges), camera, pose
        )
        both = (near.ids, near.positions), (far.ids, far.positions @ pose[:3, :3] + shift)
        for gathered, (ids, positions) in zip(tracked.values(), both, strict=True):
            overlaps = iou(tracks.xyxy[np.isin(tracks.ids, ids)], boxes[rows])
            ours, theirs = linear_sum_assignment(-overlaps)
            if (matched := overlaps[ours, theirs] >= 0.5).any():
                gathered.append(errors(positions[ours[matched]], rows[theirs[matched]]))
    labelled = place_on_ground(box_rays(camera, boxes), ground)[0]
    return {name: np.concatenate(parts) for name, parts in tracked.items()} | {
        "labels": errors(labelled, np.arange(len(truth)))
    }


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
    print("\n| PETS09-S2L1, boxes from | samples | median error | 95% | median distance |")
    print("| --- |" + " ---: |" * 4)
    for source, errors in pets_errors(args.pets).items():
        (median, distance), (high, _) = np.percentile(errors, (50, 95), axis=0)
        print(f"| {source} | {len(errors)} | {median:.2f} m | {high:.2f} m | {distance:.1f} m |")


if __name__ == "__main__":
    use_one_thread()
    main()
