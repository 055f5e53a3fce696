"""The facade: time, input checks and settings at run time."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.tracker import change_camera
from mot_tracker.values import MAX_BOXES

BOX = np.array([100.0, 100, 140, 180])
HD = np.zeros((720, 1280, 3), np.uint8)


def walk(tracker, start=0.0, frames=60):
    """The boxes that `tracker` gives for one that moves 60 pixels a second."""
    steps = (Detections(BOX + 2 * i * np.array([1, 0, 1, 0])) for i in range(frames))
    return np.array([tracker.update(start + i / 30, step).xyxy for i, step in enumerate(steps)])


def test_the_first_detections_start_tracks_at_once():
    tracks = Tracker().update(5.0, Detections([BOX, BOX + 200], [0.9, 0.4], ["cat", 7]))
    assert tracks.ids.tolist() == [1, 2]
    assert tracks.labels == ("cat", "7")
    assert tracks.scores.tolist() == [0.9, 0.4]
    assert np.allclose(tracks.xyxy, [BOX, BOX + 200])
    assert (np.linalg.eigvalsh(tracks.covariances) > 0).all()


def test_velocity_is_in_pixels_a_second():
    tracker = Tracker()
    walk(tracker)
    assert tracker.update(2.0).velocities[0] == pytest.approx([60, 0], abs=3)


def test_stamps_near_the_present_give_the_same_tracks_as_stamps_near_zero():
    assert np.array_equal(walk(Tracker(), 1.7e9), walk(Tracker()))


def test_a_looped_bag_resets_the_tracker_and_says_so(caplog):
    tracker = Tracker()
    assert np.array_equal(walk(tracker, 100), walk(tracker, 100))
    assert tracker.counts["resets"] == 1
    assert "jumped back" in caplog.text


def test_reset_gives_a_new_tracker_and_the_seed_matters():
    tracker = Tracker(seed=3)
    first = walk(tracker)
    tracker.reset()
    assert np.array_equal(walk(tracker), first)
    assert not np.array_equal(walk(Tracker(seed=4)), first)


@pytest.mark.parametrize("name", ["simm", "ddmcmc"])
def test_another_camera_gets_other_ids(name):
    tracker = Tracker(name)
    walk(tracker, frames=10)
    change_camera(tracker)
    walk(tracker, frames=10)
    assert tracker.update(10 / 30).ids.tolist() == [2]


def test_a_long_pause_ends_the_tracks():
    tracker = Tracker()
    tracker.update(0.0, Detections(BOX))
    assert tracker.update(60.0, Detections(BOX)).ids.tolist() == [2]


@pytest.mark.parametrize("score", [0.4, 0.5, 0.9])
def test_a_steady_detection_gets_one_id_whatever_its_score(score):
    tracker = Tracker()
    tracker.update(0.0, Detections())
    ids = [
        tracker.update(i / 10, Detections(BOX + [8 * i, 0, 8 * i, 0], [score])).ids.tolist()
        for i in range(1, 30)
    ]
    assert ids[10:] == [[1]] * 19


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((float("nan"),), "finite"),
        ((9.0, [BOX]), "must be Detections"),
        ((9.0, Detections(np.tile(BOX, (MAX_BOXES + 1, 1)))), f"limit of {MAX_BOXES}"),
        ((9.0, None, np.zeros((4, 4))), "uint8"),
        ((9.0, None, np.zeros((4, 4, 4), np.uint8)), "grey"),
        ((9.0, None, np.broadcast_to(np.uint8(0), (9000, 9000))), "over the limit"),
    ],
)
def test_refused_input_leaves_the_tracker_as_it_was(arguments, message):
    tracker, untouched = Tracker(), Tracker()
    walk(tracker), walk(untouched)
    with pytest.raises(ValueError, match=message):
        tracker.update(*arguments)
    assert np.array_equal(tracker.update(2.0).xyxy, untouched.update(2.0).xyxy)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(([[1, 2, 3]],), "shape"), (([BOX], [1, 1]), "2 scores"), (([["a"] * 4],), "numbers")],
)
def test_malformed_detections_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Detections(*arguments)


def test_scores_that_are_not_probabilities_are_warned_of_and_can_be_mapped(caplog):
    found = Detections([BOX, BOX + 200], [139.0, -0.5])
    Tracker().update(0.0, found)
    assert "detections.score_high" in caplog.text
    tracker = Tracker(settings={"detections.score_low": -1, "detections.score_high": 199})
    assert tracker.update(0.0, found).scores.tolist() == [0.7]


@pytest.mark.parametrize(
    ("coordinates", "box"),
    [
        ("normalized", [0.25, 0.25, 0.5, 0.5]),
        ("stretched", [160, 160, 320, 320]),
        ("letterboxed", [160, 230, 320, 320]),
        ("letterboxed_top_left", [160, 90, 320, 180]),
    ],
)
@pytest.mark.parametrize(("image", "size"), [(HD, [0, 0]), (None, [1280, 720])])
def test_boxes_are_mapped_to_the_image(coordinates, box, image, size):
    settings = {"detections.coordinates": coordinates, "detections.image_size": size}
    tracks = Tracker(settings=settings).update(0.0, Detections(box), image)
    assert np.allclose(tracks.xyxy, [[320, 180, 640, 360]])


@pytest.mark.parametrize(
    ("box", "warned"),
    [([0.1, 0.1, 0.3, 0.4], True), ([100, 100, 600, 500], True), ([900, 100, 1000, 300], False)],
)
def test_boxes_of_a_likely_wrong_scale_are_warned_of(box, warned, caplog):
    tracker = Tracker("kalman")
    for index in range(30):
        tracker.update(index / 30, Detections([box] * 10), HD)
    assert ("detections.coordinates" in caplog.text) == warned


def test_only_the_listed_classes_are_tracked():
    tracker = Tracker(settings={"detections.classes": ["dog"]})
    assert tracker.update(0.0, Detections([BOX, BOX + 99], labels=["cat", "dog"])).labels == (
        "dog",
    )


def test_tracks_follow_a_change_of_image_size():
    tracker = Tracker()
    tracker.update(0.0, Detections(BOX), HD)
    tracks = tracker.update(0.1, Detections(BOX / 2), HD[::2, ::2])
    assert tracks.ids.tolist() == [1]
    assert np.allclose(tracks.xyxy, BOX / 2, atol=1)


def test_a_refused_change_of_settings_changes_nothing():
    tracker = Tracker()
    with pytest.raises(ValueError, match="tracks.memory"):
        tracker.configure({"filter": "kalman", "tracks.memory": -1})
    assert np.array_equal(walk(tracker), walk(Tracker()))


@pytest.mark.slow
def test_nothing_is_left_of_many_short_tracks():
    tracker, rng, sizes = Tracker("kalman"), np.random.default_rng(0), []
    corners = 100.0 * np.mgrid[:25, :20].reshape(2, -1).T
    for index in range(200):
        moved = corners + 3000 * (index % 5) + rng.random(2)
        tracks = tracker.update(2.5 * index, Detections(np.hstack([moved, moved + 20])))
        if index in (20, 199):
            sizes.append(len(pickle.dumps(tracker)))
    assert tracks.ids.max() == 100_000
    assert sizes[1] < 1.01 * sizes[0]


def test_the_library_and_the_command_line_import_no_ros():
    code = "import sys, mot_tracker.cli; mot_tracker.Tracker(); print('rclpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
