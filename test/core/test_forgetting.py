"""What was learned in one scene does not harm the next."""

import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.evaluation.scenes import make_scene

FRESH = Tracker().learned()
MOTION = [name for name in FRESH if name.startswith("motion.")]


def play(tracker, start, seconds, boxes, score=0.9):
    """At 10 Hz; `boxes(t, rng)` gives the left and top of each."""
    rng = np.random.default_rng(round(start))
    for t in np.arange(round(10 * seconds)) / 10:
        corners = np.reshape(boxes(t, rng), (-1, 2))
        found = Detections(np.hstack([corners, corners + (40, 90)]), [score] * len(corners))
        tracks = tracker.update(start + t, found)
    return tracks


def parked(t, rng):
    return rng.normal((300, 200), 0.3)


def clutter(t, rng):
    return rng.uniform(0, 900, (2, 2))


def runners(t, rng):
    return [(150 * n + 40 * np.sin(3 * t + n), 500) for n in range(4)]


@pytest.mark.parametrize("detections", [Detections(), None])
def test_all_fades_by_the_clock_though_nothing_is_in_view(detections):
    tracker = Tracker()
    play(tracker, 0, 20, runners)
    assert tracker.learned()["motion.acceleration"] > 1.5 * FRESH["motion.acceleration"]
    for stamp in range(20, 620):
        tracker.update(stamp, detections)
    for name, value in tracker.learned().items():
        assert isinstance(value, str) or value == pytest.approx(FRESH[name], rel=1e-3), name


@pytest.mark.parametrize(("past", "score"), [(parked, 0.9), (clutter, 0.4)])
def test_a_scene_that_does_not_fit_is_learned_as_by_a_new_tracker(past, score):
    used, new = Tracker("kalman"), Tracker("kalman")
    play(used, 0, 60, past, score)
    assert len(play(used, 60, 2, runners)) == len(play(new, 60, 2, runners)) == 4
    for name in (*MOTION, "unexplained detections per second"):
        assert used.learned()[name] == pytest.approx(new.learned()[name], rel=0.05), name


def test_a_short_gap_or_one_newcomer_is_no_other_scene():
    tracker = Tracker("kalman")
    play(tracker, 0, 30, runners)
    rate = tracker.learned()["births per object and second"]
    play(tracker, 30, 1, lambda t, rng: [])
    play(tracker, 31, 1, lambda t, rng: [*runners(31 + t, rng), (900, 100)])
    assert (
        tracker.learned()["births per object and second"]
        < 0.4 * FRESH["births per object and second"]
    )
    assert rate < 0.2 * FRESH["births per object and second"]


def test_one_object_that_stands_makes_a_new_track_less_sure_than_many_do():
    spreads = []
    for count in (1, 8):

        def standing(t, rng, count=count):
            return rng.normal([(100 * n + 50, 50) for n in range(count)], 0.3)

        tracker = Tracker("kalman")
        play(tracker, 0, 20, standing)
        play(tracker, 20, 0.1, lambda t, rng, standing=standing: [*standing(t, rng), (50, 600)])
        spreads.append(tracker._roles.tracks[-1].dynamics.noise_x.acceleration)
    assert spreads[0] > 2 * spreads[1]


@pytest.mark.parametrize(("scene", "bounces"), [("cross", False), ("bounce", True)])
def test_whether_look_alikes_bounce_is_learned(scene, bounces):
    tracker = Tracker()
    for frame in make_scene(scene, 0):
        tracker.update(frame.stamp, frame.detections, frame.image)
    share = tracker.learned()["share of look-alikes that bounce"]
    assert share > 0.6 if bounces else share < 0.4
