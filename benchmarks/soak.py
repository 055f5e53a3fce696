"""30,000 messages through tracker_node, with bag loops, bad messages and restarting publishers.

Beside those, each frame has its camera_info and TF: the camera swings, on a robot with ten joints.
"""

import argparse
import sys
from collections.abc import Iterator

import cv2
import numpy as np
import rclpy
from rclpy.qos import ReliabilityPolicy
from scipy.spatial.transform import Rotation

from benchmarks.circling import circling_frames
from mot_tracker.ros.conversion import image_message, new_message
from mot_tracker.ros.topics import (
    CAMERA_INFO,
    DEBUG_IMAGE,
    DETECTIONS,
    IMAGE,
    MARKERS,
    TF,
    TRACK_STATES,
)
from mot_tracker.streams.messages import camera_info_message, transform_message
from mot_tracker.values import Array, Detections
from tools.probe import Probe, header
from tools.ros_processes import stay_on_this_machine

LOOP, RESTART, BAD = 500, 1100, 37  # frames between them
WATCHED = 200  # frames after each restart for which markers and the debug image are read
WARM_UP, JOINTS = 0.2, 10
SIZE, LENS = (320, 240), np.array([[300.0, 0, 160], [0, 300, 120], [0, 0, 1]])
RELIABILITIES = (ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT)


def swinging(frames: list[tuple[Array, Detections]]) -> Iterator[tuple[Array, Detections, Array]]:
    """The frames as seen by a camera that looks down and swings, with its poses."""
    for number, (image, boxes) in enumerate(frames):
        swing, pose = 0.25 * np.sin(2 * np.pi * number / len(frames)), np.eye(4)
        turn = Rotation.from_euler("y", swing).as_matrix()
        pose[:3, :3], pose[2, 3] = Rotation.from_euler("x", -2.3).as_matrix() @ turn, 3.0
        warp = LENS @ turn.T @ np.linalg.inv(LENS)
        xyxy = cv2.perspectiveTransform(boxes.xyxy.reshape(-1, 2, 2), warp).reshape(-1, 4)
        yield cv2.warpPerspective(image, warp, SIZE), Detections(xyxy, boxes.scores), pose


def send_pose(probe: Probe, stamp: float, pose: Array, damaged: bool) -> None:
    message = transform_message(new_message, header(stamp), "odom", pose)
    for number in range(JOINTS):
        (joint,) = transform_message(new_message, header(stamp), "camera", np.eye(4)).transforms
        joint.child_frame_id = f"joint{number}"
        message.transforms.append(joint)
    if damaged:
        joint.transform.translation.x = np.nan
    probe.publish(TF, message)
    probe.publish(CAMERA_INFO, camera_info_message(new_message, header(stamp), LENS, SIZE))


def send_bad_frame(probe: Probe, kind: int, stamp: float, image: Array, boxes: Detections) -> None:
    message = image_message(header(stamp), image)
    if kind == 0:
        message.data = message.data[:1000]
    elif kind == 1:
        message.encoding = f"unknown{stamp}"
    elif kind == 2:
        boxes = Detections([*boxes.xyxy, [np.nan] * 4, [5, 5, 0, 0], [0, 0, np.inf, 9]])
    elif kind == 3:
        message.header = header(stamp - 0.2)
    probe.publish(IMAGE, message)
    probe.send(stamp, boxes)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--messages", type=int, default=30_000)
    frames = parser.parse_args().messages // 2
    stay_on_this_machine()
    rclpy.init(args=[])
    scene = list(swinging(list(circling_frames(SIZE, 4, 100))))
    answers = 0

    def count(_: object) -> None:
        nonlocal answers
        answers += 1

    with Probe({"world.frame": "odom"}, on_tracks=count) as probe:
        for number in range(frames):
            if number % RESTART == 0:
                probe.advertise(IMAGE, reliability=RELIABILITIES[number // RESTART % 2])
                probe.advertise(DETECTIONS)
                probe.advertise(TF)
                viewers = [
                    probe.node.create_subscription(t.type, t.name, lambda _: None, 1, raw=True)
                    for t in (MARKERS, DEBUG_IMAGE, TRACK_STATES)
                ]
            elif number % RESTART == WATCHED:
                for viewer in viewers:
                    probe.node.destroy_subscription(viewer)
            stamp, (image, boxes, pose) = 100 + number % LOOP / 30, scene[number % len(scene)]
            send_pose(probe, stamp, pose, damaged=number % BAD == 0)
            if number % BAD == BAD - 1:
                send_bad_frame(probe, number // BAD % 4, stamp, image, boxes)
            else:
                probe.send(stamp, boxes, image)
            probe.wait_for(lambda number=number: answers > number, "an answer")
            if number == round(WARM_UP * frames):
                warm = probe.tracker.memory()
        report, end = probe.diagnostics(), probe.tracker.memory()
    rclpy.shutdown()
    status = probe.tracker.process.returncode
    row = {
        "messages": 2 * frames,
        "frames answered": f"{answers} of {frames}",
        "loops": report["resets"],
        "publisher restarts": (frames - 1) // RESTART,
        "bad images": report["images_rejected"],
        "bad boxes": report["dropped_boxes"],
        "bad transforms": report["transforms_rejected"],
        "without a pose": report["poses_missing"],
        "failures": report["failures"],
        "memory after warm-up, MB": f"{warm:.1f}",
        "growth": f"{end / warm - 1:.1%}",
    }
    for cells in (row, ["---"] * len(row), row.values()):
        print("|", " | ".join(map(str, cells)), "|")
    return int(status != 0 or report["failures"] != "0")


if __name__ == "__main__":
    sys.exit(main())
