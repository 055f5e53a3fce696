"""A miss behind a neighbour is evidence of where a track is."""

import numpy as np
import pytest

from mot_tracker import Detections, Tracker

NEAR, BEYOND = [100, 20, 170, 120], [140, 20, 260, 120]


def held_back(others, image=None):
    """By how much `simm` expects a walker that has gone behind NEAR to trail its steady course."""
    places = []
    for name in ("kalman", "simm"):
        tracker, rng = Tracker(name), np.random.default_rng(0)
        for index, left in enumerate(20 + rng.normal(2, 4, 85).cumsum()):
            walker = [[left, 40, left + 40, 100]] if index < 42 else []
            tracker.update(index / 30, Detections(others + walker), image)
        places.append(tracker._filter.tracks[len(others)].state.box.x)
    return places[0] - places[1]


@pytest.mark.parametrize("image", [None, np.zeros((160, 320), np.uint8)])
def test_a_missed_track_is_drawn_behind_the_one_box_that_could_hide_it(image):
    assert held_back([NEAR], image) > 10


def test_it_keeps_its_course_where_several_could():
    assert abs(held_back([NEAR, BEYOND])) < 1
