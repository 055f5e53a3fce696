"""The detector's own messages, given back with ids."""

import copy

import pytest
from vision_msgs.msg import ObjectHypothesisWithPose
from walker import box, picture

from mot_tracker import Detections
from mot_tracker.ros.conversion import new_message
from mot_tracker.ros.topics import DETECTIONS, IMAGE, TRACKED_DETECTIONS
from mot_tracker.streams.messages import boxes_message
from tools.probe import header


@pytest.mark.parametrize("output", ["detections", "images"])
def test_a_rotated_box_with_a_pose_and_two_hypotheses_changes_only_its_id(start, output):
    probe = start({"output": output, "detections.classes": ["Fußball"], "pairing.wait": 5})
    echoes, sent = probe.listen(TRACKED_DETECTIONS), []
    probe.advertise(IMAGE)
    for n in range(4):
        found = Detections([[9, 9, 0, 0], box(3), box(n / 10)], None, ["Fußball", "cat", "Fußball"])
        sent.append(message := boxes_message(new_message, header(100 + n / 10), found))
        message.detections[1].id, ball = "a class, as depthai has it", message.detections[2]
        ball.header, ball.bbox.center.theta, second = header(7), 0.3, ObjectHypothesisWithPose()
        second.hypothesis.class_id, second.hypothesis.score = "apple", 0.2
        second.pose.pose.position.z, second.pose.covariance[7] = 4.5, 0.01
        ball.results.insert(0, second)
        probe.send(100 + n / 10, image=picture(n / 10))
        probe.publish(DETECTIONS, message)
        probe.wait_for(lambda: len(echoes) == len(sent), "the echo")
    expected = copy.deepcopy(sent)
    for message in expected:
        message.detections[1].id, message.detections[2].id = "", "1"
    assert echoes == expected
