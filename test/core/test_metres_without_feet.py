"""Someone whose feet are hidden from their first box on, and those who only look like that."""

import itertools

import numpy as np
import pytest
from floor import Board, deviations, misses, pose_at, ramp, series, watch

SEEDS = range(3)
FAR, NEAR = Board(5.5, 0.1, 0.6), Board(4, 0, 0.6)
HIGH, LOW = pose_at(z=2.6, pitch=0.35), pose_at(z=1.0)


def seen(boards, camera, seed, hidden=0.0, until=np.inf, seconds=7):
    """The lower share `hidden` of the first board's box is missing."""
    turns = itertools.cycle(range(len(boards(0))))

    def hide(t, box):
        return box - (0, 0, 0, hidden * (box[3] - box[1]) * (next(turns) == 0 and t < until))

    return watch(boards, seconds, lambda t: camera, hide=hide, seed=seed)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("hidden", [0.35, 0.5, 0.65])
def test_someone_behind_a_nearer_person_is_placed_by_head_and_width(hidden, seed):
    """Taken as whole, their box would put them 2 to 4 m too far."""
    sights = seen(lambda t: [FAR, NEAR], HIGH, seed, hidden)
    assert np.median(misses(sights, lambda t: [FAR])) < 0.8
    assert deviations(sights, lambda t: [FAR]).max() < 2.45
    assert series(sights, "sizes")[-1, 2] == pytest.approx(1.7, abs=0.15)
    assert misses(sights, lambda t: [FAR, NEAR], 1, after=1).max() < 0.4


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("camera", "hidden"), [(HIGH, 0.6), (LOW, 0.4), (LOW, 0.6)])
def test_someone_behind_a_desk_that_is_not_detected_is_placed_likewise(camera, hidden, seed):
    sights = seen(lambda t: [FAR], camera, seed, hidden)
    assert np.median(misses(sights, lambda t: [FAR])) < 1.3
    assert np.quantile(deviations(sights, lambda t: [FAR]), 0.9) < 2.45


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("camera", [HIGH, LOW])
def test_the_guess_is_dropped_once_the_feet_show(camera, seed):
    def people(t):
        return [FAR, NEAR._replace(y=1.5 * ramp(t, 2, 3))]

    sights = seen(people, camera, seed, 0.4, until=2.5)
    assert misses(sights, people, after=4).max() < 0.45
    assert np.trace(series(sights, "position_covariances")[-1]) < 0.5


@pytest.mark.parametrize("seed", SEEDS)
def test_where_the_box_may_as_well_be_whole_the_covariance_holds_both(seed):
    for hidden in (0.0, 0.2):
        sights = seen(lambda t: [FAR, NEAR], pose_at(z=2.2, pitch=0.3), seed, hidden)
        assert np.median(deviations(sights, lambda t: [FAR])) < 2.45


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "people",
    [
        [FAR._replace(width=0.5), NEAR],
        [FAR._replace(width=0.35, height=1.15), NEAR],
        [FAR._replace(height=1.3)],
        [FAR._replace(height=0.95)],
        [FAR._replace(width=1.7, height=0.4)],
    ],
    ids=["drawn whole", "child", "sits", "crouches", "lies"],
)
def test_a_whole_box_is_given_no_feet(people, seed):
    sights = seen(lambda t: people, HIGH, seed)
    assert misses(sights, lambda t: people, after=1).max() < 0.5
    assert series(sights, "sizes")[-1, 2] == pytest.approx(people[0].height, abs=0.15)
