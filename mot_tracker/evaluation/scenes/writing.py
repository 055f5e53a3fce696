"""A generated scene as a MOTChallenge folder or a bag."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import cv2
import numpy as np

from mot_tracker.bags.definitions import blank_message
from mot_tracker.bags.writer import FIRST_STAMP, BagWriter, header_at, image_message
from mot_tracker.evaluation.scenes.scene import Rig, Scene, SceneFrame
from mot_tracker.files.camera import CAMERA_FILES, DISTORTION_FILE, write_camera
from mot_tracker.files.mot_text import MotWriter
from mot_tracker.files.place_table import write_world_truth
from mot_tracker.files.seqinfo import SEQINFO, read_seqinfo, write_seqinfo
from mot_tracker.files.sequence import DETECTIONS_FILE, TRUTH_FILE
from mot_tracker.files.staged_folder import staged_folder
from mot_tracker.streams.messages import boxes_message, camera_info_message, transform_message


def write_sequence(folder: str | Path, scene: Scene) -> None:
    """Write a generated scene as a MOTChallenge folder. It replaces only a generated one."""
    folder = Path(folder)
    with staged_folder(folder, _older_files(folder, [folder])) as staged:
        _write_camera_folder(staged, scene)


def write_rig(folder: str | Path, rig: Rig) -> None:
    """Write a folder for each camera, and the true places. It replaces only a generated rig."""
    folder = Path(folder)
    older = _older_files(folder, [folder / name for name in rig.cameras])
    with staged_folder(folder, older) as staged:
        write_world_truth(staged, rig.places, rig.label)
        for name, scene in rig.cameras.items():
            _write_camera_folder(staged / name, scene, rig.label)


def _older_files(folder: Path, cameras: list[Path]) -> list[Path]:
    """The files of the scene that was generated there before. ValueError if it holds another."""
    if not (folder.exists() and any(folder.iterdir())):
        return []
    present = [camera for camera in cameras if camera.exists()]
    if not present or not all(read_seqinfo(camera).generated for camera in present):
        raise ValueError(f"{folder}: is not empty; choose a new folder")
    parts = (SEQINFO, DETECTIONS_FILE, TRUTH_FILE, *CAMERA_FILES, DISTORTION_FILE)
    files = [camera / part for camera in present for part in parts]
    return files + [file for camera in present for file in camera.glob(f"img1/{'[0-9]' * 6}.png")]


def _write_camera_folder(folder: Path, scene: Scene, label: str = "-1") -> None:
    for part in ("img1", DETECTIONS_FILE.parent, TRUTH_FILE.parent):
        (folder / part).mkdir(parents=True)
    viewpoints = []
    try:
        with open(folder / DETECTIONS_FILE, "w") as found, open(folder / TRUTH_FILE, "w") as truth:
            # Lossless images and ample decimals: the folder must track as the scene does.
            found_writer, truth_writer = MotWriter(found, decimals=6), MotWriter(truth)
            for number, frame in enumerate(scene, 1):
                png = cv2.imencode(".png", frame.image)[1]
                (folder / "img1" / f"{number:06d}.png").write_bytes(png.tobytes())
                flags = np.ones(len(frame.truth_ids))
                truth_writer.write_boxes(number, frame.truth_ids, frame.truth_xyxy, flags)
                if frame.detections is not None:
                    boxes, scores = frame.detections.xyxy, frame.detections.scores
                    scores = np.ones(len(boxes)) if scores is None else scores
                    found_writer.write_boxes(number, np.full(len(boxes), -1), boxes, scores, label)
                viewpoints.append(frame.viewpoint)
    finally:
        write_seqinfo(folder, scene.rate, max(len(viewpoints), 1), scene.size)
        write_camera(folder, viewpoints)


def write_scene_bag(path: str | Path, scene: Scene) -> None:
    """Write a scene on /image and /detections, and its poses on /tf and /camera_info."""
    with BagWriter(path) as bag:
        for frame in scene:
            time = FIRST_STAMP + frame.stamp
            header = header_at(time)
            if (view := frame.viewpoint) is not None:
                bag.write("/tf", time, transform_message(blank_message, header, "odom", view.pose))
            _record(bag, "", time, header, frame)


def write_rig_bag(path: str | Path, rig: Rig) -> None:
    """Write each camera's topics under its name, with the frame NAME_optical on `base_link`."""
    with BagWriter(path) as bag:
        for name, mount in rig.mounts.items():
            header = header_at(FIRST_STAMP, f"{name}_optical")
            fixed = transform_message(blank_message, header, "base_link", mount)
            bag.write("/tf_static", FIRST_STAMP, fixed)
        for pose, *frames in zip(rig.poses, *rig.cameras.values(), strict=True):
            time = FIRST_STAMP + frames[0].stamp
            driven = transform_message(blank_message, header_at(time, "base_link"), "odom", pose)
            bag.write("/tf", time, driven)
            for name, frame in zip(rig.cameras, frames, strict=True):
                _record(bag, f"/{name}", time, header_at(time, f"{name}_optical"), frame)


def _record(bag: BagWriter, namespace: str, time: float, header: Any, frame: SceneFrame) -> None:
    if (view := frame.viewpoint) is not None:
        size = frame.image.shape[1], frame.image.shape[0]
        info = camera_info_message(blank_message, header, view.intrinsics, size)
        bag.write(f"{namespace}/camera_info", time, info)
    bag.write(f"{namespace}/image", time, image_message(header, frame.image))
    if frame.detections is not None:
        boxes = boxes_message(blank_message, header, frame.detections)
        bag.write(f"{namespace}/detections", time, boxes)
