"""Stamps as robots really send them."""

import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rosgraph_msgs.msg import Clock
from walker import box, boxes, ids, picture, seen, stamps, walk

from mot_tracker import Detections
from mot_tracker.ros.conversion import new_message
from mot_tracker.ros.topics import DEBUG_IMAGE, DETECTIONS, IMAGE
from mot_tracker.streams.encodings import decode_image
from mot_tracker.streams.messages import boxes_message
from tools.probe import header


def in_real_time(probe, frames, rate=20):
    """Yield each frame's seconds when it is due."""
    probe.advertise(IMAGE)
    probe.advertise(DETECTIONS)
    began = time.monotonic()
    for n in range(frames):
        probe.spin_until(began + n / rate)
        yield n / rate


def test_a_looped_bag_resets_the_tracker_and_tracks_alike(probe):
    first, second, third = (walk(probe, range(25), images=True) for _ in range(3))
    for again in (second, third):
        assert [ids(a) for a in again] == [ids(a) for a in first]
        assert boxes(again[-1]) == pytest.approx(boxes(first[-1]), abs=1)
    probe.diagnostics(lambda report: report["resets"] == "2")
    assert "time jumped back" in probe.tracker.log


def test_a_late_or_repeated_stamp_changes_nothing(probe):
    order = [0, 1, 2, 3, 5, 4, 6, 6, 7, 8]
    answers = walk(probe, order, images=True)
    assert stamps(answers) == [round(100 + n / 10, 4) for n in order]
    assert all(ids(answer) == ["1"] for answer in answers)
    assert boxes(answers[-1])[0] == pytest.approx(box(0.8), abs=4)
    assert probe.diagnostics()["resets"] == "0"


def test_prediction_spans_the_real_gap(probe):
    moments = np.cumsum([0.033] * 8 + [0.033, 0.033, 0.4] * 3)
    answers = [probe.ask(100 + t, seen(3 * t)) for t in moments]  # 72 px in a long gap
    assert all(ids(answer) == ["1"] for answer in answers)


def test_todays_stamps_track_as_small_ones_do(start):
    early, late = (walk(start(), range(12), origin, images=True) for origin in (1.0, 1.7e9))
    assert np.array([boxes(a) for a in late]) == pytest.approx(np.array([boxes(a) for a in early]))


@pytest.mark.parametrize("unstamped", [("image",), ("detections",), ("image", "detections")])
def test_stamp_zero_falls_back_on_the_arrival_time(probe, unstamped):
    for t in in_real_time(probe, 20):
        probe.send(0 if "image" in unstamped else 100 + t, image=picture(t))
        probe.send(0 if "detections" in unstamped else 100 + t, seen(t))
    probe.wait_for(lambda: len(probe.answers) >= 20)
    assert ids(probe.answers[19]) == ["1"]
    assert boxes(probe.answers[19])[0] == pytest.approx(box(t), abs=8)
    assert "has stamp 0" in probe.tracker.log
    assert probe.diagnostics()["resets"] == "0"


def test_clocks_that_never_meet_leave_tracking_to_the_detections(probe):
    for t in in_real_time(probe, 25):
        probe.send(5000 + t, image=picture(t))
        probe.send(100 + t, seen(t))
    probe.wait_for(lambda: len(probe.answers) >= 25)
    assert all(ids(answer) == ["1"] for answer in probe.answers[:25])
    cause = probe.diagnostics(lambda r: "clock_mismatches cause" in r)["clock_mismatches cause"]
    assert float(cause.split()[3]) == pytest.approx(4900, abs=2)
    assert "ahead of detection stamps" in probe.tracker.log


def test_late_detections_meet_the_image_of_their_own_stamp(probe):
    drawn = []
    probe.listen(DEBUG_IMAGE, lambda message: drawn.append(int(decode_image(message)[-1, -1, 0])))
    for n in range(32):
        numbered = picture(n / 30)
        numbered[-1, -1] = n
        probe.send(100 + n / 30, image=numbered)
        if n >= 12:
            probe.ask(100 + (n - 12) / 30, seen((n - 12) / 30))
        probe.spin(0.02)
    probe.wait_for(lambda: len(drawn) >= 20)
    assert drawn[:20] == list(range(20))


def test_answering_each_image_does_not_wait_for_a_late_detector(start):
    probe = start({"output": "images"})
    probe.advertise(DETECTIONS)
    for n in range(30):
        answer = probe.ask(100 + n / 20, image=picture(n / 20))
        if n >= 4 and n % 5 == 4:
            probe.send(100 + (n - 4) / 20, seen((n - 4) / 20))
            probe.spin(0.05)
    assert stamps(probe.answers) == [round(100 + n / 20, 4) for n in range(30)]
    assert ids(answer) == ["1"]
    assert boxes(answer)[0] == pytest.approx(box(29 / 20), abs=6)


def test_tracking_goes_on_when_either_topic_stops_and_it_is_named(start):
    probe = start({"pairing.timeout": 0.5})
    walk(probe, range(5), images=True)
    frame = iter(range(5, 400))

    def go_on(silent, send):
        def is_named(report):
            return report["silent topics"] == silent

        for _ in range(15):
            send(next(frame) / 10)
            probe.spin(0.1)
        timer = probe.node.create_timer(0.1, lambda: send(next(frame) / 10))
        report = probe.diagnostics(is_named)
        probe.node.destroy_timer(timer)
        assert report["level"] == DiagnosticStatus.WARN
        assert silent in report["message"]

    go_on("image", lambda t: probe.send(100 + t, seen(0.4)))
    assert ids(probe.answers[-1]) == ["1"]
    answered = len(probe.answers)
    go_on("detections", lambda t: probe.send(100 + t, image=picture(0.4)))
    assert len(probe.answers) > answered + 2
    assert ids(probe.answers[answered + 2]) == ["1"]


def test_every_array_of_a_burst_is_answered_and_a_later_box_is_a_new_track(probe):
    probe.send(100, seen(0))
    for n in range(1, 101):
        probe.send(100 + n / 10, Detections())
    probe.wait_for(lambda: len(probe.answers) == 101)
    again = [probe.ask(110.1 + n / 10, seen(0)) for n in range(5)]
    assert stamps(probe.answers[:101]) == [round(100 + n / 10, 4) for n in range(101)]
    assert (ids(probe.answers[0]), ids(probe.answers[100]), ids(again[-1])) == (["1"], [], ["2"])


def test_a_slow_filter_drops_old_frames_and_answers_the_newest(start):
    probe = start({"simm.particles": 10_000, "pairing.max_backlog": 0.1})
    heap = Detections([[20 + 8 * n, 100, 60 + 8 * n, 140] for n in range(12)])
    for t in in_real_time(probe, 200, rate=200):
        probe.send(100 + t, heap, picture(0))
    probe.wait_for(lambda: len(probe.answers) >= 200)
    assert stamps(probe.answers[:200]) == [round(100 + n / 200, 4) for n in range(200)]
    assert len(ids(probe.answers[199])) >= 10
    report = probe.diagnostics(lambda report: int(report["images_dropped"]) > 0)
    assert 0 < int(report["detections_skipped"]) < 200


def test_simulated_time_stamps_the_reports_and_standing_still_stops_nothing(start):
    probe = start({"use_sim_time": True})
    assert ids(walk(probe, [0])[0]) == ["1"]
    publisher = probe.node.create_publisher(Clock, "/clock", 1)
    probe.node.create_timer(0.05, lambda: publisher.publish(Clock(clock=header(100.35).stamp)))
    probe.diagnostics(lambda report: report["header"].stamp.sec == 100)
    probe.node.create_timer(0.1, lambda: probe.send(100.1, seen(0.1)))
    age = probe.diagnostics(lambda report: "stamp age (ms)" in report)["stamp age (ms)"]
    assert float(age) == pytest.approx(250, abs=1)


def test_two_cameras_on_one_topic_share_no_id_and_are_named(start):
    probe = start({"pairing.timeout": 1.0})

    def send(frame, n):
        found = boxes_message(new_message, header(100 + n / 10), seen(n / 10))
        found.header.frame_id = frame
        probe.publish(DETECTIONS, found)

    for n in range(10):
        send("front", n)
        send("rear", n)
    report = probe.diagnostics(lambda report: report["second_camera"] == "10")
    assert report["level"] == DiagnosticStatus.WARN
    assert "'front' and 'rear'" in report["message"]
    assert "'front' and 'rear'" in probe.tracker.log
    probe.spin(1.1)
    for n in range(10, 15):
        send("rear", n)
    probe.wait_for(lambda: len(probe.answers) == 15)
    answered = [(answer.header.frame_id, ids(answer)) for answer in probe.answers]
    assert answered == 10 * [("front", ["1"])] + 5 * [("rear", ["2"])]
