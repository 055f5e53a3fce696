"""Boxes that lack a top or a bottom, of someone whose width does not stay as it was."""

import numpy as np
import pytest
from floor import Board, deviations, misses, pose_at, ramp, series, watch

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
