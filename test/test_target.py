"""A locked object is never forgotten, and its id goes to nobody else."""

import copy

import numpy as np
import pytest

from mot_tracker import Detections, Tracker, Viewpoint
from mot_tracker.filters import FILTERS

LOOKS = np.random.default_rng(0).normal(size=(8, 32))
RATE = 5


def show(tracker, frame, people):
    """`people` maps each one's number to the left edge of their box."""
    rng = np.random.default_rng(frame)
    boxes = [[x, 100, x + 40, 200] for x in people.values()]
    vectors = LOOKS[list(people)] + rng.normal(0, 0.25, (len(people), 32))
    return tracker.update(frame / RATE, Detections(boxes, embeddings=vectors))


def start(name="simm"):
    tracker = Tracker(name, settings={"tracks.long_memory": 5})
    for frame in range(20):
        tracks = show(tracker, frame, {0: 100, 1: 300 + frame})
    assert (tracks.target, tracker.locked) == (-1, None)
    tracker.lock(2)
    return tracker


@pytest.mark.parametrize("name", FILTERS)
def test_the_target_is_found_again_after_others_have_stood_in_its_place(name):
    tracker = start(name)
    tracks = show(tracker, 20, {0: 100, 1: 320})
    assert tracks.ids[tracks.target] == tracker.locked == 2
    for frame in range(21, 120):
        tracks = show(
            tracker, frame, {0: 100} | ({2 + frame // 40: 320} if frame % 40 > 24 else {})
        )
        assert tracks.target == -1 or tracks.detection_index[tracks.target] == -1
    assert tracker.hidden().ids[tracker.hidden().target] == 2
    for frame in range(120, 120 + RATE):
        tracks = show(tracker, frame, {0: 100, 1: 600})
    assert (tracks.ids[tracks.target], tracks.detection_index[tracks.target]) == (2, 1)
    assert tracker.hidden().target == -1


def test_one_that_is_released_is_forgotten_like_any_other():
    tracker = start()
    tracker.lock(None)
    for frame in range(20, 80):
        tracks = show(tracker, frame, {0: 100} | ({1: 320} if frame > 70 else {}))
    assert (tracks.ids.tolist(), tracks.target) == ([1, 3], -1)


@pytest.mark.parametrize(("first", "second"), [("simm", "ddmcmc"), ("ddmcmc", "kalman")])
def test_the_lock_outlasts_a_change_of_filter_and_a_copy(first, second):
    tracker = start(first)
    for frame in range(20, 70):
        if frame == 55:
            tracker.configure({"filter": second})
            tracker = copy.deepcopy(tracker)
        tracks = show(tracker, frame, {0: 100} | ({1: 500} if frame > 60 else {}))
    assert tracks.ids[tracks.target] == 2


def test_a_reset_and_a_looped_bag_release_the_target():
    reset, looped = start(), start()
    reset.reset()
    for tracker in (reset, looped):
        for frame in range(4):
            tracks = show(tracker, frame, {3: 500, 4: 700})
        assert (tracks.ids.tolist(), tracks.target, tracker.locked) == ([1, 2], -1, None)


@pytest.mark.parametrize("name", ["simm", "ddmcmc"])
@pytest.mark.parametrize("id_", [0, 7, -1, 1.0, "1", True])
def test_an_id_that_nobody_has_is_refused_and_the_lock_stays(name, id_):
    tracker = start(name)
    with pytest.raises(ValueError, match="id"):
        tracker.lock(id_)
    assert tracker.locked == 2


def test_a_hidden_target_is_predicted_in_metres_ever_less_surely():
    tracker, spreads = Tracker(), []
    view = Viewpoint([[500, 0, 320], [0, 500, 240], [0, 0, 1]], size=(640, 480))
    for frame in range(90):
        x = 100 + 5 * frame
        found = Detections([[x, 150, x + 50, 320]], ranges=[5]) if frame < 30 else Detections()
        tracker.update(frame / 10, found, viewpoint=view)
        if frame == 29:
            tracker.lock(1)
        if frame in (45, 89):
            hidden = tracker.hidden()
            spreads.append(np.trace(hidden.position_covariances[hidden.target]))
            assert hidden.time_since_detection[hidden.target] == pytest.approx(
                frame / 10 - 2.9, abs=0.01
            )
        if frame == 45:
            assert hidden.positions[hidden.target, 0] == pytest.approx(0.3, abs=0.4)
    assert spreads[1] > 4 * spreads[0]
