"""A rig: a folder that holds a sequence folder for each of several calibrated cameras."""

import itertools
from pathlib import Path

import numpy as np

from mot_tracker.files.camera import CAMERA_FILES, read_camera
from mot_tracker.files.seqinfo import SEQINFO
from mot_tracker.values import Array

_SEQUENCE_PARTS = (SEQINFO, "img1", "det", "camera")


def camera_folders(path: Path) -> list[Path]:
    """The cameras of a rig, by name; none if `path` is anything else, such as one sequence."""
    if not path.is_dir() or _is_sequence(path):
        return []
    folders = sorted(f for f in path.iterdir() if not f.name.startswith(".") and _is_sequence(f))
    missing = [f / name for f in folders for name in CAMERA_FILES if not (f / name).is_file()]
    if len(missing) == len(folders) * len(CAMERA_FILES):
        return []
    if missing:
        raise ValueError(f"{missing[0]}: is missing, and each camera of a rig needs it")
    return folders


def rig_middles(path: Path) -> Array:
    """(frames, 2): the mean place of the cameras of a rig, or of one sequence; NaN if unknown."""
    cameras = [read_camera(folder) for folder in camera_folders(path) or [path]]
    if not any(cameras):
        raise ValueError(f"{path}: has no cameras with poses")
    frames = (list(filter(None, views)) for views in itertools.zip_longest(*cameras))
    return np.array([np.mean([v.pose[:2, 3] for v in f] or [[np.nan] * 2], 0) for f in frames])


def _is_sequence(folder: Path) -> bool:
    return any((folder / part).exists() for part in _SEQUENCE_PARTS) or any(folder.glob("video.*"))
