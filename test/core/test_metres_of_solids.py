"""The centre, the footprint and the heading."""

import numpy as np
import pytest
from floor import Board, misses, pose_at, ramp, series, watch


def car(x, y, yaw=0.0, length=4.3):
    return Board(x, y, 1.8, 1.55, "car", length, yaw)


def angles_off(angles, true, period=2 * np.pi):
    return np.abs((angles - true + period / 2) % period - period / 2)


@pytest.mark.parametrize("yaw", [0, 0.5, np.pi / 2, -0.8])
def test_a_parked_car_is_placed_at_its_centre_and_has_no_heading(yaw):
    def parked(t):
        return [car(20, 4, yaw)]

    sights = watch(parked, 4, lambda t: pose_at(2 * t, z=1.5))
    assert np.median(misses(sights, parked, after=1)) < 0.07 * 20
    # A car is taken to have round corners, so its centre is put 0.2 m nearer than this block's.
    at_rest = watch(parked, 2, lambda t: pose_at(z=1.5))
    assert np.median(misses(at_rest, parked, after=1)) < 0.05 * 20 + 0.2
    assert np.isnan(series(sights, "headings", after=1)).all()
    off = angles_off(series(sights, "yaws")[-1], yaw, np.pi)
    assert off < 2.5 * np.sqrt(series(sights, "yaw_variances")[-1])
    assert off < 0.2 or yaw != 0


@pytest.mark.parametrize("yaw", [0.4, -2.0, np.pi / 2])
def test_the_heading_is_the_course_and_is_kept_while_it_stands(yaw):
    def stopping(t):
        way = 9 * ramp(t, -3, 3) - 7
        return [car(14 + way * np.cos(yaw), way * np.sin(yaw), yaw)]

    sights = watch(stopping, 7, lambda t: pose_at(z=2.5))
    assert not series(sights, "world_velocities")[-1].any()
    assert angles_off(series(sights, "headings", after=1.5), yaw).max() < 0.3
    assert np.median(misses(sights, stopping, after=1.5)) < 0.07 * 14


def test_the_boxes_refine_the_length_of_a_class():
    def length_of(true):
        sights = watch(lambda t: [car(15, 3 * t - 5, np.pi / 2, true)], 3, lambda t: pose_at(z=2))
        return series(sights, "sizes")[-1, 0]

    assert length_of(3.2) < 3.8 and length_of(5.4) > 4.7


def test_a_jump_of_the_frame_turns_the_heading():
    def walker(t):
        return [Board(5, 2 * ramp(t, -2, 2) - 1.5)]

    sights = watch(walker, 5, told=lambda t: pose_at(yaw=0.7 * (t > 4)))
    before, after = series(sights, "headings")[[39, -1]]
    assert before == pytest.approx(np.pi / 2, abs=0.4)
    assert after - before == pytest.approx(0.7, abs=0.01)
