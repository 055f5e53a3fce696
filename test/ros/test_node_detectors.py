"""The message types of depthai-ros and yolo_ros, and compressed depth, into the real node."""

import array
import copy

import cv2
import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy
from sensor_msgs.msg import CompressedImage
from std_msgs.msg import String
from vision_msgs.msg import Detection3D, Detection3DArray, ObjectHypothesisWithPose
from walker import SIZE, box, ids, seen

from mot_tracker import Detections
from mot_tracker.ros.conversion import new_message
from mot_tracker.ros.topics import (
    CAMERA_INFO,
    COMPRESSED_DEPTH,
    DETECTIONS,
    RESET,
    TF_STATIC,
    TRACK_STATES,
    TRACKED_DETECTIONS,
)
from mot_tracker.streams.axes import OPTICAL_IN_BODY
from mot_tracker.streams.messages import (
    boxes_message,
    camera_info_message,
    read_states,
    transform_message,
)
from tools.probe import header

K = np.array([[200.0, 0, 160], [0, 200, 120], [0, 0, 1]])
RANGES = (4.0, 6.0)


def plain(n, delay=0):
    """A walker and a cat, with their ranges."""
    found = Detections([box(n / 10), [200, 20, 240, 60]], [0.9, 0.8], ["ball", "cat"])
    message = boxes_message(new_message, header(100 + (n + delay) / 10), found)
    for detection, z in zip(message.detections, RANGES, strict=True):
        point, centre = detection.results[0].pose.pose.position, detection.bbox.center.position
        point.x, point.y, point.z = (centre.x - 160) / 200 * z, (centre.y - 120) / 200 * z, z
    return message


def as_depthai(message):
    spatial = Detection3DArray(header=message.header)
    for old in message.detections:
        new, centre = Detection3D(), old.bbox.center.position
        new.bbox.center.position.x, new.bbox.center.position.y = centre.x, centre.y
        new.bbox.size.x, new.bbox.size.y, new.bbox.size.z = old.bbox.size_x, old.bbox.size_y, 0.01
        result = ObjectHypothesisWithPose(hypothesis=old.results[0].hypothesis)
        point, z = result.pose.pose.position, old.results[0].pose.pose.position.z
        point.x, point.y, point.z = (centre.x - 160) / 200 * z, (120 - centre.y) / 200 * z, z
        new.results.append(result)
        spatial.detections.append(new)
    return spatial


def as_yolo_ros(message):
    """With its 3D boxes in `base_link`, where the camera is too, and looks along x."""
    types = pytest.importorskip("yolo_msgs.msg")
    found = types.DetectionArray(header=message.header)
    for old in message.detections:
        (result,), centre = old.results, old.bbox.center.position
        new = types.Detection(class_name=result.hypothesis.class_id, score=result.hypothesis.score)
        new.bbox.center.position.x, new.bbox.center.position.y = centre.x, centre.y
        new.bbox.size.x, new.bbox.size.y = old.bbox.size_x, old.bbox.size_y
        new.bbox3d.frame_id, place, point = (
            "base_link",
            new.bbox3d.center.position,
            result.pose.pose.position,
        )
        place.x, place.y, place.z = point.z, -point.x, -point.y
        new.mask.data = [types.Point2D(x=1.0, y=2.0)]
        found.detections.append(new)
    return found


def calibrate(probe):
    latched = probe.advertise(CAMERA_INFO, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    latched.publish(camera_info_message(new_message, header(1), K, SIZE))


def send_until_located(probe, states, send):
    """Topics arrive in any order, so frames are sent until all that metres take has come."""
    for n in range(200):
        send(n)
        probe.wait_for(lambda n=n: len(probe.answers) > n, "an answer")
        probe.spin(0.02)
        if states and states[-1].joint_names:
            return read_states(states[-1])[1]
    raise AssertionError(probe.tracker.log)


@pytest.mark.parametrize(
    ("convert", "world"), [(as_depthai, ""), (as_depthai, "base_link"), (as_yolo_ros, "base_link")]
)
def test_a_detectors_own_type_gives_the_tracks_of_the_same_boxes(start, convert, world):
    sent = [plain(n) for n in range(8)]
    own = list(map(convert, sent))
    if convert is as_depthai:  # of whose positions only the range counts
        for detection in (detection for message in sent for detection in message.detections):
            point = detection.results[0].pose.pose.position
            point.x = point.y = 0.0
    probe = start({"pairing.max_backlog": 60} | ({"world.frame": world} if world else {}))
    states = probe.listen(TRACK_STATES)
    calibrate(probe)
    if world:
        mount = transform_message(new_message, header(0), world, OPTICAL_IN_BODY)
        probe.advertise(TF_STATIC, durability=DurabilityPolicy.TRANSIENT_LOCAL).publish(mount)
    send_until_located(probe, states, lambda n: probe.publish(DETECTIONS, plain(0, n - 200)))

    def tracks_of(topic, messages):
        probe.call(RESET.type, "reset")
        for count, message in enumerate(messages, len(probe.answers)):
            probe.publish(topic, message)
            probe.wait_for(lambda count=count: len(probe.answers) > count, "an answer")
        probe.wait_for(lambda: states[-1].header.stamp == messages[-1].header.stamp, "metres")
        return probe.answers[-len(messages) :], read_states(states.pop())[1]

    expected, expected_metres = tracks_of(DETECTIONS, sent)
    probe.withdraw(DETECTIONS)
    probe.advertise(topic := DETECTIONS._replace(type=type(own[0])))
    echoes = probe.listen(TRACKED_DETECTIONS._replace(type=topic.type))
    found, metres = tracks_of(topic, own)
    assert found == expected and ids(found[-1]) == ["1", "2"]
    np.testing.assert_allclose(metres, expected_metres, atol=1e-9)
    np.testing.assert_allclose(metres[:, 0 if world else 2], RANGES, atol=0.05)

    probe.wait_for(lambda: echoes and echoes[-1].header == own[-1].header, "the echo")
    identified = copy.deepcopy(own[-1])
    identified.detections[0].id, identified.detections[1].id = "1", "2"
    assert echoes[-1] == identified


def test_another_type_is_named_once_with_those_that_are_read(probe):
    wrong = probe.node.create_publisher(String, DETECTIONS.name, 1)
    probe.diagnostics(lambda report: "std_msgs/msg/String" in report["message"])
    probe.wait_for(lambda: "std_msgs/msg/String" in probe.tracker.log, "the message")
    (said,) = [line for line in probe.tracker.log.splitlines() if "std_msgs/msg/String" in line]
    for name in ("Detection2DArray", "Detection3DArray", "yolo_msgs/msg/DetectionArray"):
        assert name in said
    probe.node.destroy_publisher(wrong)
    assert ids(probe.ask(100, seen(0))) == ["1"]


def test_compressed_depth_follows_a_remapping_of_depth(start):
    probe = start(ros_arguments=["-r", "depth:=aligned/image_raw"])
    states = probe.listen(TRACK_STATES)
    calibrate(probe)
    probe.advertise(COMPRESSED_DEPTH, "aligned/image_raw/compressedDepth")
    png = cv2.imencode(".png", np.full(SIZE[::-1], 2500, np.uint16))[1].tobytes()

    def send(n):
        depth = CompressedImage(header=header(100 + n / 10), format="16UC1; compressedDepth png")
        depth.data = array.array("B", bytes(12) + png)
        probe.publish(COMPRESSED_DEPTH, depth)
        probe.send(100 + n / 10, seen(0))

    assert send_until_located(probe, states, send)[0, 2] == pytest.approx(2.5)
