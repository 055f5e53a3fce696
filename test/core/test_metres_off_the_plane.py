"""Places where class, ground and range disagree: postures, slopes, axles and loose boxes."""

import numpy as np
import pytest
from floor import Board, deviations, misses, pose_at, ramp, series, speeds, watch

from mot_tracker import Tracker
from mot_tracker.core.calibration.fading import Memory
from mot_tracker.core.calibration.view import View
from mot_tracker.core.report import Report
from mot_tracker.filters.output import as_arrays

SEEDS = range(3)


def worst(sights, boards, board=0, after=1.0):
    return np.quantile(misses(sights, boards, board, after), 0.95)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("roll", [0, np.pi / 2])
@pytest.mark.parametrize(
    ("width", "height", "seconds"), [(0.9, 1.1, 1), (0.55, 1.0, 0.7), (0.8, 1.2, 3), (1.7, 0.35, 1)]
)
def test_someone_who_bends_or_lies_down_stays_in_place(width, height, seconds, roll, seed):
    def person(t):
        down = ramp(t, 2, 2 + seconds) - ramp(t, 11, 11 + seconds)
        return [Board(4.5, -0.4, 0.5 + down * (width - 0.5), 1.7 + down * (height - 1.7))]

    sights = watch(person, 15, lambda t: pose_at(z=1.1, roll=roll), seed=seed)
    assert worst(sights, person) < 0.55
    assert np.median(speeds(sights, after=1)) == 0
    sizes = series(sights, "sizes", after=10)[0]
    assert sizes[2] == pytest.approx(height, abs=0.2) and sizes[:2].max() > 0.6 * width


def test_someone_who_lies_for_a_minute_stays_in_place():
    def person(t):
        down = ramp(t, 2, 3) - ramp(t, 62, 64)
        return [Board(4.5, -0.4, 0.5 + 1.2 * down, 1.7 - 1.35 * down)]

    assert worst(watch(person, 66), person) < 0.4


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("height", [1.8, 1.2])
@pytest.mark.parametrize("slope", [0.1, -0.1])
def test_someone_is_followed_up_and_down_a_ramp(slope, height, seed):
    def rise(x):
        return slope * np.clip(x - 8, 0, 10)

    def person(t):
        return [Board(3.5 + t, -0.3, 0.3 * height, height, base=rise(3.5 + t))]

    def robot(t):
        return pose_at(t, z=0.7 + rise(t), pitch=rise(t - 0.5) - rise(t + 0.5))

    sights = watch(person, 22, robot, seed=seed)
    # Where the ramp begins a child may briefly pass for an adult, with a covariance to match.
    assert np.quantile(misses(sights, person, after=1), 0.95 if height > 1.5 else 0.85) < 0.6
    assert np.quantile(deviations(sights, person, after=1), 0.95) < 2.45


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("way", "rise"), [((1, 0), 1.5), ((0, 1), 1.5), ((1, 0), -1.0)])
def test_someone_takes_the_stairs_before_a_fixed_camera(way, rise, seed):
    def person(t):
        walked = 0.6 * min(t, 8)
        base = rise * np.clip((walked - 1.8) / 2.5, 0, 1)
        return [Board(5 + way[0] * walked, way[1] * (walked - 2.5) + 0.3, base=base)]

    sights = watch(person, 10, lambda t: pose_at(z=1.6, pitch=0.1), seed=seed)
    assert worst(sights, person) < 0.9
    assert series(sights, "positions")[-1, 2] == pytest.approx(rise + 0.85, abs=0.2)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("axle", "camera"), [(0.3, 0.5), (0.15, 0.4), (0.3, 1.0)])
def test_a_frame_that_begins_at_the_axle_shrinks_nobody(axle, camera, seed):
    def people(t):
        return [
            Board(4 + n, n - 1 + 0.2 * t, 0.5, 1.62 + 0.1 * n, length=0.3, base=-axle)
            for n in range(3)
        ]

    tracker = Tracker("kalman")
    sights = watch(people, 4, lambda t: pose_at(z=camera - axle), tracker=tracker, seed=seed)
    assert max(worst(sights, people, n) / (4 + n) for n in range(3)) < 0.15
    if axle > 0.2:  # a lower one looks like a tilt, which gives the same places
        assert tracker.learned()["height of the ground"] == pytest.approx(-axle, abs=0.08)


def test_one_adult_is_likelier_than_a_person_of_70_cm():
    def person(t):
        return [Board(5, 0.5, base=-0.3)]

    assert worst(watch(person, 3, lambda t: pose_at(z=0.2)), person) < 0.6


@pytest.mark.parametrize("board", [Board(5, 0.5, 0.33, 1.1), Board(7.7, 0.77, base=-0.25)])
def test_where_nothing_tells_a_child_from_an_axle_the_covariance_holds_both(board):
    sights = watch(lambda t: [board], 3, lambda t: pose_at(z=0.46))
    assert deviations(sights, lambda t: [board], after=1).max() < 2.45


def test_a_group_of_children_does_not_lower_the_floor():
    def children(t):
        return [Board(4 + n / 2, n - 2.5 + 0.2 * t, 0.33, 1.05 + n / 30) for n in range(5)]

    sights = watch(children, 4)
    assert max(worst(sights, children, n) for n in range(5)) < 0.5


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("camera", [2.2, 6.0])
def test_boxes_that_are_taller_than_people_do_not_tilt_the_ground(camera, seed):
    def error(label):
        def people(t):
            return [
                Board(camera * (2 + n / 3) + 0.3 * t * (-1) ** n, n - 2.5, 0.55, 1.93, label)
                for n in range(6)
            ]

        sights = watch(people, 6, lambda t: pose_at(z=camera, pitch=0.3), seed=seed)
        return np.median([np.median(misses(sights, people, n, 1)) for n in range(6)])

    # A person's centre is taken to lie 0.15 m behind the outline, and a board's does not.
    assert error("person") < error("") + 0.15


@pytest.mark.parametrize("label", ["person", ""])
@pytest.mark.parametrize("seconds", [0.7, 1.5])
def test_a_range_that_slips_to_the_wall_is_not_believed(label, seconds):
    def walker(t):
        return [Board(4, 1 - 0.3 * t, label=label)]

    sights = watch(walker, 6, ranged=lambda t, z: 8.0 if 3 < t < 3 + seconds else z)
    assert misses(sights, walker, after=1).max() < 0.4


@pytest.mark.parametrize(("label", "by"), [("person", 2.0), ("", 3.3)])
def test_first_ranges_that_were_of_the_wall_are_given_up(label, by):
    def walker(t):
        return [Board(4, 1 - 0.3 * t, label=label)]

    sights = watch(walker, 5, ranged=lambda t, z: 8.0 if t < 1.5 else z)
    assert misses(sights, walker, after=by).max() < 0.3


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("ranged", [False, True])
def test_the_lag_of_a_nodding_camera_is_learned(ranged, seed):
    def robot(t):
        return pose_at(pitch=0.15 * np.sin(3 * t))

    def people(t):
        return [Board(5, 0.8), Board(6, -1)]

    tracker = Tracker("kalman")
    sights = watch(
        people, 9, robot, told=lambda t: robot(t + 0.07), ranged=ranged, tracker=tracker, seed=seed
    )
    assert tracker.learned()["camera.lag"] == pytest.approx(0.07, abs=0.02)
    assert worst(sights, people, after=5) < 0.5
    assert np.quantile(speeds(sights, after=5), 0.9) < 0.25


def test_the_ellipse_of_a_walker_who_is_lost_grows_to_about_a_metre():
    tracker = Tracker("kalman", settings={"tracks.memory": 5.0})
    watch(lambda t: [Board(6, 3 - 1.2 * t)] * int(t <= 3), 5.5, tracker=tracker)
    roles = tracker._filter
    hidden = as_arrays(Report(roles.tracks, View(Memory(1.0)), 5.5, False), 5.5, 5.5, True)
    np.testing.assert_allclose(hidden.positions[0, :2], (6, -3.6), atol=0.8)
    assert 0.5 < np.sqrt(np.linalg.eigvalsh(hidden.position_covariances[0, :2, :2])).max() < 1.3
