"""The ablation patches the loop from outside, so a change of the loop may break it."""

import itertools

import pytest

from benchmarks.ablation.mechanisms import MECHANISMS
from mot_tracker import Tracker
from mot_tracker.evaluation.scenes import make_scene


@pytest.fixture(scope="module")
def frames():
    return list(itertools.islice(make_scene("patrol"), 8))


@pytest.mark.parametrize("part", MECHANISMS)
def test_people_in_plain_view_are_tracked_without_any_one_part(frames, part):
    with MECHANISMS[part].switch():
        tracker = Tracker(settings=MECHANISMS[part].settings)
        for frame in frames:
            tracks = tracker.update(frame.stamp, frame.detections, frame.image, frame.viewpoint)
    assert len(tracks) == len(frames[-1].detections) > 0
