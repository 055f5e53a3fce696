"""30,000 messages through tracker_node, with bag loops, bad messages and restarting publishers."""

import argparse
import sys

import numpy as np
import rclpy
from rclpy.qos import ReliabilityPolicy

from benchmarks.circling import circling_frames
from mot_tracker.ros.conversion import image_message
from mot_tracker.ros.topics import DEBUG_IMAGE, DETECTIONS, IMAGE, MARKERS
from mot_tracker.values import Array, Detections
from tools.probe import Probe, header
from tools.ros_processes import stay_on_this_machine

LOOP, RESTART, BAD = 500, 1100, 37  # frames between them
WATCHED = 200  # frames after each restart for which markers and the debug image are read
WARM_UP = 0.2
RELIABILITIES = (ReliabilityPolicy.RELIABLE, ReliabilityPolicy.BEST_EFFORT)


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
    scene = list(circling_frames((320, 240), 4, 100))
    answers = 0

    def count(_: object) -> None:
        nonlocal answers
        answers += 1

    with Probe(on_tracks=count) as probe:
        for number in range(frames):
            if number % RESTART == 0:
                probe.advertise(IMAGE, reliability=RELIABILITIES[number // RESTART % 2])
                probe.advertise(DETECTIONS)
                viewers = [
                    probe.node.create_subscription(t.type, t.name, lambda _: None, 1, raw=True)
                    for t in (MARKERS, DEBUG_IMAGE)
                ]
            elif number % RESTART == WATCHED:
                for viewer in viewers:
                    probe.node.destroy_subscription(viewer)
            stamp, (image, boxes) = 100 + number % LOOP / 30, scene[number % len(scene)]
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
        "failures": report["failures"],
        "memory after warm-up, MB": f"{warm:.1f}",
        "growth": f"{end / warm - 1:.1%}",
    }
    for cells in (row, ["---"] * len(row), row.values()):
        print("|", " | ".join(map(str, cells)), "|")
    return int(status != 0 or report["failures"] != "0")


if __name__ == "__main__":
    sys.exit(main())
