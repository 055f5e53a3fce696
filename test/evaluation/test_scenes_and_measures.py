"""The generated scenes are what they claim to be, and the papers' measures count rightly."""

import numpy as np
import pytest

from mot_tracker import Detections, Tracks
from mot_tracker.arrays.boxes import iou, to_cxwh
from mot_tracker.evaluation import paper_measures as measures
from mot_tracker.evaluation.scenes import SCENES, SceneFrame, make_scene


@pytest.mark.parametrize("name", SCENES)
def test_a_scene_depends_on_its_seed_alone(name):
    scene = make_scene(name, 1)
    frame = scene.frame(5)
    assert frame.image.shape == (*scene.size[::-1], 3)
    assert frame.stamp == 5 / scene.rate
    assert np.array_equal(frame.image, make_scene(name, 1).frame(5).image)
    assert not np.array_equal(frame.image, make_scene(name, 2).frame(5).image)


def test_a_wrong_name_is_answered_with_the_right_ones():
    with pytest.raises(ValueError, match="'bonce'.*bounce, cross"):
        make_scene("bonce")


@pytest.mark.parametrize(
    ("name", "count"),
    [("bounce", 2), ("cross", 2), ("converge", 9), ("crowd", 36), ("tennis", 5), ("distracter", 7)],
)
def test_every_object_starts_as_a_blob_of_its_own(name, count):
    for seed in range(3):
        first = make_scene(name, seed).frame(0)
        assert len(first.detections) == len(first.truth_ids) == count
        assert (iou(first.truth_xyxy, first.detections.xyxy).max(1) > 0.85).all()


@pytest.mark.parametrize(
    ("name", "closest"),
    [("bounce", 0.2), ("cross", 0), ("slow_bounce", 0.2), ("slow_cross", 0), ("converge", 0)],
)
def test_balls_meet_in_one_blob(name, closest):
    frames = list(make_scene(name, 3))
    boxes = to_cxwh(np.array([frame.truth_xyxy for frame in frames]))
    apart = boxes[:, 0, :2] - boxes[:, 1, :2]
    distances = np.linalg.norm(apart, axis=1) / boxes[0, 0, 2]
    assert distances.min() == pytest.approx(closest, abs=1e-9)
    assert len(frames[distances.argmin()].detections) == 1
    assert (apart[0] @ apart[-1] > 0) == ("bounce" in name)


def test_the_decoy_leaves_its_object_and_vanishes():
    scene = make_scene("distracter", 0)
    assert [len(scene.frame(index).detections) for index in (2, 7, 8)] == [7, 8, 7]


def test_the_decoy_differs_from_its_object_by_a_mark():
    scene, middles = make_scene("distracter", 0), []
    for frame in map(scene.frame, (0, 2, 8)):
        x, y = to_cxwh(frame.truth_xyxy)[0, :2].astype(int)
        middles.append(frame.image[y - 3, x].min() > 200)
    assert middles == [True, False, True]


def two_objects(length):
    boxes = np.array([[0.0, 0, 10, 10], [50, 0, 60, 10]])
    ids = np.array([1, 2])
    return [SceneFrame(index / 10, None, Detections(boxes), ids, boxes) for index in range(length)]


def answer(**lefts):
    """Track `a` has id 1, `b` id 2, and so on."""
    ids = np.array([ord(name) - ord("a") + 1 for name in lefts], int)
    return Tracks(ids=ids, xyxy=np.reshape([[x, 0, x + 10, 10] for x in lefts.values()], (-1, 4)))


@pytest.mark.parametrize(
    ("last", "lost", "one_each"),
    [
        (answer(a=1, b=49), 0, True),
        (answer(a=50, b=0), 2, True),
        (answer(a=0, b=1), 1, False),
        (answer(a=0, c=50), 1, True),
        (answer(), 2, False),
    ],
)
def test_swaps_and_coalescence_are_told_apart(last, lost, one_each):
    frames = two_objects(2)
    assert measures.identities_lost(frames, [answer(a=0, b=50), last]) == lost
    assert measures.one_track_each(frames[-1], last) == one_each


def test_a_track_that_comes_back_has_recovered_but_not_succeeded():
    scores = measures.follow_scores(two_objects(3), [answer(a=0), answer(a=20), answer(a=5)], 1)
    assert scores == (False, True, 0.75, 0.75)


def test_uniqueness_counts_distinct_particles():
    assert measures.uniqueness(np.array([[1, 2], [1, 2], [1, 3], [1, 2]])) == 0.5


def test_error_rates_count_frames_and_late_entries():
    answers = [answer(a=0)] * 4 + [answer(a=0, b=50)] * 4 + [answer(a=50, b=0)] * 2
    assert measures.error_rates(two_objects(10), answers) == (0.3, 0.5, 0.2)


def test_a_track_that_outlasts_its_object_is_a_delay_error():
    nothing = np.empty((0, 4))
    frames = two_objects(2)
    frames += [
        SceneFrame(i / 10, None, Detections(), np.empty(0, int), nothing) for i in range(2, 8)
    ]
    assert measures.error_rates(frames, [answer(a=0, b=50)] * 2 + [answer(a=0)] * 6).delay == 0.25
