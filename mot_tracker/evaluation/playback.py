"""A recording or a generated scene as a series of shots, for the player to publish."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mot_tracker.evaluation.scenes import RIGS, SCENES, SceneFrame, follow, make_rig, make_scene
from mot_tracker.evaluation.scenes.hall import SIZE
from mot_tracker.files.sequence import Frame, open_sequence
from mot_tracker.values import Array


class Shot(NamedTuple):
    """What the cameras take at one stamp."""

    frames: dict[str, Frame]  # by camera; the only one of a recording is named ""
    robot: Array | None = None  # the pose of what carries several


@dataclass(frozen=True)
class Playback:
    rate: float
    size: tuple[int, int]  # of the images; 0 where it is not known
    shots: Callable[[int], Iterator[Shot]]  # one pass, with detections in every nth frame
    has_poses: bool
    has_images: bool = True
    has_detections: bool = True
    mounts: dict[str, Array] = field(default_factory=dict)  # of several cameras, on the robot
    is_steered: bool = False  # its robot drives to the goal


def is_generated(name: str) -> bool:
    """A file of a scene's name is played in its place."""
    return name in (*SCENES, *RIGS, follow.NAME) and not Path(name).exists()


def open_playback(
    name: str, detections: str, rate: float, seed: int, goal: Callable[[], Array | None]
) -> Playback:
    """`detections` and `rate` may be empty and 0. `goal` says where a steered robot is to go."""
    if not is_generated(name):
        sequence = open_sequence(name, detections or None, rate or None)
        return Playback(
            *(sequence.rate, sequence.size or (0, 0)),
            lambda every: (Shot({"": frame}) for frame in sequence.frames(every)),
            *(any(sequence.viewpoints), sequence.has_images, sequence.has_detections),
        )
    if detections:
        raise ValueError(f"the scene {name} has its own detections")
    if name == follow.NAME:
        return _following(seed, rate or follow.RATE, goal)
    if name in RIGS:
        return _rig(name, seed)
    scene = make_scene(name, seed)

    def shots(every: int) -> Iterator[Shot]:
        return (Shot({"": _played(frame, index, every)}) for index, frame in enumerate(scene))

    return Playback(scene.rate, scene.size, shots, scene.frame(0).viewpoint is not None)


def _following(seed: int, rate: float, goal: Callable[[], Array | None]) -> Playback:
    def shots(every: int) -> Iterator[Shot]:
        scene = follow.FollowScene(seed, rate)
        for index in range(scene.length):
            yield Shot({"": _played(scene.frame(index), index, every)})
            scene.drive(goal())

    return Playback(rate, SIZE, shots, has_poses=True, is_steered=True)


def _rig(name: str, seed: int) -> Playback:
    rig = make_rig(name, seed)

    def shots(every: int) -> Iterator[Shot]:
        for index, pose in enumerate(rig.poses):
            frames = {
                n: _played(scene.frame(index), index, every) for n, scene in rig.cameras.items()
            }
            yield Shot(frames, pose)

    first = next(iter(rig.cameras.values()))
    return Playback(first.rate, first.size, shots, has_poses=True, mounts=rig.mounts)


def _played(frame: SceneFrame, index: int, every: int) -> Frame:
    detections = None if index % every else frame.detections
    return Frame(index + 1, frame.stamp, detections, frame.image, frame.viewpoint)
