import numpy as np
import pytest

from mot_tracker.core.box import Box
from mot_tracker.vision.depth import range_of

BOX, SAME_SIZE = Box(40.0, 30.0, 120.0, 90.0), np.ones(2)


def wall():
    return np.random.default_rng(0).normal(9, 0.09, (120, 160))


@pytest.mark.parametrize("expected", [np.nan, 9.0])
def test_tubes_or_legs_with_a_wall_showing_through_give_their_own_range(expected):
    tubes, legs = wall(), wall()
    rows, columns = np.indices((60, 80))
    tubes[30:90, 40:120][(rows + columns) % 23 < 4] = 4
    legs[30:90, 50:60] = legs[30:90, 100:110] = 4
    assert (
        range_of(tubes, BOX, SAME_SIZE, expected) == range_of(legs, BOX, SAME_SIZE, expected) == 4
    )


def test_a_post_in_front_goes_on_beyond_the_box_and_is_not_the_object():
    depth = wall()
    depth[30:90, 40:120], depth[:, 15:85] = 6, 2
    assert range_of(depth, BOX, SAME_SIZE) == 6


@pytest.mark.parametrize("hole", [0, np.nan, np.inf, -1])
def test_holes_and_what_is_outside_give_nothing(hole):
    depth = np.full((120, 160), float(hole))
    assert np.isnan(range_of(depth, BOX, SAME_SIZE))
    depth[50:70] = 3
    assert range_of(depth, BOX, SAME_SIZE) == 3
    assert np.isnan(range_of(depth, Box(200.0, 50.0, 260.0, 70.0), SAME_SIZE))
