"""What every filter must do, whatever its method."""

import copy

import cv2
import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.arrays.boxes import iou
from mot_tracker.filters import FILTERS

RATE = 20
GROUND = cv2.resize(np.random.default_rng(0).integers(70, 110, (15, 20, 3), np.uint8), (320, 240))
COATS = [
    cv2.resize(np.clip(colour + grain, 0, 255).astype(np.uint8), (30, 30))
    for colour, grain in zip(
        [(40, 40, 210), (210, 150, 30)],
        np.random.default_rng(1).integers(-40, 40, (2, 6, 6, 1)),
        strict=True,
    )
]


@pytest.fixture(params=FILTERS)
def tracker(request):
    return Tracker(request.param, seed=0)


def box(x, y, width=30, height=30):
    return [x, y, x + width, y + height]


def picture(boxes):
    image = GROUND.copy()
    for (left, top, right, bottom), coat in zip(boxes, COATS, strict=False):
        image[top:bottom, left:right] = coat
    return image


def walkers(index):
    return [box(20 + 3 * index, 40 + index), box(260 - 2 * index, 170)]


def run(tracker, frames, rate=RATE, labels=None):
    return [
        tracker.update(index / rate, Detections(boxes, labels=labels))
        for index, boxes in enumerate(frames)
    ]


def ids_on(tracks, boxes, least=0.5):
    overlaps = iou(np.array(boxes, float), tracks.xyxy)
    assert len(tracks) and (overlaps.max(1) > least).all(), f"{tracks.xyxy} is not on {boxes}"
    return tracks.ids[overlaps.argmax(1)].tolist()


def all_ids(answers):
    return {int(i) for tracks in answers for i in tracks.ids}


@pytest.mark.parametrize("source", ["detections", "images", "both", "grey", "slow detector"])
def test_two_walkers_are_followed(tracker, source):
    for index in range(20):
        boxes = walkers(index)
        detect = {"images": index == 0, "slow detector": index % 5 == 0}.get(source, True)
        image = None if source == "detections" else picture(boxes)
        if source == "grey":
            image = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
        tracks = tracker.update(index / RATE, Detections(boxes) if detect else None, image)
        assert len(tracks) == 2
        assert ids_on(tracks, boxes) == [1, 2]
    assert tracks.velocities == pytest.approx(RATE * np.array([[3, 1], [-2, 0]]), abs=RATE)
    assert (np.linalg.eigvalsh(tracks.covariances) >= 0).all()


def test_a_track_ends_in_silence_and_its_id_is_not_reused(tracker):
    answers = run(tracker, [[box(50, 50)], *[[]] * 100, *[[box(50, 50)]] * 4], rate=10)
    assert answers[0].ids.tolist() == [1]
    assert not all_ids(answers[20:101])
    assert answers[-1].ids.tolist() == [2]


def test_a_small_fast_box_at_8_hz_keeps_one_id(tracker):
    frames = [[box(40 * index, 100)] for index in range(15)]
    answers = run(tracker, frames, rate=8)
    assert all_ids(answers) == {1}
    assert ids_on(answers[-1], frames[-1]) == [1]


def test_a_box_passes_over_a_still_one(tracker):
    frames = [[box(40 + 5 * index, 100), box(120, 100)] for index in range(32)]
    answers = run(tracker, frames)
    assert all_ids(answers) == {1, 2}
    assert ids_on(answers[-1], frames[-1]) == [1, 2]


def test_a_short_run_of_misses_keeps_the_id(tracker):
    frames = [[] if 12 <= index < 18 else [box(40 + 4 * index, 100)] for index in range(24)]
    answers = run(tracker, frames)
    assert all_ids(answers) == {1}
    assert ids_on(answers[-1], frames[-1]) == [1]


def test_prediction_goes_by_the_real_gap(tracker):
    for stamp in np.cumsum([0] + [0.033] * 8 + [0.033, 0.033, 0.4] * 2):
        boxes = [box(150 * stamp, 100)]
        assert ids_on(tracker.update(stamp, Detections(boxes)), boxes) == [1]


def test_repeated_and_late_stamps_do_no_harm(tracker):
    for index in [0, 1, 2, 2, 3, 5, 4, 6, 7, 8]:
        tracks = tracker.update(index / RATE, Detections(walkers(index)), picture(walkers(index)))
    assert len(tracks) == 2
    assert ids_on(tracks, walkers(8)) == [1, 2]


def test_targets_come_and_go(tracker):
    frames = [
        [box(20 + 2 * index, 40)] * (index < 10) + [box(200, 150 - index)] * (index >= 5)
        for index in range(25)
    ]
    answers = run(tracker, frames, rate=10)
    assert ids_on(answers[9], frames[9]) == [1, 2]
    assert answers[-1].ids.tolist() == [2]


@pytest.mark.parametrize(
    ("labels", "expected"),
    [(["truck", "car", "truck"], "truck"), (["person"] + ["car"] * 4, "car")],
)
def test_labels_are_voted_on(tracker, labels, expected):
    for index, label in enumerate(labels):
        tracks = tracker.update(index / RATE, Detections([box(50 + index, 50)], labels=[label]))
        assert tracks.ids.tolist() == [1]
    assert tracks.labels == (expected,)


def test_a_person_and_a_car_of_like_size_do_not_swap(tracker):
    # They meet and turn back, so motion alone would exchange them.
    frames = [[box(100 - 4 * abs(i), 100), box(100 + 4 * abs(i), 100)] for i in range(-12, 13)]
    tracks = run(tracker, frames, labels=["person", "car"])[-1]
    assert ids_on(tracks, frames[-1]) == [1, 2]
    assert tracks.labels == ("person", "car")


def test_bad_boxes_are_dropped_and_the_rest_tracked(tracker):
    bad = [box(9, 9, 0), box(9, 9, -5), box(np.nan, 9), [0, 0, np.inf, 9]]
    answers = run(tracker, [[*bad, box(100 + index, 100)] for index in range(4)])
    assert [tracks.ids.tolist() for tracks in answers] == [[1]] * 4


def test_scores_of_zero_are_certain(tracker):
    for index in range(4):
        tracks = tracker.update(index / RATE, Detections(walkers(index), scores=[0, 0]))
        assert ids_on(tracks, walkers(index)) == [1, 2]


def test_boxes_outside_the_image_are_tracked(tracker):
    for index in range(8):
        boxes = [box(-15, 50 + index), box(400 + 2 * index, -100)]
        assert ids_on(tracker.update(index / RATE, Detections(boxes), GROUND), boxes) == [1, 2]


def test_a_pile_of_identical_boxes_gives_finite_tracks(tracker):
    for index in range(3):
        detections = None if index == 1 else Detections([box(100, 100)] * 12)
        tracks = tracker.update(index / RATE, detections, picture([box(100, 100)]))
        assert len(set(tracks.ids)) == len(tracks) > 0
        assert np.isfinite(tracks.xyxy).all()


def test_a_copy_and_a_rerun_give_the_same_tracks(tracker):
    def feed(to, indices):
        for index in indices:
            boxes = [box(100 + 3 * index, 100), box(150 - 3 * index, 104)]
            tracks = to.update(
                index / RATE, None if index % 2 else Detections(boxes), picture(boxes)
            )
        return tracks.xyxy

    feed(tracker, range(5))
    snapshot = copy.deepcopy(tracker)
    expected = feed(tracker, range(5, 8))
    snapshot.explain()
    assert np.array_equal(feed(snapshot, range(5, 8)), expected)
    tracker.reset()
    assert np.array_equal(feed(tracker, range(8)), expected)


@pytest.mark.parametrize("name", FILTERS)
def test_a_filter_takes_over_running_tracks(name):
    other = Tracker("kalman")
    for index in range(10):
        if index == 5:
            other.configure({"filter": name})
        tracks = other.update(index / RATE, Detections(walkers(index)), picture(walkers(index)))
        assert ids_on(tracks, walkers(index)) == [1, 2]


def test_an_explanation_is_about_the_tracks_on_show(tracker):
    assert not len(tracker.explain().particles)
    tracks = run(tracker, [walkers(index) for index in range(4)])[-1]
    explanation = tracker.explain()
    assert {*explanation.particle_ids, *explanation.notes} <= set(tracks.ids)
    assert explanation.particles.shape == (len(explanation.particle_ids), 2)
    assert explanation.links.shape[1:] == (2, 2)
