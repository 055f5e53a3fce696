"""`make demo`: plays a scene or a recording through the two nodes, and scores what comes back."""

import argparse
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from rclpy.signals import SignalHandlerOptions
from tqdm import tqdm

from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.evaluation.scenes import SCENES, make_scene
from mot_tracker.files.mot_text import MotTable, MotWriter, read_mot
from mot_tracker.files.sequence import open_sequence
from mot_tracker.files.video import VideoWriter
from mot_tracker.ros.topics import DEBUG_IMAGE, TRACKS
from mot_tracker.streams.encodings import decode_image
from mot_tracker.streams.messages import read_detections, stamp_of
from tools.ros_processes import NodeProcess, stay_on_this_machine

NAMESPACE = "/demo"


class Source:
    """What the demo needs to know of its input."""

    def __init__(self, name: str, rate: float | None) -> None:
        self.truth: MotTable | None = None
        if name in SCENES and not Path(name).exists():
            scene = make_scene(name)
            self.name, self.rate, self.length, self.detector = (
                name,
                scene.rate,
                len(scene),
                "external",
            )
            self.truth = MotTable.from_boxes((frame.truth_ids, frame.truth_xyxy) for frame in scene)
            return
        path = Path(name).expanduser().absolute()
        sequence = open_sequence(path, rate=rate)
        self.name, self.rate, self.length = str(path), sequence.rate, sequence.length
        self.detector = "external" if sequence.has_detections else "foreground"
        if sequence.truth_path:
            self.truth = read_mot(sequence.truth_path, identities=True)


def play(source: Source, on_tracks: Callable[[Any], None], on_image: Callable[[Any], None]) -> None:
    """Run the nodes until the player has finished. ValueError carries a failed node's log."""
    listener = rclpy.create_node("demo", namespace=NAMESPACE)
    listener.create_subscription(TRACKS.type, TRACKS.name, on_tracks, TRACKS.depth)
    listener.create_subscription(DEBUG_IMAGE.type, DEBUG_IMAGE.name, on_image, 100)
    # In lockstep, a slow machine takes longer and gives the same tracks.
    tracking = {
        "detector": source.detector,
        "pairing.max_backlog": 60,
        "pairing.wait": 2,
        "pairing.timeout": 60,
        f"qos_overrides.{NAMESPACE}/debug_image.publisher.depth": 30,
    }
    with NodeProcess("tracker", NAMESPACE, tracking) as tracker:
        while tracker.running and not listener.count_publishers(TRACKS.name):
            time.sleep(0.05)
        playing = {"input": source.name, "rate": source.rate, "lockstep": True}
        with NodeProcess("player", NAMESPACE, playing) as player:
            executor = rclpy.get_global_executor()
            executor.add_node(listener)
            while tracker.running and player.running:
                executor.spin_once(timeout_sec=0.1)
            for _ in range(20):  # what is still on its way
                executor.spin_once(timeout_sec=0.05)
    for node in (tracker, player):
        if node.process.returncode:
            raise ValueError(f"a node ended with status {node.process.returncode}:\n{node.log}")
    print("".join(line for line in tracker.log.splitlines(True) if "[INFO]" not in line), end="")


def run(source: Source, out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    video_path, tracks_path = out / "demo.mp4", out / "demo.txt"
    stamps: list[float] = []
    with (
        VideoWriter(video_path, source.rate) as video,
        open(tracks_path, "w") as text,
        tqdm(total=source.length or None, unit="frame", disable=None) as progress,
    ):
        writer = MotWriter(text)

        def on_tracks(message: Any) -> None:
            stamps.append(stamp_of(message.header))
            number = 1 + round((stamps[-1] - stamps[0]) * source.rate)
            ids = np.array([int(track.id) for track in message.detections], int)
            boxes = read_detections(message)
            writer.write_boxes(number, ids, boxes.xyxy, boxes.scores)
            progress.update()

        play(source, on_tracks, lambda message: video.write(decode_image(message)))
    tracks = read_mot(tracks_path, identities=True)
    print(f"{len(stamps)} of {source.length} frames answered, {len(set(tracks.ids))} tracks")
    if source.truth is not None:
        scores = evaluate(tracks, source.truth)
        figures = [f"{name} {scores[name]:.1f}" for name in ("HOTA", "IDF1", "MOTA")]
        print(*figures, f"identity switches {scores['IDSW']:.0f}", sep=", ")
    print(f"Video: {video_path}\nTracks: {tracks_path}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input", nargs="?", default="converge", help="a recording or a scene")
    parser.add_argument("--out", type=Path, default=Path("out"), help="a folder for the results")
    parser.add_argument("--rate", type=float, help="frames a second, where a recording has none")
    arguments = parser.parse_args()
    stay_on_this_machine()
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        source = Source(arguments.input, arguments.rate)
        if Path(source.name).resolve().parent == arguments.out.resolve():
            raise ValueError(f"{source.name}: move it out of {arguments.out}, which is overwritten")
        print(f"Playing {source.name} through player_node and tracker_node, over DDS")
        if source.detector == "foreground":
            print("It has no detections, so moving objects are found by background subtraction")
        run(source, arguments.out)
    except (ValueError, OSError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    finally:
        rclpy.try_shutdown()
    return 0


if __name__ == "__main__":
    sys.exit(main())
