"""`configure` changes only what it names, and no setting's default is a switch."""

import itertools

import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.evaluation.scenes import make_scene
from mot_tracker.filters import FILTERS

HARMLESS = [
    {"tracks.long_memory": 45.0},
    {"pca.noise": 9.0, "foreground.threshold": 5.0},
    {"world.heights": ["giraffe=5"], "detections.ignore": [-20, -20, -10, -10]},
]


@pytest.fixture(scope="module")
def patrol():
    return list(itertools.islice(make_scene("patrol"), 36))


def box(x, y=100):
    return [x, y, x + 40, y + 90]


@pytest.mark.parametrize("name", FILTERS)
def test_harmless_changes_leave_the_tracks_as_they_would_have_been(patrol, name):
    plain, changed, changes = Tracker(name), Tracker(name), itertools.cycle(HARMLESS)
    for index, frame in enumerate(patrol):
        if index % 7 == 6:
            changed.configure(next(changes))
        found = None if index % 3 else frame.detections
        expected, tracks = (
            tracker.update(frame.stamp, found, frame.image, frame.viewpoint)
            for tracker in (plain, changed)
        )
        for field in ("ids", "xyxy", "velocities", "positions", "ages"):
            np.testing.assert_array_equal(getattr(tracks, field), getattr(expected, field))
    assert len(tracks) > 0
    assert changed.learned() == plain.learned()


@pytest.mark.parametrize(
    ("first", "second"), [*itertools.pairwise([*FILTERS, "simm"]), ("ddmcmc", "ddmcmc")]
)
def test_shown_and_lost_tracks_and_all_frames_outlast_a_change_of_filter(first, second):
    tracker, settled = Tracker(first), []
    for index in range(60):
        if index == 35:
            learned = tracker.learned()
            tracker.configure({"filter": second, "ddmcmc.track_weight": 80.0})
            assert tracker.learned() == learned
        boxes = [box(50 + 2 * index)] + [box(400 - index, 300)] * (not 20 <= index < 42)
        tracks = tracker.update(index / 15, Detections(boxes + [box(700)] * (index > 50)))
        settled += tracker.settled
    assert tracks.ids.tolist() == [1, 2, 3]
    assert tracks.detection_index.tolist() == [0, 1, 2]
    assert tracks.ages[:2] == pytest.approx(59 / 15, abs=0.01)
    assert [one.stamp for one in settled + tracker.flush()] == [k / 15 for k in range(60)]


@pytest.mark.parametrize("change", [{"tracks.memory": 6.0}, {"filter": "dps"}, {"seed": 4}])
def test_a_followed_track_goes_on_beside_a_detector_that_does_not_see_it(change):
    tracker = Tracker()
    for index, frame in enumerate(itertools.islice(make_scene("cross"), 24)):
        tracks = tracker.update(frame.stamp, Detections(frame.truth_xyxy[:1]), frame.image)
        if index == 2:
            tracker.follow(Detections(frame.truth_xyxy[1:]))
        if index == 10:
            tracker.configure(change)
    assert tracks.ids.tolist() == [1, 2]
    np.testing.assert_allclose(tracks.xyxy, frame.truth_xyxy, atol=4)


def test_lost_tracks_and_what_was_learned_outlast_a_change_of_image_size():
    tracker = Tracker()
    for index in range(50):
        scale = 1 if index < 30 else 0.5
        boxes = [box(50 + 2 * index)] + [box(400 - index, 300)] * (not 20 <= index < 35)
        image = np.zeros((int(480 * scale), int(640 * scale)), np.uint8)
        before = tracker.learned()["motion.detection_noise"]
        tracks = tracker.update(index / 15, Detections(scale * np.array(boxes)), image)
        if index == 30:
            assert tracker.learned()["motion.detection_noise"] < 1.1 * before < 0.045  # from 0.053
    assert tracks.ids.tolist() == [1, 2]
    np.testing.assert_allclose(tracks.xyxy, 0.5 * np.array(boxes), atol=1)


def first_shown(score, settings):
    """The number of detections that a walker takes to get an id."""
    tracker = Tracker("kalman", settings=settings)
    tracker.update(0, Detections())
    for index in range(1, 60):
        if len(tracker.update(index / 10, Detections([box(6 * index)], [score]))):
            return index
    return None


@pytest.mark.parametrize("score", [0.25, 0.55, 0.95])
@pytest.mark.parametrize(
    ("name", "value"),
    [("association.min_score", 0.2), ("tracks.birth_score", 0.3), ("tracks.confirmation", 0.7)],
)
def test_a_small_change_of_a_threshold_is_a_small_change_of_behaviour(name, value, score):
    usual = first_shown(score, {})
    for nearby in (value - 0.005, value + 0.005):
        assert first_shown(score, {name: nearby}) == pytest.approx(usual, abs=1)


def test_a_higher_confirmation_takes_more_detections():
    waits = [first_shown(0.95, {"tracks.confirmation": value}) for value in (0.7, 2.0, 4.0)]
    assert waits == [1, 2, 6]
