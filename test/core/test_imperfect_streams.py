"""Frames that a recorder repeats, and objects that a detector's tiles cut in two."""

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


def cut_by_tiles(box, axis, overlap, seam=300):
    first, second = box.copy(), box.copy()
    first[axis + 2] = min(box[axis + 2], seam + overlap / 2)
    second[axis] = max(box[axis], seam - overlap / 2)
    return [part for part in (first, second) if part[axis + 2] - part[axis] > 25]


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("overlap", [0, 30, 80])
@pytest.mark.parametrize("speed", [-4, 6])
def test_an_object_that_crosses_the_edge_of_two_tiles_keeps_one_id_and_its_size(
    axis, overlap, speed
):
    tracker, rng, steps = Tracker(), np.random.default_rng(0), 360 // abs(speed)
    for index in range(steps):
        box = np.array([240.0, 240, 360, 360]) + np.tile(np.eye(2)[axis], 2) * speed * (
            index - steps / 2
        )
        parts = np.array(cut_by_tiles(box, axis, overlap))
        found = Detections(parts + rng.normal(0, 1.5, parts.shape), [0.85] * len(parts))
        tracks = tracker.update(index / 15, found)
        assert tracks.ids.tolist() == [1]
        assert iou(tracks.xyxy, box[None])[0, 0] > 0.7


def test_two_who_walk_side_by_side_stay_two():
    tracker = Tracker()
    for index in range(40):
        x = 100 + 3 * index
        tracks = tracker.update(
            index / 15, Detections([[x, 50, x + 40, 150], [x + 30, 50, x + 70, 150]])
        )
        assert tracks.ids.tolist() == [1, 2]


def test_someone_who_steps_out_from_beside_a_neighbour_keeps_a_box_of_their_own():
    tracker = Tracker()
    for index in range(20):
        boxes = [[100, 50, 150, 150], [70, 60, 120, 190]]
        if index >= 10:
            boxes = [[100, 50, 140, 150], [70, 60, 120, 190], [115, 50, 158, 150]]
        tracks = tracker.update(index / 15, Detections(boxes, [0.9] * len(boxes)))
    assert sorted(tracks.detection_index.tolist()) == [0, 1, 2]
