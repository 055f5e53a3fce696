"""A jump of the fixed frame and an abrupt move of the camera, while nothing is in view."""

import numpy as np
import pytest
from floor import Board, pose_at, ramp, series, watch

from mot_tracker.core.motion.affine import rigid
from mot_tracker.core.world.camera import Camera
from mot_tracker.core.world.jumps import follow_jump
from mot_tracker.core.world.lens import Lens
from mot_tracker.core.world.trajectory import Trajectory

LENS = Lens([[400.0, 0.0, 320.0], [0.0, 400.0, 240.0], [0.0, 0.0, 1.0]], [], False)
CONES = [Board(4, 0.9, 0.3, 0.5, "cone"), Board(4.5, -0.6, 0.3, 0.5, "cone")]


def steady(t, start, end):
    return np.clip((t - start) / (end - start), 0, 1)


def ids_at(sights, index):
    return {board: sights[index].tracks.ids[row] for board, row in sights[index].rows.items()}


def sudden_start(t, start, end):
    return np.sin(np.pi / 2 * steady(t, start, end))


@pytest.mark.parametrize("rate", [5, 10, 30])
@pytest.mark.parametrize("profile", [ramp, steady, sudden_start])
@pytest.mark.parametrize(("seconds", "turn", "way"), [(0.6, 2.5, 0), (1, 2.5, 0), (1, 0, 3)])
def test_an_abrupt_move_is_no_jump(seconds, turn, way, profile, rate):
    trajectory = Trajectory()
    for t in np.arange(3 * rate) / rate:
        share = float(profile(t, 1.03, 1.03 + seconds))
        pose = rigid((0.0, 0.0, share * turn), (share * way, 0.0, 0.0))
        trajectory.add(float(t), pose)
        assert follow_jump(trajectory, [], [], Camera(LENS, pose, None, True), float(t)) is None


@pytest.mark.parametrize(("shift", "turn", "steps"), [(1.5, 0, 2), (0, 0.35, 1), (-20, 2.5, 2)])
def test_a_jump_takes_what_is_remembered_along(shift, turn, steps):
    def robot(t):
        return pose_at(yaw=1.3 * (ramp(t, 2, 5) - ramp(t, 8, 11)))

    def jump(t):
        share = steady(t, 6, 6 + steps / 10)
        return pose_at(y=share * shift, yaw=share * turn) @ np.linalg.inv(pose_at())

    sights = watch(lambda t: CONES, 13, robot, told=lambda t: jump(t) @ robot(t))
    assert ids_at(sights, -1) == ids_at(sights, 15) and len(sights[-1].tracks) == 2
    moved = jump(13) @ (*CONES[0][:2], 0.25, 1)
    assert series(sights, "positions")[-1] == pytest.approx(moved[:3], abs=0.3)


def test_a_jump_in_an_update_without_a_box_is_no_velocity():
    sights = watch(
        lambda t: [] if 2.95 < t < 3.05 else [Board(5, 0.5)],
        5,
        told=lambda t: pose_at(y=1.0 * (t > 2.95)),
    )
    assert set(series(sights, "ids")) == {1}
    assert not series(sights, "world_velocities", after=2).any()
    assert series(sights, "positions", after=3.1)[:, 1] == pytest.approx(1.5, abs=0.15)
