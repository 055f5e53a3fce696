"""A robot with three cameras drives among people, who cross the blind gaps between the cameras."""

from __future__ import annotations

import functools

import numpy as np
from scipy.spatial.transform import Rotation

from mot_tracker.evaluation.scenes.hall import BOX_NOISE, OPTICAL, SIZE, Figures, build_hall
from mot_tracker.evaluation.scenes.scene import Rig, Scene, SceneFrame
from mot_tracker.values import Array, Detections, Viewpoint

RATE, LENGTH = 10.0, 120
_SPEED, _SWAY = 0.5, np.radians(12)  # m/s, and how far the robot turns to each side
_INTRINSICS = np.array([[525.0, 0, 320], [0, 525, 240], [0, 0, 1]])  # it sees 63 degrees
_YAWS = {"front": 0.0, "left": np.radians(70), "right": np.radians(-70)}
_MOUNT_RADIUS = 0.15  # m
_LABEL = "person"

# Where each person starts and their velocity, in m and m/s.
_COURSES = np.array(
    [
        (11.5, 0.3, 0, 0),  # stays ahead
        (8.0, 3.6, 0, 0),  # is passed on the left
        (9.5, -6.5, 0, 1.05),  # crosses from right to left
        (0.5, -4.0, 1.1, 0.1),  # overtakes on the right
        (2.0, 6.5, 0.95, -0.3),  # comes in from the left
    ]
)


def rig(rng: np.random.Generator) -> Rig:
    """The fixed frame has the floor at z = 0."""
    courses = _COURSES + rng.uniform(-0.15, 0.15, _COURSES.shape) * (1, 1, 0, 0)
    times = np.arange(LENGTH) / RATE
    places = courses[:, :2] + courses[:, 2:] * times[:, None, None]
    figures, hall, poses = Figures(rng, len(courses)), build_hall(rng), _drive(times)
    height, pitch = rng.uniform(0.9, 1.3), rng.uniform(0.02, 0.1)
    mounts = {name: _mount(yaw, pitch, height) for name, yaw in _YAWS.items()}

    def frame(mount: Array, noise: Array, index: int) -> SceneFrame:
        pose, centres = poses[index] @ mount, figures.centres(places[index])
        image, found, ids, boxes = figures.photograph(
            hall, places[index], _INTRINSICS, pose, noise[index]
        )
        labelled = Detections(found.xyxy, labels=[_LABEL] * len(found))
        return SceneFrame(
            *(index / RATE, image, labelled, ids, boxes),
            viewpoint=Viewpoint(_INTRINSICS, pose, SIZE, ground=(0, 0, 1, 0)),
            truth_states=np.column_stack([centres, courses[:, 2:], np.zeros(len(courses))]),
        )

    cameras = {}
    for name, mount in mounts.items():
        noise = rng.normal(0, BOX_NOISE, (LENGTH, len(courses), 4))
        cameras[name] = Scene(RATE, SIZE, LENGTH, functools.partial(frame, mount, noise))
    return Rig(cameras, mounts, poses, places, _LABEL)


def _drive(times: Array) -> Array:
    headings = _SWAY * np.sin(2 * np.pi * times * RATE / LENGTH)
    steps = np.column_stack([np.cos(headings), np.sin(headings)]) * _SPEED / RATE
    poses = np.tile(np.eye(4), (len(times), 1, 1))
    poses[:, :3, :3] = Rotation.from_euler("z", headings[:, None]).as_matrix()
    poses[:, :2, 3] = steps.cumsum(0)
    return poses


def _mount(yaw: float, pitch: float, height: float) -> Array:
    mount = np.eye(4)
    mount[:3, :3] = Rotation.from_euler("ZY", (yaw, pitch)).as_matrix() @ OPTICAL
    mount[:3, 3] = _MOUNT_RADIUS * np.cos(yaw), _MOUNT_RADIUS * np.sin(yaw), height
    return mount
