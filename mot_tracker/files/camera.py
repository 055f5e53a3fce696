"""A sequence's `camera/` folder: the lens, and a pose for each frame as in KITTI odometry."""

import copy
import logging
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from mot_tracker.files.table_text import Table
from mot_tracker.streams.calibration import ground_below, ground_plane
from mot_tracker.streams.settings import GroundSettings
from mot_tracker.values import Viewpoint

CAMERA_FILES = INTRINSICS_FILE, POSES_FILE = (
    Path("camera", "intrinsics.txt"),
    Path("camera", "poses.txt"),
)
DISTORTION_FILE = Path("camera", "distortion.txt")  # optional: OpenCV's k1, k2, p1, p2, k3, ...
_UPRIGHT = 0.7  # the cosine between down and the camera's y or z

log = logging.getLogger("mot_tracker")


def read_camera(folder: Path) -> tuple[Viewpoint | None, ...]:
    """Return the viewpoints of frames 1, 2, 3, ... A line of NaN stands for an unknown pose."""
    missing = [name for name in CAMERA_FILES if not (folder / name).is_file()]
    if missing:
        if len(missing) == 1:
            log.warning("%s: is missing, so the camera's poses are not used", folder / missing[0])
        return ()
    intrinsics, poses = (
        _read_intrinsics(folder / INTRINSICS_FILE),
        Table(folder / POSES_FILE),
    )
    if len(poses) and poses.width not in (12, 16):
        raise ValueError(
            f"{folder / POSES_FILE}:{poses.lines[0]}: {poses.width} numbers, "
            "but a pose is a 3x4 matrix of 12, row by row"
        )
    distortion, model = _read_distortion(folder / DISTORTION_FILE)
    viewpoints = []
    for line, row in zip(poses.lines, poses.numbers(), strict=True):
        pose = np.vstack([row.reshape(-1, 4), [0, 0, 0, 1]])[:4]
        try:
            viewpoints.append(
                None
                if np.isnan(row).all()
                else Viewpoint(intrinsics, pose, distortion=distortion, distortion_model=model)
            )
        except ValueError as error:
            raise ValueError(f"{folder / POSES_FILE}:{line}: {error}") from None
    return tuple(viewpoints)


def _read_intrinsics(path: Path) -> np.ndarray:
    values = Table(path).numbers()
    if values.size != 9:
        raise ValueError(f"{path}: {values.size} numbers, but the intrinsics are a 3x3 matrix")
    try:
        return Viewpoint(intrinsics=values.reshape(3, 3), pose=np.eye(4)).intrinsics
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _read_distortion(path: Path) -> tuple[np.ndarray, str]:
    """The coefficients, and the model of sensor_msgs/CameraInfo that has so many."""
    terms = Table(path).numbers().ravel() if path.is_file() else np.empty(0)
    if len(terms) not in (0, 4, 5, 8, 12, 14) or not np.isfinite(terms).all():
        raise ValueError(
            f"{path}: must hold OpenCV's k1, k2, p1, p2, k3, ... as 4, 5, 8, 12 or 14 finite "
            f"numbers, but has {len(terms)} entries"
        )
    return terms, "rational_polynomial" if len(terms) > 5 else "plumb_bob"


def with_ground(viewpoint: Viewpoint, given: GroundSettings, is_z_up: bool) -> Viewpoint:
    """Over the ground that the settings give, or else z = 0 if that is the fixed frame's floor."""
    ground = ground_below(viewpoint.pose, given) if is_z_up else given
    grounded = copy.copy(viewpoint)
    grounded.ground = ground_plane(viewpoint.pose, ground)
    return grounded


def has_z_up(viewpoints: Iterable[Viewpoint | None]) -> bool:
    """As in ROS. In KITTI's odometry the fixed frame is the first optical one, with y down."""
    first = next(filter(None, viewpoints), None)
    return first is not None and min(first.pose[2, 1:3]) < -_UPRIGHT


def write_camera(folder: Path, viewpoints: Iterable[Viewpoint | None]) -> None:
    """Write one camera's viewpoints, a frame each. With none known, remove what was there."""
    viewpoints = list(viewpoints)
    known = [viewpoint for viewpoint in viewpoints if viewpoint is not None]
    (folder / DISTORTION_FILE).unlink(missing_ok=True)
    if not known:
        for name in CAMERA_FILES:
            (folder / name).unlink(missing_ok=True)
        return
    poses = [np.full(12, np.nan) if v is None else v.pose[:3].ravel() for v in viewpoints]
    (folder / POSES_FILE.parent).mkdir(parents=True, exist_ok=True)
    np.savetxt(folder / INTRINSICS_FILE, known[0].intrinsics, "%.17g")
    np.savetxt(folder / POSES_FILE, poses, "%.17g")
    if known[0].distortion.any():
        np.savetxt(folder / DISTORTION_FILE, known[0].distortion[None], "%.17g")
