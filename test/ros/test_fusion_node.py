"""The fusion node over DDS: a camera's tracks and a lidar's detections in a frame of its own."""

import numpy as np
import pytest
from lifecycle_msgs.msg import Transition
from rclpy.qos import DurabilityPolicy
from rviz_rules import on_show, xyz
from std_srvs.srv import Trigger
from vision_msgs.msg import Detection3D, Detection3DArray, ObjectHypothesisWithPose

from mot_tracker.ros import topics
from mot_tracker.ros.conversion import header_at, new_message
from mot_tracker.ros.diagnostics import FUSION_COUNTS
from mot_tracker.streams.messages import transform_message
from tools.ros_processes import NodeProcess

FRONT, LIDAR = (topics.SOURCE._replace(name=name) for name in ("front/tracks_3d", "lidar"))
START = 1_700_000_000_123_456_789  # ns; a float cannot hold it
ROBOT = np.array([10.0, 0, 0])
PEOPLE = np.array([(4.0, 1, 0.9), (13.0, -1, 0.9)])


def listed(frame, frame_id, places, has_ids):
    message = Detection3DArray(header=header_at(START + frame * 10**8, frame_id))
    for number, place in enumerate(places.tolist()):
        one = Detection3D(id=f"a{number}" * has_ids, results=[ObjectHypothesisWithPose()])
        one.results[0].hypothesis.class_id = "person"
        centre, size = one.bbox.center.position, one.bbox.size
        (centre.x, centre.y, centre.z), (size.x, size.y, size.z) = place, (0.5, 0.5, 1.8)
        message.detections.append(one)
    return message


@pytest.mark.slow
def test_two_sources_give_one_list_with_a_target_and_the_silent_one_is_named(start):
    settings = {"sources": [FRONT.name, LIDAR.name], "world.frame": "odom", "pairing.wait": 5}
    probe = start(settings | {"fusion.wait": 0.5, "filter": "kalman"}, node="fusion")
    poses, clouds, markers = map(
        probe.listen, (topics.TARGET_POSE, topics.OBSTACLES, topics.MARKERS)
    )
    pose = np.eye(4)
    pose[:3, 3] = ROBOT
    probe.advertise(topics.TF_STATIC, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    probe.publish(
        topics.TF_STATIC, transform_message(new_message, header_at(0, "base_link"), "odom", pose)
    )
    for source in (FRONT, LIDAR):
        probe.advertise(source)

    def ask(has_lidar=True):
        frame = len(probe.answers)
        probe.publish(FRONT, listed(frame, "odom", PEOPLE, has_ids=True))
        if has_lidar:
            probe.publish(LIDAR, listed(frame, "base_link", PEOPLE - ROBOT, has_ids=False))
        probe.wait_for(lambda: len(probe.answers) > frame)
        assert probe.answers[frame].header == header_at(START + frame * 10**8, "odom")
        return probe.answers[frame].detections

    for _ in range(10):
        objects = ask()
    assert [one.id for one in objects] == ["1", "2"]
    np.testing.assert_allclose(
        [xyz(one.bbox.center.position) for one in objects], PEOPLE, atol=0.05
    )

    probe.wait_for(lambda: ask() and probe.call(Trigger, "lock_nearest").success)
    ask()
    probe.wait_for(lambda: poses and ("target", 0) in on_show(markers[-1:], "odom"))
    assert xyz(poses[-1].pose.position) == pytest.approx(PEOPLE[1], abs=0.05)
    assert clouds[-1].width == 2 * 7 * 7

    def names_only_the_lidar(report):
        assert [one.id for one in ask(has_lidar=False)] == ["1", "2"]
        return report["silent topics"] == "lidar"

    report = probe.diagnostics(names_only_the_lidar)
    assert (report["message"], report["level"]) == ("silent topic: lidar", b"\x01")
    assert {report[kind] for kind in FUSION_COUNTS} == {"0"}
    assert "WARN" not in probe.tracker.log  # a tracker's setting, as under /**, is no slip

    for transition in (Transition.TRANSITION_DEACTIVATE, Transition.TRANSITION_CLEANUP):
        assert probe.change_state(transition)
    assert probe.get("target.id") == 0 and not probe.call(Trigger, "lock_nearest").success


@pytest.mark.parametrize(
    ("sources", "cause"),
    [([""], "set sources"), (["tracks_3d"], "both an input"), (["a b"], "'a b' is none")],
)
def test_bad_sources_are_refused(ros, sources, cause):
    with NodeProcess("fusion", "/refused", {"sources": sources}) as node:
        assert node.process.wait(60) == 2
        assert cause in node.log
