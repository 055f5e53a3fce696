"""The demo `rig`: three trackers and the fusion node, and the ids that each person is given."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from mot_tracker import FieldOfView, Viewpoint
from mot_tracker.drawing.overhead_map import OverheadMap
from mot_tracker.evaluation.scenes import Rig, make_rig
from mot_tracker.files.video import VideoWriter
from mot_tracker.ros.topics import DEBUG_IMAGE, TRACK_STATES
from mot_tracker.streams.encodings import decode_image
from mot_tracker.streams.messages import read_states
from mot_tracker.values import Array
from tools.playing import Played, Readers, SameFrame, play

IN_STEP = {"fusion.wait": 3}  # so that a slow machine gives the same objects

Answers = dict[int, tuple[Array, Array]]  # by frame index: the ids, and their (T, 6) states


def fuse(name: str, seed: int, *readers: Readers) -> Answers:
    rig, answers, world = make_rig(name, seed), Answers(), {"world.frame": "odom"}

    def keep(index: int, message: Any) -> None:
        answers[index] = read_states(message)

    joining = {"sources": [f"{camera}/tracks_3d" for camera in rig.cameras]}
    nodes = [Played("tracker", world, camera) for camera in rig.cameras]
    nodes.append(Played("fusion", world | joining | IN_STEP))
    own = SameFrame([TRACK_STATES], rig.cameras["front"].rate, keep).readers
    play(nodes, {"input": name, "scene_seed": seed}, own, *readers)
    return answers


def ids_and_errors(rig: Rig, answers: Answers) -> tuple[list[set[int]], Array]:
    """The ids that each person was given, and each listed object's distance from its person."""
    given: list[set[int]] = [set() for _ in rig.places[0]]
    errors = []
    for index, (ids, states) in answers.items():
        distances = np.linalg.norm(states[:, None, :2] - rig.places[index], axis=2)
        errors += distances.min(1).tolist()
        for track_id, person in zip(ids.tolist(), distances.argmin(1), strict=True):
            given[person].add(track_id)
    return given, np.array(errors)


def run(name: str, seed: int, out: Path) -> None:
    print(f"Playing {name} through player_node, three tracker_nodes and fusion_node, over DDS")
    rig = make_rig(name, seed)
    rate, pictures = rig.cameras["front"].rate, ("left", "front", "right")
    topics = [DEBUG_IMAGE._replace(name=f"{camera}/debug_image") for camera in pictures]
    with VideoWriter(out / "demo.mp4", rate) as video:
        film = SameFrame([TRACK_STATES, *topics], rate, _filming(rig, video))
        answers = fuse(name, seed, film.readers)
    given, errors = ids_and_errors(rig, answers)
    print(f"{len(answers)} of {len(rig.poses)} frames answered")
    print(f"The ids of the {len(given)} people in odom:", *(sorted(ids) for ids in given))
    print(f"95% of places are within {np.percentile(errors, 95):.2f} m")
    print(f"Video: {out / 'demo.mp4'}")


def _filming(rig: Rig, video: VideoWriter) -> Callable[..., None]:
    """The cameras' images in a row, above the map."""
    overhead, rate = OverheadMap(960), rig.cameras["front"].rate
    lenses = {name: scene.frame(0).viewpoint for name, scene in rig.cameras.items()}

    def write(index: int, states: Any, *images: Any) -> None:
        row = cv2.resize(np.hstack([decode_image(image) for image in images]), (960, 240))
        views = {
            name: FieldOfView.of_camera(
                Viewpoint(lens.intrinsics, rig.poses[index] @ rig.mounts[name])
            )
            for name, lens in lenses.items()
        }
        video.write(np.vstack([row, overhead.draw(index / rate, views, *read_states(states))]))

    return write
