"""From Detection3DArray messages to the rounds of a Fusion."""

import math

import numpy as np
import pytest

from mot_tracker import Places
from mot_tracker.bags.definitions import blank_message
from mot_tracker.bags.writer import header_at
from mot_tracker.declare import Settings
from mot_tracker.fusion.settings import FusionSettings
from mot_tracker.streams.axes import OPTICAL_IN_BODY
from mot_tracker.streams.messages import camera_info_message, transform_message
from mot_tracker.streams.places import PLACE_GROUPS, PlaceStream
from mot_tracker.streams.rounds import Rounds


def box_message(stamp, frame, centre=(1.0, 0.0, 5.0), size=(4.0, 1.5, 2.0)):
    message = blank_message("vision_msgs/msg/Detection3DArray")
    box = blank_message("vision_msgs/msg/Detection3D")
    box.results = [blank_message("vision_msgs/msg/ObjectHypothesisWithPose")]
    for vector, values in ((box.bbox.center.position, centre), (box.bbox.size, size)):
        vector.x, vector.y, vector.z = values
    message.header, message.detections = header_at(stamp, frame), [box]
    return message


@pytest.fixture
def stream():
    return PlaceStream(Settings(PLACE_GROUPS, {"world.frame": "odom"}))


def test_a_list_waits_for_its_transform_and_is_turned_upright(stream):
    message = box_message(5, "optical")
    message.detections[0].results[0].pose.covariance = np.diag([1.0, 2, 3, 0, 0, 0]).ravel()
    info = camera_info_message(
        blank_message, message.header, np.array([[50.0, 0, 50], [0, 50, 50], [0, 0, 1]]), (100, 100)
    )
    stream.add_camera_info("a", info)
    stream.add_list("a", message, 0)
    assert stream.release(0.1) == [] and stream.is_waiting
    stream.add_transforms(
        transform_message(blank_message, message.header, "odom", OPTICAL_IN_BODY), True
    )
    ((stamp, lists, is_new),) = stream.release(0.2) + stream.release(0.3)
    places = lists["a"]
    assert (stamp, is_new, places.ids) == (5, True, (None,))
    np.testing.assert_allclose(places.positions, [(5, -1, 0)], atol=1e-9)
    np.testing.assert_allclose(places.covariances[0], np.diag([3, 1, 2]), atol=1e-9)
    assert places.sizes.tolist() == [[4, 2, 1.5]] and places.yaws == pytest.approx(-math.pi / 2)
    assert places.field_of_view.azimuths == pytest.approx((-math.pi / 4, math.pi / 4))


def test_lists_that_cannot_be_used_are_counted_with_their_cause(stream):
    in_pixels = box_message(5, "odom", (320.0, 240.0, 0.0), (50.0, 90.0, 0.01))
    in_pixels.detections[0].results[0].pose.pose.position.z = 3.0
    stream.add_list("oak", in_pixels, 0)
    stream.add_list("lidar", box_message(5, "nowhere"), 0)
    assert stream.release(1) == [] and not stream.is_waiting
    assert "oak: list skipped: it has boxes in pixels" in stream.problems.causes["lists_rejected"]
    assert "no pose of 'nowhere' in 'odom'" in stream.problems.causes["poses_missing"]


def play(arrivals):
    """From (arrival, source, stamp), each answer's time, stamp and sources."""
    rounds, answers = Rounds(FusionSettings()), []
    for now in range(2000):  # ms
        for _, name, stamp in (entry for entry in arrivals if entry[0] == now):
            rounds.add(name, Places(stamp / 1000), now / 1000)
        answers += [
            (now, round(1000 * r.stamp), "".join(r.lists))
            for r in rounds.release(now / 1000)
            if r.is_new
        ]
    return answers


def test_sources_of_one_stamp_share_an_answer_and_one_that_stops_delays_only_one():
    arrivals = [(t, "a", t) for t in range(0, 1000, 100)] + [
        (t + 20, "b", t) for t in range(0, 500, 100)
    ]
    answers = play(arrivals)
    assert [sources for *_, sources in answers] == ["ab"] * 5 + ["a"] * 5
    assert [now - stamp for now, stamp, _ in answers[1:]] == [20] * 4 + [50] + [0] * 4


@pytest.mark.parametrize("offset", [-300, 60_000], ids=["late", "with a wrong clock"])
def test_a_source_that_is_off_neither_delays_nor_moves_the_answers(offset):
    times = range(1000, 1900, 100)
    answers = play([(t, "a", t) for t in times] + [(t + 70, "b", t + offset) for t in times])
    assert [(now, stamp) for now, stamp, _ in answers[1:]] == [(t, t) for t in times[1:]]
