"""Ids that outlast an occlusion, by colours, by a user's embeddings, and by place."""

import itertools
import pickle

import numpy as np
import pytest
from floor import Board, pose_at, ramp, series
from floor import watch as watch_floor
from yard import BLUE, GREEN, PALE, RED, Block, glide, watch

from benchmarks import short_tracks
from mot_tracker import Detections, Tracker
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.evaluation.scenes.patrol import state_errors


def block_view(start, end):
    return lambda t, image: np.full_like(image, 15) if start <= t < end else image


@pytest.mark.parametrize("gap", [2, 5, 20])
def test_those_who_change_places_behind_a_blocked_view_keep_their_ids(gap):
    def scene(t):
        places = (120, 240, 360) if t < 3 else (250, 350, 130)
        colours = zip(places, (RED, GREEN, BLUE), strict=True)
        people = [Block(str(c), x, 150, (40, 100), c) for x, c in colours]
        return [] if 3 <= t < 3 + gap else people

    watch(scene, 5 + gap, 10, True, shade=block_view(3, 3 + gap)).assert_one_id_each(0.85)


def test_a_stranger_in_the_place_of_one_who_has_gone_gets_a_new_id_at_once():
    def scene(t):
        stays = Block("stays", 100, 150, (40, 100), GREEN)
        other = Block("goes" if t < 3 else "comes", 300, 150, (40, 100), RED if t < 3 else BLUE)
        return [] if 3 <= t < 5 else [stays, other]

    seen = watch(scene, 7, 10, True, shade=block_view(3, 5))
    seen.assert_one_id_each(0.9)
    assert seen.on["comes"][1] == 3


def test_an_object_is_known_by_its_whole_life_and_not_by_its_last_second():
    def scene(t):
        other = Block("other", 400, 150, (40, 100), GREEN)
        one = Block("one", 150, 150, (40, 100), PALE if 4 <= t < 5 else RED)
        return [other] + [one] * int(not 5 <= t < 12)

    watch(scene, 14, 10, True).assert_one_id_each(0.9)


def walk_with_vectors(vectors, noise, known=lambda frame: True):
    """Three like boxes vanish for 6 s and come back in another order. The ids before and after."""
    tracker, rng, ids = Tracker(), np.random.default_rng(0), []
    for frame in range(110):
        order = [0, 1, 2] if frame < 30 else [] if frame < 90 else [2, 0, 1]
        boxes = [[100 + 90 * n + frame, 50, 140 + 90 * n + frame, 150] for n in range(len(order))]
        given = vectors[order] + rng.normal(0, noise, (len(order), vectors.shape[1]))
        given = given if known(frame) else np.full_like(given, np.nan)
        tracks = tracker.update(frame / 10, Detections(boxes, embeddings=given))
        if frame in (29, 109):
            by_row = dict(zip(tracks.detection_index.tolist(), tracks.ids.tolist(), strict=True))
            ids.append([by_row[order.index(person)] for person in range(3)])
    return ids


@pytest.mark.parametrize(
    ("length", "scale", "offset"), [(128, 1, 0), (8, 1e4, 0), (512, 1e-6, 0), (64, 1, 5)]
)
def test_embeddings_of_any_length_scale_and_offset_tell_like_boxes_apart(length, scale, offset):
    vectors = scale * (np.random.default_rng(1).normal(size=(3, length)) + offset)
    assert walk_with_vectors(vectors, 0.25 * scale) == [[1, 2, 3]] * 2


def test_embeddings_for_only_some_frames_are_enough():
    vectors = np.random.default_rng(1).normal(size=(3, 64))
    assert walk_with_vectors(vectors, 0.25, lambda frame: frame % 2 == 0) == [[1, 2, 3]] * 2


def test_embeddings_that_are_all_alike_give_no_id_to_the_wrong_box():
    before, after = walk_with_vectors(np.ones((3, 64)), 0.25)
    assert sum(id_ in before and id_ != own for id_, own in zip(after, before, strict=True)) == 0


def test_embeddings_undo_a_swap_that_motion_would_make():
    tracker, vectors = Tracker("kalman"), np.eye(2, 16) + 0.1
    rng = np.random.default_rng(0)
    for frame in range(60):
        apart = 5 * abs(frame - 30) + 2  # they meet, and each turns back
        boxes = [[300 + side * apart, 50, 340 + side * apart, 150] for side in (-1, 1)]
        found = Detections(boxes, embeddings=vectors + rng.normal(0, 0.05, vectors.shape))
        tracks = tracker.update(frame / 10, found)
    assert (tracks.ids.tolist(), tracks.detection_index.tolist()) == ([1, 2], [0, 1])


@pytest.mark.parametrize("embeddings", [np.ones(4), np.ones((3, 4)), np.ones((2, 2, 2))])
def test_embeddings_of_a_wrong_shape_are_refused(embeddings):
    with pytest.raises(ValueError, match=r"embeddings must have the shape \(2, "):
        Detections([[0, 0, 9, 9], [20, 0, 29, 9]], embeddings=embeddings)


@pytest.mark.parametrize("ranged", [False, True])
def test_like_chairs_are_known_by_their_places_from_close_by(ranged):
    def chairs(t):
        return [Board(9, y, 0.5, 0.9, "chair") for y in (-1, 0, 1)]

    def robot(t):
        away = ramp(t, 2, 4) - ramp(t, 9, 11)
        return pose_at(6.5 * ramp(t, 4, 9), 0, 1.7 * away, z=0.6)

    sights = watch_floor(chairs, 13, robot, ranged=ranged, tracker=Tracker("kalman"))
    names = [set(series(sights, "ids", chair)) for chair in range(3)]
    assert sum(map(len, names)) == len(set.union(*names)) == 3


@pytest.mark.parametrize("seconds", [0.4, 0.8])
def test_someone_who_falls_and_gets_another_label_keeps_the_id(seconds):
    def scene(t):
        down = glide(t, 2, 2 + seconds)
        size = round(40 + 80 * down), round(120 - 85 * down)
        label = "lying" if down > 0.5 else "person"
        return [Block("one", 200 + 40 * down, 220 - size[1] / 2, size, label=label)]

    seen = watch(scene, 5, 20, images=True)
    seen.assert_one_id_each(0.9)
    assert seen.last.labels == ("lying",)


@pytest.mark.parametrize("rate", [5, 25])
def test_a_signal_that_changes_its_colour_keeps_its_id(rate):
    def scene(t):
        lamp = Block("lamp", 200, 80, (20, 20), (RED, GREEN, BLUE)[int(t / 1.5) % 3])
        return [lamp, Block("sign", 300, 80, (20, 20), PALE)]

    watch(scene, 7, rate, images=True).assert_one_id_each(1)


@pytest.mark.slow
def test_the_tracker_does_not_grow_while_objects_come_and_go():
    tracker, sizes = Tracker("kalman", settings={"tracks.long_memory": 10.0}), []
    for index, highest in enumerate(itertools.islice(short_tracks.watch(tracker, 1), 300), 1):
        if index % 100 == 0:
            assert highest > 0.9 * index
            sizes.append(len(pickle.dumps(tracker)))
    assert sizes[2] < 1.2 * sizes[0]  # it varies by a twentieth; a leak would triple it
    assert tracker.locked == 1


def test_someone_far_from_a_place_that_the_robot_turned_from_is_someone_else():
    tracker, pairs = Tracker(), set()
    for frame in itertools.islice(make_scene("patrol"), 100):
        tracks = tracker.update(frame.stamp, frame.detections, None, frame.viewpoint)
        found = state_errors(frame, np.hstack([tracks.positions, tracks.world_velocities]))
        pairs |= set(zip(tracks.ids, found[:, 0], strict=True))
    assert len(pairs) == len({id_ for id_, _ in pairs}) == 6
