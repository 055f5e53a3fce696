"""A generated scene as a MOTChallenge folder or a bag."""

from pathlib import Path

import cv2
import numpy as np

from mot_tracker.bags.definitions import blank_message
from mot_tracker.bags.writer import FIRST_STAMP, BagWriter, header_at, image_message
from mot_tracker.evaluation.scenes.scene import Scene
from mot_tracker.files.camera import write_camera
from mot_tracker.files.mot_text import MotWriter
from mot_tracker.files.seqinfo import read_seqinfo, write_seqinfo
from mot_tracker.files.sequence import DETECTIONS_FILE, TRUTH_FILE
from mot_tracker.streams.messages import boxes_message, camera_info_message, transform_message


def write_sequence(folder: str | Path, scene: Scene) -> None:
    """Write a generated scene as a MOTChallenge folder. It replaces only a generated one."""
    folder = Path(folder)
    if folder.exists() and any(folder.iterdir()) and not read_seqinfo(folder).generated:
        raise ValueError(f"{folder}: is not empty; choose a new folder")
    for part in ("img1", DETECTIONS_FILE.parent, TRUTH_FILE.parent):
        (folder / part).mkdir(parents=True, exist_ok=True)
    for stale in (folder / "img1").glob("[0-9]" * 6 + ".png"):
        stale.unlink()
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
                    found_writer.write_boxes(number, np.full(len(boxes), -1), boxes, scores)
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
                info = camera_info_message(blank_message, header, view.intrinsics, scene.size)
                bag.write("/camera_info", time, info)
            bag.write("/image", time, image_message(header, frame.image))
            if frame.detections is not None:
                bag.write(
                    "/detections", time, boxes_message(blank_message, header, frame.detections)
                )
