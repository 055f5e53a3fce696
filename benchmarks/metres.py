"""How well tracks are placed in metres: on generated scenes, and on PETS09-S2L1.

The generated figures leave out each scene's first second, in which speeds are still being learned.
"""

import argparse
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.transform import Rotation

from benchmarks.threads import use_one_thread
from mot_tracker import Tracker
from mot_tracker.evaluation.floor_scene import CAMERA, FloorScene, relative_errors
from mot_tracker.files.sequence import open_sequence
from mot_tracker.motion.boxes import iou
from mot_tracker.world.geometry import Camera, GroundSettings, box_rays, place_on_ground
from mot_tracker.world.locator import Locator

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

    tracker, locator, tracked = Tracker(), Locator(ground), []
    for number, stamp, detections, image, _ in open_sequence(folder).frames():
        tracks = tracker.update(stamp, detections, image)
        located, rows = locator.locate(tracks, camera), np.flatnonzero(truth[:, 0] == number)
        overlaps = iou(tracks.xyxy[np.isin(tracks.ids, located.ids)], boxes[rows])
        ours, theirs = linear_sum_assignment(-overlaps)
        matched = overlaps[ours, theirs] >= 0.5
        if matched.any():
            tracked.append(errors(located.positions[ours[matched]], rows[theirs[matched]]))
    labelled = place_on_ground(box_rays(camera, boxes), ground)[0]
    return {"tracks": np.concatenate(tracked), "labels": errors(labelled, np.arange(len(truth)))}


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
