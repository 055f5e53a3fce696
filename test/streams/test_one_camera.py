"""Two cameras on one tracker's topics."""

from mot_tracker.streams.one_camera import CameraChanges, OneCamera
from mot_tracker.streams.pairing_steps import Problems


def admitted(messages):
    """Of (topic, frame), 20 ms apart, those that are used."""
    camera = OneCamera(Problems().report)
    return [m for n, m in enumerate(messages) if camera.admits(*m, n / 50, timeout=1.5)]


def test_the_first_camera_is_kept_with_its_calibration(caplog):
    left, right = (
        [(topic, frame) for topic in ("image", "detections", "camera_info", "follow")]
        for frame in ("left", "right")
    )
    assert admitted(30 * (left + right)) == 30 * left
    assert "'left' and 'right'" in caplog.text


def test_both_topics_settle_on_one_camera():
    messages = [("image", "a"), ("detections", "b"), ("image", "b"), ("detections", "a")]
    assert admitted(10 * messages)[1:] == 10 * [("detections", "b"), ("image", "b")]


def test_topics_may_name_one_camera_differently_or_not_at_all():
    messages = 9 * [("image", "a"), ("detections", "net"), ("detections", ""), ("depth", "ir")]
    assert admitted(messages) == messages


def test_a_camera_that_stops_hands_over_at_once_unless_the_two_ran_together():
    a, b = [("detections", "a")], [("detections", "b")]
    assert len(admitted(9 * a + 100 * b)) >= 104
    assert admitted(9 * (a + b) + 20 * b + a) == 10 * a
    assert admitted(9 * (a + b) + 100 * b)[-20:] == 20 * b


def test_the_detectors_frame_says_when_the_camera_changes():
    changes = CameraChanges()
    messages = [("a", False), ("b", False), ("n", True), ("c", False), ("", True), ("m", True)]
    assert [changes.is_new(*m) for m in messages] == [False, True, False, False, False, True]
