"""Who keeps which id through hiding and contact."""

import numpy as np
import pytest
from yard import BLUE, GREEN, RED, Block, watch

from mot_tracker import Detections, Tracker
from mot_tracker.arrays.boxes import connected_groups, overlap


def blobs(boxes):
    """Boxes that touch become one."""
    boxes = np.array(boxes, float)
    groups = connected_groups(len(boxes), np.argwhere(overlap(boxes[:, None], boxes) > 0))
    parts = (boxes[groups == group] for group in np.unique(groups))
    return Detections([[*part[:, :2].min(0), *part[:, 2:].max(0)] for part in parts])


def square(x, y, side=40):
    return [x - side / 2, y - side / 2, x + side / 2, y + side / 2]


def test_one_that_comes_out_of_hiding_in_disguise_gets_its_id_back():
    def scene(t):
        others = [Block("other", 60, 60, (40, 90), GREEN)]
        if 2 < t < 4:
            return others
        is_plain = not 4 <= t < 4.2
        return [
            *others,
            Block("one", 200 + 130 * (t > 3), 150, (40, 90), RED if is_plain else BLUE),
        ]

    ids = [id_ for id_ in watch(scene, 6, 25, images=True).on["one"] if id_]
    assert set(ids[-25:]) == {ids[0]}


def test_one_odd_colour_does_not_cost_a_new_track_its_id():
    def scene(t):
        late = Block("late", 200 + 30 * t, 150, (40, 90), RED if t < 1.2 else BLUE, 1.0)
        return [Block("early", 60, 60, (40, 90), GREEN)] + [late] * int(t >= 1)

    watch(scene, 3, 4, images=True).assert_one_id_each(1)


def test_a_member_of_a_blob_does_not_leave_it_for_a_newcomer_nearby():
    tracker = Tracker()
    for index in range(140):
        gap = 25 + 35 * abs(np.cos(index / 14))  # they touch again and again
        pair = [square(200, 200), square(200 + gap, 200)]
        tracks = tracker.update(index / 25, blobs(pair + [square(228, 250)] * (index >= 110)))
    assert tracks.ids.tolist() == [1, 2, 3]
    assert tracks.xyxy[:, 1] == pytest.approx([180, 180, 230], abs=8)


@pytest.mark.parametrize("surface", [0, 1])
def test_the_surface_of_the_water_is_not_the_image_s_border(surface):
    tracker = Tracker()
    for index, length in enumerate([*np.linspace(60, 160, 30), *np.linspace(160, 60, 30)]):
        box = np.array([500.0, 400.0, 540.0, 400.0 + length])
        tracks = tracker.update(index / 30, Detections(box if surface else box[[1, 0, 3, 2]]))
    assert tracks.velocities[0, surface] < -20
    assert tracker.explain().particles[:, surface].mean() == pytest.approx(430, abs=8)


@pytest.mark.parametrize("coast", [1.0, 0.5])
def test_a_lost_track_is_shown_until_the_detector_speaks_again_or_it_has_coasted_enough(coast):
    tracker, post = Tracker("kalman", settings={"tracks.coast": coast}), square(200, 100, 120)
    for index in range(30):
        tracker.update(index / 10, Detections([post, square(60 + 4 * index, 100)]))
    assert len(tracker.update(3, Detections([post]))) == 2
    for stamp in np.arange(3.05, 4, 0.1):
        assert len(tracker.update(stamp)) == (2 if stamp < 2.9 + coast else 1)
