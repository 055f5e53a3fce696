"""A robot drives among standing and walking figures, looks away to each side, and back."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from mot_tracker.evaluation.scenes.hall import BOX_NOISE, OPTICAL, SIZE, Figures, build_hall
from mot_tracker.evaluation.scenes.scene import Scene, SceneFrame
from mot_tracker.values import Array, Viewpoint

RATE, LENGTH = 15.0, 180
SPEED, LOOK = 0.5, np.radians(60)  # m/s, and how far the robot looks away
_INTRINSICS = np.array([[525.0, 0, 320], [0, 525, 240], [0, 0, 1]])
_LOOKS = ((2.5, 1), (7.5, -1))  # when each starts, in s, and to which side
_TURNING, _LOOKING = 1.2, 0.8  # s

# Where each figure starts and its velocity, in m and m/s.
_FIGURES = np.array(
    [
        (10.0, 0.6, 0, 0),
        (10.5, -2.0, 0, 0),
        (7.0, 2.2, 0.55, 0),
        (6.5, -3.2, 0.7, 0.15),
        (9.0, -0.8, 0.45, 0.08),
        (5.0, 6.5, 0, 0),
    ]
)


def patrol(rng: np.random.Generator) -> Scene:
    """The fixed frame has the floor at z = 0. A detector finds the figures, cut by the border."""
    courses = _FIGURES + rng.uniform(-0.15, 0.15, _FIGURES.shape) * (1, 1, 0, 0)
    figures = Figures(rng, len(courses))
    poses, hall = _drive(rng.uniform(0.9, 1.3), rng.uniform(0.02, 0.1)), build_hall(rng)
    noise = rng.normal(0, BOX_NOISE, (LENGTH, len(courses), 4))

    def frame(index: int) -> SceneFrame:
        pose, places = poses[index], courses[:, :2] + courses[:, 2:] * index / RATE
        centres = figures.centres(places)
        return SceneFrame(
            index / RATE,
            *figures.photograph(hall, places, _INTRINSICS, pose, noise[index]),
            viewpoint=Viewpoint(_INTRINSICS, pose, SIZE, ground=(0, 0, 1, 0)),
            truth_states=np.column_stack([centres, courses[:, 2:], np.zeros(len(places))]),
        )

    return Scene(RATE, SIZE, LENGTH, frame)


def state_errors(frame: SceneFrame, states: Array) -> Array:
    """For each of (T, 6) states, the nearest figure's id and the errors in place and velocity."""
    assert frame.truth_states is not None
    off = np.linalg.norm(
        (states[:, None] - frame.truth_states).reshape(-1, len(_FIGURES), 2, 3), axis=3
    )
    nearest = off[..., 0].argmin(1)
    return np.column_stack([nearest + 1, off[np.arange(len(off)), nearest]])


def _drive(height: float, pitch: float) -> Array:
    """(frames, 4, 4): the camera's poses, on a robot that drives where it looks."""
    times, headings = np.arange(LENGTH) / RATE, np.zeros(LENGTH)
    for start, side in _LOOKS:
        for begin, sign in ((start, side), (start + _TURNING + _LOOKING, -side)):
            progress = np.clip((times - begin) / _TURNING, 0, 1)
            headings += sign * LOOK * (1 - np.cos(np.pi * progress)) / 2
    poses = np.tile(np.eye(4), (LENGTH, 1, 1))
    angles = np.column_stack([headings, np.full(LENGTH, pitch)])
    poses[:, :3, :3] = Rotation.from_euler("ZY", angles).as_matrix() @ OPTICAL
    poses[:, :2, 3] = np.column_stack([np.cos(headings), np.sin(headings)]).cumsum(0) * SPEED / RATE
    poses[:, 2, 3] = height
    return poses
