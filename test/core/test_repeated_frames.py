"""Frames that a recorder repeats."""

import numpy as np
import pytest
from yard import Block, corners, photograph

from mot_tracker import Detections, Tracker
from mot_tracker.arrays.boxes import iou


@pytest.mark.parametrize("has_detector", [True, False])
@pytest.mark.parametrize("repeats", [2, 3, 5])
def test_repeated_frames_track_as_single_ones_do(repeats, has_detector):
    tracker, buffer, fits = Tracker(), photograph([]), []
    for index in range(25 * repeats):
        block = Block("a", 60 + 11 * (index // repeats), 140, (34, 80))
        buffer[:], box = photograph([block]), corners(block)
        found = Detections([box], [0.9]) if has_detector or not index else None
        tracks = tracker.update(index / (6 * repeats), found, buffer)
        assert tracks.ids.tolist() == [1]
        fits.append(iou(tracks.xyxy, box[None])[0, 0])
    assert np.mean(fits[5 * repeats :]) > 0.85
    assert tracks.velocities[0, 0] == pytest.approx(66, rel=0.15)


def test_time_goes_on_when_a_scene_comes_to_stand_still():
    tracker = Tracker()
    for index in range(60):
        block = Block("a", 60 + 8 * min(index, 20), 140, (34, 80))
        tracks = tracker.update(index / 10, Detections([corners(block)]), photograph([block]))
    assert tracks.ages == pytest.approx([5.9], abs=0.01)
    assert abs(tracks.velocities[0, 0]) < 5


def test_a_placeholder_image_that_never_changes_holds_no_box_back():
    tracker, image = Tracker(), photograph([])
    for index in range(30):
        box = corners(Block("a", 60 + 8 * index, 140, (34, 80)))
        tracks = tracker.update(index / 10, Detections([box]), image)
        assert tracks.ages == pytest.approx([index / 10], abs=0.01)
    np.testing.assert_allclose(tracks.xyxy[0], box, atol=2)
