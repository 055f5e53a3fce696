"""Footage at 640x480 through detector_node and tracker_node, each in its own process, over DDS.

The images are scaled down and padded, and played at the sequence's rate. Persons are scored, and a
frame with no answer has no tracks. The offline run detects in every one of the same images.
"""

import argparse
import dataclasses
import time
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import rclpy
from rclpy.node import Node

from benchmarks.threads import use_one_thread
from mot_tracker import Tracker
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.files.mot_table import MotTable
from mot_tracker.files.sequence import open_sequence
from mot_tracker.ros.conversion import image_message
from mot_tracker.ros.topics import DETECTIONS, IMAGE, TRACKS, Topic
from mot_tracker.ros.wire import PackedDetections
from mot_tracker.streams.messages import read_detections, stamp_of
from tools.probe import header
from tools.ros_processes import NodeProcess, stay_on_this_machine

WIDTH, HEIGHT = 640, 480
ORIGIN, NAMESPACE = 1000.0, "/live_model"
PERSONS = {"detections.classes": ["person"]}

Arrivals = list[tuple[float, bytes]]  # of messages, with their time.monotonic()


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.live_model", description=__doc__)
    parser.add_argument("sequence", type=Path, help="a MOTChallenge folder with gt/gt.txt")
    parser.add_argument("model", type=Path, help="a detector's ONNX file")
    parser.add_argument("--frames", type=int, help="play only so many")
    parser.add_argument("--every", type=int, default=1, help="the node's models.detect_every")
    args = parser.parse_args()
    rate, images, truth = footage(args.sequence, args.frames)
    model = {"models.detector": str(args.model.absolute())}

    sent, answers, detections, cores = play(
        images, rate, model | {"models.detect_every": args.every}
    )
    boxes, delays = [((), ())] * len(images), np.full(len(images), np.nan)
    for arrival, data in answers:
        message = PackedDetections(data).unpacked()
        index = round((stamp_of(message.header) - ORIGIN) * rate)
        boxes[index] = [int(one.id) for one in message.detections], read_detections(message).xyxy
        delays[index] = arrival - sent[index]
    tracker = Tracker(settings=model | PERSONS)
    offline = [tracker.update(index / rate, None, image) for index, image in enumerate(images)]

    latency = 1000 * np.nanpercentile(delays, (50, 90, 99))
    print(f"{len(images)} frames at {rate:g} Hz")
    print(f"answered: {np.isfinite(delays).mean():.1%}")
    print(f"detected in: {len(detections) / len(images):.1%}")
    print("latency: median {:.1f} ms, 90th percentile {:.1f}, 99th {:.1f}".format(*latency))
    print("cores: detector {:.2f}, tracker {:.2f}".format(*cores))
    print(f"HOTA: {evaluate(MotTable.from_boxes(boxes), truth)['HOTA']:.1f}")
    print(f"HOTA offline: {evaluate(MotTable.from_tracks(offline), truth)['HOTA']:.1f}")


def footage(folder: Path, frames: int | None) -> tuple[float, list[np.ndarray], MotTable]:
    """The rate, the images, and the truth in their pixels."""
    sequence, images = open_sequence(folder), []
    scale = min(WIDTH / sequence.size[0], HEIGHT / sequence.size[1])
    for frame in sequence.frames():
        small = cv2.resize(frame.image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
        images.append(np.zeros((HEIGHT, WIDTH, 3), np.uint8))
        images[-1][: small.shape[0], : small.shape[1]] = small
        if len(images) == frames:
            break
    truth = sequence.read_truth()
    truth = dataclasses.replace(truth, xyxy=scale * truth.xyxy, min_height=scale * truth.min_height)
    return sequence.rate, images, truth.select(truth.frames <= len(images))


def play(
    images: list[np.ndarray], rate: float, settings: dict[str, Any]
) -> tuple[list[float], Arrivals, Arrivals, np.ndarray]:
    """When each image was sent, the tracks, the detections, and the cores that both nodes took."""
    stay_on_this_machine()
    rclpy.init(args=[])
    messages = [image_message(header(ORIGIN + n / rate), image) for n, image in enumerate(images)]
    sent: list[float] = []
    node, images_on = rclpy.create_node("camera", namespace=NAMESPACE), f"{NAMESPACE}/{IMAGE.name}"
    rclpy.get_global_executor().add_node(node)
    camera = node.create_publisher(IMAGE.type, IMAGE.name, IMAGE.depth)
    answers, detections = (record(node, topic) for topic in (TRACKS, DETECTIONS))
    with (
        NodeProcess("tracker", NAMESPACE, {"output": "images"} | PERSONS) as tracker,
        NodeProcess("detector", NAMESPACE, settings) as detector,
    ):
        nodes = (detector, tracker)
        while len({end.node_name for end in node.get_subscriptions_info_by_topic(images_on)}) < 2:
            if failed := [one.log for one in nodes if not one.running]:
                raise SystemExit(failed[0])
            spin_until(time.monotonic() + 0.1)
        spin_until(time.monotonic() + 3)  # for the two to find each other
        began, seconds = time.monotonic(), np.array([one.cpu_seconds() for one in nodes])
        for index, message in enumerate(messages):
            spin_until(began + index / rate)
            sent.append(time.monotonic())
            camera.publish(message)
        seconds = [one.cpu_seconds() for one in nodes] - seconds
        cores = seconds / (time.monotonic() - began)
        spin_until(time.monotonic() + 1)
    rclpy.shutdown()
    return sent, answers, detections, cores


def spin_until(moment: float) -> None:
    rclpy.get_global_executor().spin_once(timeout_sec=0)
    while (left := moment - time.monotonic()) > 0:
        rclpy.get_global_executor().spin_once(timeout_sec=left)


def record(node: Node, topic: Topic) -> Arrivals:
    """The messages stay bytes, since unpacking them would take processor time from the nodes."""
    arrivals: Arrivals = []
    node.create_subscription(
        topic.type,
        topic.name,
        lambda data: arrivals.append((time.monotonic(), data)),
        500,
        raw=True,
    )
    return arrivals


if __name__ == "__main__":
    use_one_thread()
    main()
