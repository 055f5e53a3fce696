"""1080p at 30 Hz with 20 targets through tracker_node, in its own process, over DDS.

The first case is a bare rclpy node that only echoes each image's header.
"""

import argparse
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import rclpy
from rclpy.qos import ReliabilityPolicy

from benchmarks.circling import circling_frames
from mot_tracker.ros.conversion import image_message, new_message
from mot_tracker.ros.topics import DETECTIONS, IMAGE
from mot_tracker.streams.messages import boxes_message, stamp_of
from tools.probe import Probe, header
from tools.ros_processes import stay_on_this_machine

RATE, TARGETS, SIZE = 30, 20, (1920, 1080)
ORIGIN = 1000.0


class Case(NamedTuple):
    name: str
    profile: bool = True
    reliability: ReliabilityPolicy = ReliabilityPolicy.RELIABLE
    output: str = "detections"
    detect_every: int = 1
    detector_lag: int = 0  # frames
    node: str = "tracker"


CASES = (
    Case("a bare node that echoes the header; profile, reliable", node="benchmarks.echo:main"),
    Case("profile, reliable"),
    Case("profile, best effort", reliability=ReliabilityPolicy.BEST_EFFORT),
    Case("no profile, reliable", profile=False),
    Case("no profile, best effort", profile=False, reliability=ReliabilityPolicy.BEST_EFFORT),
    Case(
        "profile, `output: images`, detector at 3 Hz and 200 ms late",
        output="images",
        detect_every=10,
        detector_lag=6,
    ),
)


def measure(case: Case, frames: int) -> dict[str, float]:
    stay_on_this_machine(large_images=case.profile)
    rclpy.init(args=[])
    rclpy.create_node("camera")  # this process reads the profile now; the tracker does not need it
    stay_on_this_machine(large_images=False)
    scene = [
        (image_message(header(0), image), boxes_message(new_message, header(0), detections))
        for image, detections in circling_frames(SIZE, TARGETS, 90)
    ]
    sent, answered = np.full((2, frames), np.nan)

    def on_tracks(message: Any) -> None:
        answered[round((stamp_of(message.header) - ORIGIN) * RATE)] = time.monotonic()

    def stamped(number: int, part: int) -> Any:
        message = scene[number % len(scene)][part]
        message.header = header(ORIGIN + number / RATE)
        return message

    with Probe({"output": case.output}, on_tracks=on_tracks, node=case.node) as probe:
        probe.advertise(IMAGE, reliability=case.reliability)
        if case.node == "tracker":
            probe.advertise(DETECTIONS)
        probe.spin(1)
        began, cpu = time.monotonic(), probe.tracker.cpu_seconds()
        for number in range(frames):
            probe.spin_until(began + number / RATE)
            sent[number] = time.monotonic()
            probe.publish(IMAGE, stamped(number, 0))
            detected = number - case.detector_lag
            if case.node == "tracker" and detected >= 0 and detected % case.detect_every == 0:
                probe.publish(DETECTIONS, stamped(detected, 1))
        cpu = probe.tracker.cpu_seconds() - cpu
        probe.spin(1)
        report = probe.diagnostics() if case.node == "tracker" else {}
        peak = probe.tracker.memory("VmHWM")
    rclpy.shutdown()
    median, high, worst = 1000 * np.nanpercentile(answered - sent, (50, 90, 99))
    blind = sum(
        int(report.get(kind, 0)) for kind in ("detections_without_image", "detections_skipped")
    )
    share = np.isfinite(answered).mean()
    return {
        "share": share,
        "blind": blind,
        "median": median,
        "high": high,
        "worst": worst,
        "cpu": 1000 * cpu / frames,
        "peak": peak,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=600)
    parser.add_argument(
        "--cases",
        type=int,
        nargs="+",
        choices=range(len(CASES)),
        default=range(len(CASES)),
        help="; ".join(f"{index}: {case.name}" for index, case in enumerate(CASES)),
    )
    arguments = parser.parse_args()
    print(
        "| case | answered | without their image | median, ms | 90th percentile, ms "
        "| 99th percentile, ms | CPU per frame, ms | peak memory, MB |"
    )
    print("| --- " * 8 + "|")
    row = "| {} | {share:.1%} | {blind} | {median:.1f} | {high:.1f} | {worst:.0f} | {cpu:.1f} "
    row += "| {peak:.0f} |"
    for case in (CASES[index] for index in arguments.cases):
        # Fast DDS reads its profile once in a process.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            figures = pool.submit(measure, case, arguments.frames).result()
        print(row.format(case.name, **figures), flush=True)


if __name__ == "__main__":
    main()
