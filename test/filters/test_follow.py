"""`Tracker.follow`, with every filter."""

import copy
import pickle

import numpy as np
import pytest
from test_scenarios import RATE, ids_on, picture, walkers

from mot_tracker import Detections, Tracker
from mot_tracker.filters import FILTERS

every_filter = pytest.mark.parametrize("name", FILTERS)


@every_filter
def test_targets_are_added_at_any_time_with_no_detector(name):
    tracker = Tracker(name)
    for index in range(24):
        boxes = walkers(index)
        tracks = tracker.update(index / RATE, None, picture(boxes))
        if index in (2, 10):
            tracks = tracker.follow(Detections([[0, 0, 0, 0], boxes[index == 10]]))
            assert tracks.detection_index.tolist() == ([1] if index == 2 else [-1, 1])
            assert tracks.stamp == index / RATE
        assert len(tracks) == (index >= 2) + (index >= 10)
    assert ids_on(tracks, boxes) == [1, 2]
    assert tracker.counts["dropped_boxes"] == 2


@every_filter
def test_a_detector_that_does_not_know_the_target_does_not_end_it(name):
    tracker = Tracker(name)
    for index in range(40):
        boxes = walkers(index)
        tracks = tracker.update(index / RATE, Detections(boxes[:1]), picture(boxes))
        if index == 5:
            tracks = tracker.follow(Detections(boxes))
            assert tracks.detection_index.tolist() == [0, 1]
        assert index < 5 or ids_on(tracks, boxes) == [1, 2]
    for index in range(40, 46):
        boxes = walkers(index)
        tracks = tracker.update(index / RATE, Detections(boxes), picture(boxes))
        assert ids_on(tracks, boxes) == tracks.ids.tolist() == [1, 2]


def test_the_other_tracks_go_on_as_if_nothing_had_happened():
    tracker = Tracker("kalman")
    for index in range(12):
        if index == 6:
            undisturbed = copy.deepcopy(tracker)
            tracker.follow(Detections(walkers(5)[1:]))
        given = index / RATE, None if index else Detections(walkers(0)[:1]), picture(walkers(index))
        tracks = tracker.update(*given)
        assert index < 6 or tracks.xyxy[0] == pytest.approx(undisturbed.update(*given).xyxy[0])


@every_filter
def test_a_track_whose_target_is_gone_ends(name):
    tracker, shown = Tracker(name), []
    tracker.update(0, None, picture(walkers(0)))
    tracker.follow(Detections(walkers(0)))
    for index in range(1, 70):
        image = picture(walkers(index)[: 2 if index < 10 or index > 62 else 1])
        shown.append(tracker.update(index / 10, None, image).ids.tolist())
    assert shown[8] == [1, 2]
    assert all(ids == [1] for ids in shown[25:])


def test_a_reused_buffer_is_not_taken_for_the_target():
    tracker, buffer = Tracker(), picture(walkers(0))
    tracker.update(0, None, buffer)
    buffer[:] = 0
    tracker.follow(Detections(walkers(0)))
    tracker = pickle.loads(pickle.dumps(tracker))
    for index in range(1, 40):
        tracks = tracker.update(index / RATE, None, picture(walkers(index)))
    assert ids_on(tracks, walkers(39)) == [1, 2]


def test_follow_says_what_it_lacks():
    with pytest.raises(ValueError, match="call update first"):
        Tracker().follow(Detections([[0, 0, 9, 9]]))
    with pytest.raises(ValueError, match="Detections, not ndarray"):
        Tracker().follow(np.zeros((1, 4)))
