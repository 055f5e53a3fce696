"""Stamps as they really come: the clock's gaps, and the ids that a tracker then gives."""

import itertools

import numpy as np
import pytest

from mot_tracker import Detections, Tracker
from mot_tracker.clock import Clock

RATE, FRAMES, ODD = 20, 90, 50
EVEN = np.arange(FRAMES) / RATE


def carts(time, speed=200.0):
    """Four carts in two lanes, each moving a sixth of its length in a frame."""
    corners = np.array([(40 + 160 * n + speed * time, 60 + 90 * (n % 2)) for n in range(4)])
    return np.hstack([corners, corners + (60, 40)])


def play(stamps, times=EVEN, speed=200.0, seed=0):
    """The tracker, and its answers for frames that were taken at `times`."""
    rng, tracker = np.random.default_rng(seed), Tracker()
    scans = (Detections(carts(time, speed) + rng.normal(0, 0.8, (4, 4))) for time in times)
    return tracker, [tracker.update(*update) for update in zip(stamps, scans, strict=True)]


def assert_ids_hold(answers):
    for frame, tracks in enumerate(answers):
        assert (frame, tracks.ids.tolist()) == (frame, [1, 2, 3, 4])
        assert tracks.detection_index.tolist() == [0, 1, 2, 3]


def gaps(stamps):
    clock = Clock()
    return [clock.advance(stamp) for stamp in stamps][1:]


def in_bursts(sizes, spacing):
    """Each burst is stamped when its last frame has been taken."""
    stamps, sizes = [], itertools.cycle(sizes)
    while len(stamps) < FRAMES:
        size = next(sizes)
        arrival = (len(stamps) + size) / RATE
        stamps += [arrival + spacing * k for k in range(size)]
    return stamps[:FRAMES]


@pytest.mark.parametrize(
    "steps",
    [
        [1 / 30],
        [0.001],
        [2.0],
        [0.033, 0.033, 0.4],
        [0.01, 0.01, 0.2],
        [0.05] * 20 + [5.0] + [0.05] * 20 + [600.0],
        [0.002] * 40 + [0.5],
        [0.2] * 30 + [0.02] * 30,
        [0.0, 0.1],
        np.random.default_rng(0).uniform(0.02, 0.9, 100),
    ],
)
def test_real_gaps_are_taken_as_they_are(steps):
    steps = np.resize(steps, 100)
    assert gaps(np.cumsum([1.7e9, *steps])) == pytest.approx(steps, abs=2**-14)


@pytest.mark.parametrize("speed", [0, 30, 200])
@pytest.mark.parametrize("steps", [[0.033, 0.033, 0.4], [0.05, 0.03, 0.2, 0.05, 0.05, 0.7, 0.1]])
def test_a_detector_that_runs_irregularly_is_predicted_by_its_gaps(steps, speed):
    times = np.cumsum([0, *[0.033] * 9, *np.resize(steps, 50)])
    _, answers = play(times, times, speed)
    assert_ids_hold(answers)
    assert [tracks.ages[0] for tracks in answers] == pytest.approx(times, abs=0.005)


@pytest.mark.parametrize("speed", [0, 200])
@pytest.mark.parametrize("pause", [6.0, 600.0])
def test_a_real_pause_passes_in_full(pause, speed):
    times = EVEN + pause * (np.arange(FRAMES) >= ODD)
    tracker, answers = play(times, times, speed)
    assert tracker._clock.time == pytest.approx(times[-1], abs=0.005)
    assert answers[-1].ages.max() < 2.1 or pause < 30
    assert not tracker.counts


@pytest.mark.parametrize("speed", [0, 200])
@pytest.mark.parametrize("offset", [0.3, 0.5, 2, 86400, -0.5, -2, -86400])
def test_one_stray_stamp_changes_no_id(offset, speed):
    tracker, answers = play(1e6 + EVEN + offset * (np.arange(FRAMES) == ODD), speed=speed)
    assert_ids_hold(answers)
    assert answers[-1].velocities[:, 0] == pytest.approx([speed] * 4, abs=10)
    assert not tracker.counts["resets"]


@pytest.mark.parametrize("offset", [0.5, 86400, -20])
def test_the_images_alone_show_a_stray_stamp(offset):
    tracker, texture = Tracker(), np.random.default_rng(0).integers(80, 255, (5, 5), np.uint8)
    for frame in range(40):
        image, left = np.zeros((120, 320), np.uint8), 20 + 5 * frame
        image[40:80, left : left + 40] = texture.repeat(8, 0).repeat(8, 1)
        found = Detections([left, 40, left + 40, 80]) if frame < 10 else None
        tracks = tracker.update(100 + frame / RATE + offset * (frame == 25), found, image)
        assert tracks.ids.tolist() == [1]
        assert tracks.xyxy[0, 0] == pytest.approx(left, abs=5)
    assert tracker.counts["stray_stamps"] == 1


@pytest.mark.parametrize(
    ("sizes", "spacing"),
    [
        ([2], 0.001),
        ([4], 0.002),
        ([4], 0.0),
        ([8], 0.0005),
        ([3, 5, 2, 6, 1, 4], 0.002),
        ([1] * 30 + [6], 0.001),
        ([1] * 20 + [4] * 8, 0.002),
        ([5], 0.008),
        ([20], 0.0),
    ],
)
def test_stamps_in_bursts_change_no_id(sizes, spacing):
    _, answers = play(in_bursts(sizes, spacing))
    assert_ids_hold(answers)
    last_gaps = np.diff([tracks.ages[0] for tracks in answers[-20:]])
    assert last_gaps == pytest.approx(1 / RATE, rel=0.15)


@pytest.mark.parametrize(
    "stamps",
    [
        np.minimum(EVEN, 1.5),
        np.full(FRAMES, 7.0),
        np.where((EVEN > 1) & (EVEN < 3), 1, EVEN),
        np.where(EVEN < 1, EVEN, np.maximum(EVEN - 2, 1)),
        np.where(EVEN < 2, 0, EVEN),
        np.maximum(EVEN, 2),
    ],
    ids=["sticks", "always", "catches up", "goes on", "starts late", "starts from there"],
)
def test_a_stamp_that_stands_still_changes_no_id_and_is_warned_of(stamps, caplog):
    assert_ids_hold(play(stamps)[1])
    assert caplog.text.count("stands still") == 1


def test_a_stream_that_begins_with_a_burst_gives_true_velocities():
    _, answers = play(in_bursts([8], 0.002))
    assert answers[-1].velocities[:, 0] == pytest.approx([200] * 4, rel=0.05)


def test_a_clock_that_is_set_back_a_little_goes_on_from_there():
    assert_ids_hold(play(EVEN - 0.8 * (np.arange(FRAMES) >= ODD))[1])


@pytest.mark.parametrize("delay", [0.0, 0.001])
def test_boxes_that_follow_their_image_are_of_the_same_moment(delay):
    tracker, image = Tracker("kalman"), np.zeros((48, 64), np.uint8)
    for time in EVEN[:30]:
        tracker.update(time, None, image)
        tracks = tracker.update(time + delay, Detections(carts(time)))
        assert tracks.ages == pytest.approx([time] * len(tracks), abs=0.002)
    assert len(tracks) == 4


def test_a_frame_that_is_given_three_times_takes_no_time():
    tracker = Tracker()
    for time in EVEN.repeat(3):
        assert tracker.update(time, Detections(carts(time))).ages == pytest.approx(time, abs=0.005)


@pytest.mark.parametrize(
    ("start", "per_second", "name"),
    [(0, 1e3, "milliseconds"), (1.7e9, 1e3, "milliseconds"), (1.7e9, 1e9, "nanoseconds")],
)
def test_stamps_in_another_unit_are_read_in_it_and_warned_of(start, per_second, name, caplog):
    _, answers = play((start + EVEN) * per_second)
    assert_ids_hold(answers)
    assert answers[-1].velocities[:, 0] == pytest.approx([200] * 4, rel=0.05)
    assert caplog.text.count(name) == 1


@pytest.mark.parametrize(("start", "memory"), [(1.7e9, 4.0), (0.0, 100.0)])
def test_a_time_lapse_stays_in_seconds(start, memory):
    clock = Clock()
    assert [clock.advance(start + 30 * k, memory=memory) for k in range(9)][1:] == [30] * 8


@pytest.mark.parametrize("speed", [0, 200])
@pytest.mark.parametrize("second_start", [0, 10])
def test_a_loop_resets_once_wherever_the_second_pass_starts(second_start, speed):
    times = np.r_[EVEN, EVEN[second_start:]]
    tracker, answers = play(100 + times, times, speed)
    assert tracker.counts["resets"] == 1
    assert_ids_hold(answers)


@pytest.mark.parametrize("spacing", [0.001, 0.005, 0.01])
def test_bursts_with_jitter_are_spread_evenly_after_the_first(spacing):
    jitter = np.random.default_rng(0).uniform(0, spacing / 2, FRAMES)
    _, answers = play(in_bursts([4], spacing) + jitter)
    assert_ids_hold(answers)
    assert np.diff([tracks.ages[0] for tracks in answers[8:]]) == pytest.approx(0.05, rel=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_time_never_goes_back(seed):
    steps = [0, 0, 0.001, 0.002, 0.008, 0.03, 0.03, 0.2, 0.4, 3, 1e5, -0.02, -0.5, -3, -1e5]
    assert min(gaps(np.cumsum(np.random.default_rng(seed).choice(steps, 2000)))) >= 0
