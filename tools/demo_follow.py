"""The demo `follow`: the player's robot drives by `target/pose`, and the poses are scored."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from mot_tracker.evaluation.scenes.follow import NAME, RATE, FollowScene, FollowScore
from mot_tracker.files.video import VideoWriter
from mot_tracker.ros.topics import DEBUG_IMAGE, TARGET_POSE, TF, TRACKS
from mot_tracker.streams.encodings import decode_image
from mot_tracker.streams.messages import stamp_of
from mot_tracker.values import Array
from tools.playing import Played, Readers, play


def follow(seed: int, rate: float, readers: Readers) -> FollowScore:
    cameras: list[Any] = []
    poses: list[Any] = []
    answers: list[Any] = []
    own = {
        TF: lambda message: cameras.extend(message.transforms),
        TARGET_POSE: poses.append,
        TRACKS: answers.append,
    }
    playing = {"input": NAME, "scene_seed": seed, "rate": rate}
    play([Played("tracker", {"world.frame": "odom"})], playing, own, readers)

    # The player waits for the tracker alone, so its first transforms may not have come here.
    origin = stamp_of(answers[0].header)

    def index_of(message: Any) -> int:
        return round((stamp_of(message.header) - origin) * rate)

    return FollowScene(seed, rate).score(
        {index_of(camera): _matrix(camera.transform) for camera in cameras},
        {index_of(pose): _xyz(pose.pose.position) for pose in poses},
    )


def run(seed: int, rate: float | None, out: Path) -> None:
    print("Playing follow: the robot of player_node drives by tracker_node's target/pose, over DDS")
    with VideoWriter(out / "demo.mp4", rate or RATE) as video:
        film = {DEBUG_IMAGE: lambda image: video.write(decode_image(image))}
        score = follow(seed, rate or RATE, film)
    print(f"Of {score.poses} poses, {score.on_others} were on someone else")
    print(f"The worst was {score.worst_error:.2f} m off")
    print(f"The target was away for {score.away:.1f} s, and found after {score.found_after:.1f} s")
    print(f"Video: {out / 'demo.mp4'}")


def _xyz(vector: Any) -> Array:
    return np.array([vector.x, vector.y, vector.z])


def _matrix(transform: Any) -> Array:
    pose, turn = np.eye(4), transform.rotation
    pose[:3, :3] = Rotation.from_quat([*_xyz(turn), turn.w]).as_matrix()
    pose[:3, 3] = _xyz(transform.translation)
    return pose
