"""What detectors and calibrations leave unsaid about metres."""

import numpy as np
import pytest

from mot_tracker import Tracker
from mot_tracker.bags.definitions import blank_message
from mot_tracker.bags.writer import header_at
from mot_tracker.declare import Settings
from mot_tracker.files.parameters import ALL_GROUPS
from mot_tracker.streams.detectors import DEPTHAI
from mot_tracker.streams.messages import camera_info_message, read_detections
from mot_tracker.streams.metres import MetreStream
from mot_tracker.streams.pairing_steps import Problems, Step, take_step

pytest.importorskip("rosbags")

K, SIZE = [[250.0, 0, 160], [0, 250, 120], [0, 0, 1]], (320, 240)


def depthai(header, x, y, z, y_sign=1):
    """One box of 60 by 160 pixels about a point in the optical frame."""
    message, found = blank_message(DEPTHAI), blank_message("vision_msgs/msg/Detection3D")
    result = blank_message("vision_msgs/msg/ObjectHypothesisWithPose")
    point, centre, size = result.pose.pose.position, found.bbox.center.position, found.bbox.size
    point.x, point.y, point.z = x, y_sign * y, z
    centre.x, centre.y = 160 + 250 * x / z, 120 + 250 * y / z
    size.x, size.y, size.z = 60.0, 160.0, 0.01
    message.header, message.detections, found.results = header, [found], [result]
    return message


def located(metres, problems, times, *place):
    tracker = Tracker("kalman")
    for time in times:
        header = header_at(100 + time)
        step = Step(time, time, header, read_detections(depthai(header, *place), ranged=True))
        found = metres.locate(take_step(tracker, step, problems, metres.observe))
    return found and found[1]


def calibrate(metres):
    metres.add_camera_info(camera_info_message(blank_message, header_at(1), np.array(K), SIZE))


@pytest.mark.parametrize("y_sign", [-1, 1], ids=["v2", "v3"])
@pytest.mark.parametrize("place", [(0.2, 0.25, 3.0), (-0.9, -0.3, 4.0)])
def test_both_releases_of_depthai_give_the_true_place(y_sign, place):
    metres = MetreStream(Settings(ALL_GROUPS))
    calibrate(metres)
    found = located(metres, Problems(), [n / 10 for n in range(10)], *place, y_sign)
    assert found.positions[0] == pytest.approx(place, abs=0.02)


def test_a_ground_without_camera_info_is_explained_once_it_is_overdue(caplog):
    problems = Problems()
    metres = MetreStream(Settings(ALL_GROUPS, {"ground.height": 1.0}), problems=problems)
    assert located(metres, problems, [0, 1], 0, 0.2, 3) is None and not problems.counts
    assert located(metres, problems, [2, 9], 0, 0.2, 3) is None
    assert "no camera_info" in problems.causes["ranges_missing"]
    assert caplog.text.count("no camera_info") == 1
    calibrate(metres)
    assert len(located(metres, problems, [10], 0, 0.2, 3)) == 1
    assert problems.counts["ranges_missing"] == 2
