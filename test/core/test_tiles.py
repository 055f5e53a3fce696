"""Objects that a detector's tiles cut into parts, and neighbours that only look like parts."""

import copy

import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.arrays.boxes import iou
from mot_tracker.filters import FILTERS

SEEDS = range(3)
ON_THE_SEAM = np.array([240.0, 240, 360, 360])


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


def tiled(boxes, rng, overlap=30, axes=(0,), blur=0.0):
    """The detector errs by 2 px, and then clips each box to its tile, to within `blur`."""
    parts = [box + rng.normal(0, 2, 4) for box in boxes]
    for axis in axes:
        parts = [part for box in parts for part in cut_by_tiles(box, axis, overlap)]
    parts = np.reshape(parts, (-1, 4))
    return Detections(parts + rng.normal(0, blur, parts.shape), [0.85] * len(parts))


def follow(scene, frames, seed, tracker=None, start=0, **detector):
    tracker, rng = tracker or Tracker(), np.random.default_rng(seed)
    return [
        tracker.update((start + index) / 15, tiled(scene(index), rng, **detector))
        for index in range(frames)
    ]


def all_ids(answers):
    return {int(id_) for tracks in answers for id_ in tracks.ids}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("axes", [(0,), (1,), (0, 1)], ids=["across", "down", "corner"])
@pytest.mark.parametrize("overlap", [0, 30, 60])
@pytest.mark.parametrize("speed", [0, 2])
def test_an_object_that_appears_on_a_seam_only_ever_has_one_id(axes, overlap, speed, seed):
    def scene(index):
        return [ON_THE_SEAM + speed * (index - 10)] * (index >= 5)

    answers = follow(scene, 60, seed, overlap=overlap, axes=axes)
    assert all_ids(answers) == {1}
    for index in range(12, 60):
        # A sliver is not detected, so the box may lack a fifth along each axis.
        assert iou(answers[index].xyxy, np.array(scene(index)))[0, 0] > 0.75 ** len(axes)


@pytest.mark.parametrize("name", FILTERS)
def test_parts_in_the_very_first_scan_are_one_track_within_five_scans(name):
    answers = follow(lambda index: [ON_THE_SEAM], 30, 0, Tracker(name))
    assert len(all_ids(answers[5:])) == 1
    assert iou(answers[-1].xyxy, ON_THE_SEAM[None])[0, 0] > 0.85
    assert np.abs(answers[-1].velocities).max() < 20


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("speed", "blur"), [(0, 0.1), (3, 1.0)])
def test_a_seam_is_found_where_the_parts_end_only_roughly_on_it(speed, blur, seed):
    def scene(index):
        return [ON_THE_SEAM + np.array([speed, 0, speed, 0]) * (index - 10)]

    answers = follow(scene, 40, seed, blur=blur)
    assert len(all_ids(answers[12:])) == 1


@pytest.mark.parametrize("seed", SEEDS)
def test_once_a_seam_is_known_the_next_object_is_whole_from_its_first_box(seed):
    tracker, lower = Tracker(), ON_THE_SEAM + np.array([10, 200, 10, 200])
    follow(lambda index: [ON_THE_SEAM], 10, seed, tracker)
    answers = follow(lambda index: [ON_THE_SEAM, lower], 10, seed, copy.deepcopy(tracker), 10)
    assert len(all_ids(answers)) == len(answers[-1]) == 2
    for tracks in answers:
        assert iou(tracks.xyxy, np.array([ON_THE_SEAM, lower])).max(1).min() > 0.85


def test_a_locked_part_keeps_its_id():
    tracker = Tracker()
    follow(lambda index: [ON_THE_SEAM], 1, 0, tracker)
    tracker.lock(2)
    tracks = follow(lambda index: [ON_THE_SEAM], 10, 1, tracker, 1)[-1]
    assert (tracks.ids.tolist(), tracks.target) == ([2], 0)


@pytest.mark.parametrize("seed", SEEDS)
def test_two_who_stop_on_either_side_of_a_known_seam_stay_two(seed):
    def pair(index):
        away = max(60 - 3 * index, 0)
        return [
            np.array([260.0 - away, 20, 302 - away, 120]),
            np.array([298.0 + away, 20, 340 + away, 120]),
        ]

    tracker = Tracker()
    follow(lambda index: [ON_THE_SEAM], 10, seed, tracker, overlap=0)
    answers = follow(pair, 60, seed, tracker, 10, overlap=0)
    assert len(all_ids(answers[20:])) == 2
    assert all(len(tracks) == 2 for tracks in answers[20:])


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("jitter", [0.3, 2.0])
def test_two_who_stand_side_by_side_in_whole_pixels_stay_two(jitter, seed):
    tracker, rng = Tracker(), np.random.default_rng(seed)
    pair = np.array([[100.5, 50, 140, 150], [135, 50, 175.5, 150]])
    for index in range(300):
        found = Detections(np.round(pair + rng.normal(0, jitter, pair.shape)))
        assert tracker.update(index / 15, found).ids.tolist() == [1, 2]
