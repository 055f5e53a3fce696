"""A robot that moves: TF into the real node, and tracks in its world frame."""

import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import CameraInfo
from walker import SIZE, ids, seen, walk

from mot_tracker.ros.conversion import header_at, new_message
from mot_tracker.ros.topics import (
    CAMERA_INFO,
    DETECTIONS,
    IMAGE,
    MARKERS,
    RESET,
    TF,
    TF_STATIC,
    TRACK_STATES,
    TRACKS_3D,
)
from mot_tracker.streams.messages import camera_info_message, read_states, transform_message
from tools.probe import header

K = np.array([[200.0, 0, 160], [0, 200, 120], [0, 0, 1]])
OPTICAL = np.array([[0.0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
FIRST_SEEN = np.array([4, 2.4, 0.4])  # the walker, from 0.4 m above the origin
NEAR = 0.02  # m; the ground is uncertain, so its range is fused rather than taken as exact


def shifted(x=0.0, z=0.0):
    return np.array([[1, 0, 0, x], [0, 1, 0, 0], [0, 0, 1, z], [0, 0, 0, 1]], float)


def link(parent, child, pose, stamp=0.0):
    return transform_message(new_message, header_at(round(stamp * 1e9), child), parent, pose)


@pytest.fixture
def robot(start):
    """A tracker in `odom`. Two publishers have said where the camera is before it started."""
    import rclpy

    node = rclpy.create_node("mounts")
    for parts in (("/base", "mast", shifted(z=0.4)), ("mast", "/camera", OPTICAL)):
        node.create_publisher(TF_STATIC.type, TF_STATIC.name, LATCHED).publish(link(*parts))
    probe = start({"world.frame": "odom", "pairing.max_backlog": 60})
    probe.states = probe.listen(TRACK_STATES)
    probe.advertise(TF)
    probe.publish(CAMERA_INFO, camera_info_message(new_message, header(1), K, SIZE))
    probe.spin(0.3)
    yield probe
    node.destroy_node()


def located(probe, answer):
    probe.wait_for(lambda: probe.states and probe.states[-1].header.stamp == answer.header.stamp)
    assert probe.states[-1].header.frame_id == "odom"
    return read_states(probe.states.pop())[1]


def test_transforms_are_awaited_kept_through_resets_and_screened(robot):
    arrays, boxes_3d = robot.listen(MARKERS), robot.listen(TRACKS_3D)
    robot.advertise(DETECTIONS)
    assert robot.set({"pairing.wait": 1.0}).successful
    robot.publish(TF, link("odom", "base", shifted(0), 99.9))
    robot.send(100, seen(0))
    robot.spin(0.2)
    assert not robot.answers
    robot.publish(TF, link("odom", "base", shifted(2), 100.1))
    robot.wait_for(lambda: robot.answers)
    assert located(robot, robot.answers[0])[0, :3] == pytest.approx(
        FIRST_SEEN + (1, 0, 0), abs=NEAR
    )
    robot.wait_for(lambda: arrays and boxes_3d)
    assert {message.header.frame_id for message in (*arrays[0].markers, *boxes_3d)} == {"odom"}
    box = boxes_3d[0].detections[0].bbox
    assert (box.size.z, box.center.position.z) == pytest.approx((0.8, 0.4), abs=NEAR)

    bad = link("odom", "base", shifted(math.nan), 110)
    bad.transforms += link("camera", "odom", shifted(), 110).transforms
    bad.transforms += link("odom", "base", shifted(), 110).transforms
    bad.transforms[-1].transform.rotation.w = 0.0
    bad.transforms += link("odom", "base", shifted(5), 110).transforms
    assert robot.call(RESET.type, "reset").success
    for stamp, message in ((110, bad), (100, link("odom", "base", shifted(5), 100))):  # a loop
        robot.publish(TF, message)
        place = located(robot, robot.ask(stamp, seen(0)))[0, :3]
        assert place == pytest.approx(FIRST_SEEN + (5, 0, 0), abs=NEAR)
    report = robot.diagnostics(lambda report: report["resets"] == "1")
    assert (report["transforms_rejected"], report["poses_missing"]) == ("3", "0")


def test_without_a_pose_pixel_tracks_go_on_and_nothing_is_in_a_wrong_frame(robot):
    others = robot.listen(MARKERS), robot.listen(TRACKS_3D), robot.states
    assert [ids(answer) for answer in walk(robot, range(3))] == [["1"]] * 3
    report = robot.diagnostics(lambda report: report["poses_missing"] == "3")
    assert report["level"] == DiagnosticStatus.WARN
    assert "'camera' in 'odom': they are not connected" in report["message"]
    assert not any(others)

    robot.publish(TF, link("odom", "base", shifted(), 100.3))
    robot.spin(0.2)
    assert len(located(robot, *walk(robot, [3]))) == 1
    assert ids(*walk(robot, [4])) == ["1"]  # TF has stopped
    report = robot.diagnostics(lambda report: report["poses_missing"] == "4")
    assert "'camera' in 'odom': the newest transform of 'base'" in report["message"]
    assert not robot.states


def test_a_thousand_transforms_a_second_leave_every_frame_answered(robot):
    joints = [link("base", f"joint{n}", shifted()) for n in range(100)]
    for n in range(20):
        for joint in joints:
            joint.transforms[0].header.stamp = header(100 + n / 10).stamp
            robot.publish(TF, joint)
        robot.publish(TF, link("odom", "base", shifted(), 100 + n / 10))
        assert len(located(robot, *walk(robot, [n]))) == 1


def test_tf_is_read_only_while_asked_for_and_an_uncalibrated_camera_is_no_fault(probe):
    def readers():
        found = [probe.node.get_subscriptions_info_by_topic(t.name) for t in (TF, TF_STATIC)]
        return [any(info.node_namespace == probe.namespace for info in infos) for infos in found]

    probe.publish(CAMERA_INFO, CameraInfo(header=header(100), width=320, height=240))
    frames = iter(range(1000))
    probe.node.create_timer(0.1, lambda: probe.send(100 + next(frames) / 10, seen(0)))
    walk(probe, [0])
    report = probe.diagnostics(lambda report: "tracks" in report)
    assert (report["level"], report["camera_info_rejected"]) == (DiagnosticStatus.OK, "0")
    assert readers() == [False, False]
    assert probe.set({"world.frame": "odom"}).successful
    probe.wait_for(lambda: readers() == [True, True])
    report = probe.diagnostics(lambda report: report["camera_info_rejected"] == "1")
    assert "no usable camera_info" in report["poses_missing cause"]


def test_transforms_that_stall_behind_large_images_are_named_as_that(robot):
    image, held = np.zeros((480, 640, 3), np.uint8), []
    robot.advertise(IMAGE)
    for n in range(18):
        held.append(link("odom", "base", shifted(), 100 + n / 10))
        robot.ask(100 + n / 10, seen(0), image)
        while n % 6 == 5 and held:
            robot.publish(TF, held.pop(0))
    report = robot.diagnostics(lambda report: report["transforms_starved"] != "0")
    assert "config/fastdds.xml" in report["message"]
    assert "poses_missing:" not in report["message"]
