"""`make demo`: plays a scene or a recording through the two nodes, and scores what comes back."""

import argparse
import math
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from rclpy.signals import SignalHandlerOptions
from tqdm import tqdm

from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.evaluation.scenes import SCENES, SceneFrame, make_scene
from mot_tracker.evaluation.scenes.patrol import state_errors
from mot_tracker.files.mot_text import MotTable, MotWriter, read_mot
from mot_tracker.files.sequence import open_sequence
from mot_tracker.files.video import VideoWriter
from mot_tracker.ros.topics import DEBUG_IMAGE, TRACK_STATES, TRACKS, Topic
from mot_tracker.streams.encodings import decode_image
from mot_tracker.streams.messages import read_detections, read_states, stamp_of
from tools.overhead_map import OverheadMap
from tools.ros_processes import NodeProcess, stay_on_this_machine

NAMESPACE = "/demo"


class Source:
    """What the demo needs to know of its input."""

    def __init__(self, name: str, rate: float | None) -> None:
        self.truth: MotTable | None = None
        self.frames: list[SceneFrame] = []  # of a scene, without their images
        if name in SCENES and not Path(name).exists():
            scene = make_scene(name)
            self.name, self.rate, self.length, self.detector = (
                name,
                scene.rate,
                len(scene),
                "external",
            )
            self.frames = [frame._replace(image=None) for frame in scene]
            self.truth = MotTable.from_boxes((f.truth_ids, f.truth_xyxy) for f in self.frames)
            self.has_poses = self.has_ground = self.frames[0].viewpoint is not None
            return
        path = Path(name).expanduser().absolute()
        sequence = open_sequence(path, rate=rate)
        self.name, self.rate, self.length = str(path), sequence.rate, sequence.length
        self.detector = "external" if sequence.has_detections else "foreground"
        self.has_poses, self.has_ground = any(sequence.viewpoints), False
        if sequence.truth_path:
            self.truth = sequence.read_truth()


class MapBeside:
    """Writes each debug image beside a map of the same frame's `track_states`, and scores those."""

    def __init__(self, frames: list[SceneFrame], rate: float, video: VideoWriter) -> None:
        self.errors: list[list[float]] = []
        self.readers = {topic: partial(self._take, topic) for topic in (DEBUG_IMAGE, TRACK_STATES)}
        self._frames, self._rate, self._video = frames, rate, video
        self._map = OverheadMap(frames[0].viewpoint.size[1], [frame.viewpoint for frame in frames])
        self._halves: dict[float, dict[Topic, Any]] = {}
        self._origin = math.inf

    def _take(self, topic: Topic, message: Any) -> None:
        stamp = stamp_of(message.header)
        self._origin = min(self._origin, stamp)
        self._halves.setdefault(stamp, {})[topic] = message
        if len(self._halves[stamp]) == len(self.readers):
            both = self._halves.pop(stamp)
            frame = self._frames[round((stamp - self._origin) * self._rate)]
            ids, states = read_states(both[TRACK_STATES])
            self.errors += state_errors(frame, states).tolist()
            above = self._map.draw(frame.viewpoint, ids, states)
            self._video.write(np.hstack([decode_image(both[DEBUG_IMAGE]), above]))


def play(source: Source, readers: dict[Topic, Callable[[Any], None]]) -> None:
    """Run the nodes until the player has finished. ValueError carries a failed node's log."""
    listener = rclpy.create_node("demo", namespace=NAMESPACE)
    for topic, read in readers.items():
        listener.create_subscription(topic.type, topic.name, read, 100)
    # In lockstep, a slow machine takes longer and gives the same tracks.
    tracking = {
        "detector": source.detector,
        "pairing.max_backlog": 60,
        "pairing.wait": 2,
        "pairing.timeout": 60,
        f"qos_overrides.{NAMESPACE}/debug_image.publisher.depth": 30,
    }
    if source.has_poses:
        tracking["world.frame"] = "odom"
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

        beside = MapBeside(source.frames, source.rate, video) if source.has_ground else None
        readers = {TRACKS: on_tracks, DEBUG_IMAGE: lambda image: video.write(decode_image(image))}
        play(source, readers | (beside.readers if beside else {}))
    tracks = read_mot(tracks_path, identities=True)
    print(f"{len(stamps)} of {source.length} frames answered, {len(set(tracks.ids))} tracks")
    if source.truth is not None:
        scores = evaluate(tracks, source.truth)
        figures = [f"{name} {scores[name]:.1f}" for name in ("HOTA", "IDF1", "MOTA")]
        print(*figures, f"identity switches {scores['IDSW']:.0f}", sep=", ")
    if beside and beside.errors:
        _, in_place, in_velocity = np.percentile(beside.errors, 95, axis=0)
        print(f"In odom, 95% of answers are within {in_place:.2f} m and {in_velocity:.2f} m/s")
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
