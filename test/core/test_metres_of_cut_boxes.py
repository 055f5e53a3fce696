"""Boxes that lack a top or a bottom, of someone whose width does not stay as it was."""

import numpy as np
import pytest
from floor import Board, deviations, misses, pose_at, ramp, series, watch

from benchmarks import rig_metres
from mot_tracker import Tracker

SEEDS = range(3)
SIDE, FRONT = 0.33, 0.55  # m: a person's width


def visitor(nearest, before, after, label="person"):
    """Comes up to the camera, turns there, and is back at 4 m after 8.5 s."""

    def person(t):
        x = 4 + (nearest - 4) * (ramp(t, 0.5, 3.5) - ramp(t, 5.5, 8.5))
        return [Board(x, 0.2, before + (after - before) * ramp(t, 3.2, 4.2), label=label)]

    return person


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("camera", "nearest", "label"),
    [(1.27, 1.7, "person"), (1.27, 1.7, ""), (0.4, 1.7, "person"), (1.0, 1.0, "person")],
    ids=["feet", "feet, no label", "head", "both"],
)
def test_someone_who_turns_while_the_image_cuts_them_keeps_their_range(
    camera, nearest, label, seed
):
    person = visitor(nearest, SIDE, FRONT, label)
    sights = watch(person, 10, lambda t: pose_at(z=camera), seed=seed)
    assert np.quantile(misses(sights, person, after=1), 0.95) < 0.7
    assert np.quantile(deviations(sights, person, after=1), 0.9) < 2.45
    assert series(sights, "sizes")[-1, 2] == pytest.approx(1.7, abs=0.12)


@pytest.mark.parametrize("seed", SEEDS)
def test_at_eye_level_the_range_is_right_again_once_the_feet_are_back(seed):
    person = visitor(2.1, SIDE, FRONT)
    sights = watch(person, 10, lambda t: pose_at(z=1.65), seed=seed)
    assert misses(sights, person, after=8).max() < 0.5
    assert np.quantile(deviations(sights, person, after=1), 0.85) < 2.45


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("before", "after"), [(SIDE, FRONT), (FRONT, SIDE)])
def test_someone_who_turns_behind_a_desk_keeps_their_range(before, after, seed):
    def walker(t):
        return [Board(5, 2 - 0.4 * t, before + (after - before) * ramp(t, 3.2, 4.2))]

    def desk(t, box):
        return box - (0, 0, 0, 0.4 * (box[3] - box[1]) * (2 < t < 6))

    sights = watch(walker, 8, hide=desk, seed=seed)
    assert np.quantile(misses(sights, walker, after=1), 0.95) < 0.8


def round_a_corner(first_range, label, seed):
    """Half of their width shows at first, and all of it only after their feet have left view."""

    def person(t):
        return [Board(max(first_range - t, 1.7) + 3.3 * ramp(t, 3, 7), 0.2, label=label)]

    def corner(t, box):
        return box - (0, 0, 0.45 * (box[2] - box[0]) * (1 - ramp(first_range - t, 2.3, 1.8)), 0)

    return watch(person, 8, lambda t: pose_at(z=1.27), hide=corner, seed=seed), person


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("label", ["person", ""])
def test_someone_who_is_cut_after_their_first_boxes_is_held_against_the_ground(label, seed):
    sights, person = round_a_corner(2.45, label, seed)
    assert np.median(misses(sights, person)[15:30]) < 0.5
    assert misses(sights, person, after=5).max() < 0.6
    assert np.quantile(deviations(sights, person, after=1), 0.9) < 2.45


@pytest.mark.parametrize("seed", SEEDS)
def test_the_covariance_of_someone_who_is_cut_from_the_start_allows_for_their_width(seed):
    sights, person = round_a_corner(2.2, "person", seed)
    assert misses(sights, person, after=5).max() < 0.6
    assert np.quantile(deviations(sights, person, after=1), 0.9) < 3


@pytest.mark.parametrize("seed", SEEDS)
def test_people_whose_feet_are_hidden_by_others_do_not_tilt_the_floor(seed):
    crowd = [Board(x, x * aside) for x in (3.5, 5, 7) for aside in (-0.45, -0.15, 0.15, 0.45)]

    def without_feet(t, box):
        """The farther someone is, the more of them is hidden."""
        height = box[3] - box[1]
        return box - (0, 0, 0, height * np.interp(height, (100, 180), (0.2, 0)))

    tracker, camera = Tracker("kalman"), pose_at(z=2.2, pitch=0.3)
    sights = watch(
        lambda t: crowd, 3, lambda t: camera, hide=without_feet, tracker=tracker, seed=seed
    )
    assert len(sights[-1].rows) == len(crowd)
    assert abs(tracker.learned()["slope of the ground ahead"]) < 0.002


def test_a_real_crowd_is_placed_from_one_camera(data):
    metres, _ = rig_metres.errors(data / "rigs" / "cmc2" / "cam1", 300).T
    assert np.median(metres) < 0.21
