"""`make demo`: plays a scene or a recording through the nodes, and scores what comes back."""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from rclpy.signals import SignalHandlerOptions
from tqdm import tqdm

from mot_tracker import FieldOfView
from mot_tracker.drawing.overhead_map import OverheadMap
from mot_tracker.evaluation.metrics import evaluate
from mot_tracker.evaluation.playback import is_generated
from mot_tracker.evaluation.scenes import RIGS, SceneFrame, follow, make_scene
from mot_tracker.evaluation.scenes.patrol import state_errors
from mot_tracker.files.mot_text import MotTable, MotWriter, read_mot
from mot_tracker.files.sequence import open_sequence
from mot_tracker.files.video import VideoWriter
from mot_tracker.ros.topics import DEBUG_IMAGE, TRACK_STATES, TRACKS
from mot_tracker.streams.encodings import decode_image
from mot_tracker.streams.messages import read_detections, read_states, stamp_of
from tools import demo_follow, demo_rig
from tools.playing import Played, SameFrame, play
from tools.ros_processes import stay_on_this_machine


class Source:
    """What the demo needs to know of its input."""

    def __init__(self, name: str, rate: float | None, seed: int = 0) -> None:
        self.seed = seed
        self.truth: MotTable | None = None
        self.frames: list[SceneFrame] = []  # of a scene, without their images
        if is_generated(name):
            scene = make_scene(name, seed)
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
        self.readers = SameFrame((DEBUG_IMAGE, TRACK_STATES), rate, self._write).readers
        self._frames, self._video = frames, video
        self._map = OverheadMap(frames[0].viewpoint.size[1])

    def _write(self, index: int, image: Any, answer: Any) -> None:
        frame, (ids, states) = self._frames[index], read_states(answer)
        self.errors += state_errors(frame, states).tolist()
        views = {"camera": FieldOfView.of_camera(frame.viewpoint)}
        above = self._map.draw(frame.stamp, views, ids, states)
        self._video.write(np.hstack([decode_image(image), above]))


def run(source: Source, out: Path) -> None:
    if Path(source.name).resolve().parent == out.resolve():
        raise ValueError(f"{source.name}: move it out of {out}, which is overwritten")
    print(f"Playing {source.name} through player_node and tracker_node, over DDS")
    if source.detector == "foreground":
        print("It has no detections, so moving objects are found by background subtraction")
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
        tracking = {"detector": source.detector, "world.frame": "odom" if source.has_poses else ""}
        playing = {"input": source.name, "rate": source.rate, "scene_seed": source.seed}
        play([Played("tracker", tracking)], playing, readers | (beside.readers if beside else {}))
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
    parser.add_argument("--seed", type=int, default=0, help="which variant of a scene")
    arguments = parser.parse_args()
    stay_on_this_machine()
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        name, seed, out = arguments.input, arguments.seed, arguments.out
        out.mkdir(parents=True, exist_ok=True)
        if is_generated(name) and name == follow.NAME:
            demo_follow.run(seed, arguments.rate, out)
        elif is_generated(name) and name in RIGS:
            demo_rig.run(name, seed, out)
        else:
            run(Source(name, arguments.rate, seed), out)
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
