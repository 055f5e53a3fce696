"""The target and the obstacles of a real tracker node."""

import numpy as np
import pytest
from geometry_msgs.msg import Point, PointStamped
from rviz_rules import on_show, xyz
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from mot_tracker import Detections
from mot_tracker.ros import topics
from mot_tracker.ros.conversion import header_at, new_message
from mot_tracker.streams.messages import camera_info_message, stamp_of, transform_message
from mot_tracker.streams.obstacles import OBSTACLE_POINT
from tools import demo_follow
from tools.probe import header

K = np.array([[400.0, 0, 320], [0, 400, 240], [0, 0, 1]])
CAMERA = np.array([[0.0, 0, 1, 10], [-1, 0, 0, 0], [0, -1, 0, 1], [0, 0, 0, 1]])
FAR, NEAR = (206, 204, 234, 290), (378, 182, 422, 320)  # people at (18, 2) and (15, -1)


def show(probe, *boxes, frames=1):
    for _ in range(frames):
        stamp = 100 + len(probe.answers) / 10
        probe.publish(
            topics.CAMERA_INFO, camera_info_message(new_message, header(stamp), K, (640, 480))
        )
        if probe.has_poses:
            probe.publish(topics.TF, transform_message(new_message, header(stamp), "odom", CAMERA))
        probe.ask(stamp, Detections(boxes, labels=["person"] * len(boxes)))
    return stamp


def click(probe, frame, x, y):
    point = PointStamped(header=Header(frame_id=frame), point=Point(x=float(x), y=float(y)))
    probe.publish(topics.CLICKED_POINT, point)


@pytest.mark.slow
def test_each_way_of_choosing_and_all_that_is_published_of_it(start):
    settings = {"world.frame": "odom", "target.id": 1, "target.frame": "person"}
    probe = start(settings | {"pairing.wait": 5, "pairing.timeout": 60, "pairing.max_backlog": 60})
    probe.has_poses = True
    poses, states, clouds, markers, transforms = map(
        probe.listen,
        (topics.TARGET_POSE, topics.TARGET_STATE, topics.OBSTACLES, topics.MARKERS, topics.TF),
    )

    def pose_after(*boxes, frames=1):
        stamp = pytest.approx(show(probe, *boxes, frames=frames), abs=1e-6)
        for messages in (poses, clouds):
            probe.wait_for(lambda m=messages: m and stamp_of(m[-1].header) == stamp)
        assert poses[-1].header.frame_id == "odom"
        return xyz(poses[-1].pose.position)[:2]

    assert pose_after(FAR, NEAR, frames=15) == pytest.approx((18, 2), abs=0.3)
    assert probe.call(Trigger, "lock_nearest").message == "the target is 2"
    assert probe.get("target.id") == 2
    assert pose_after(FAR, NEAR) == pytest.approx((15, -1), abs=0.3)

    def frames():
        return [t for m in transforms for t in m.transforms if t.child_frame_id == "person"]

    probe.wait_for(lambda: frames() and frames()[-1].header == poses[-1].header)
    assert xyz(frames()[-1].transform.translation) == pytest.approx(xyz(poses[-1].pose.position))
    refusal = probe.set({"target.id": 9})
    assert not refusal.successful and "has the id 9" in refusal.reason

    assert pose_after(FAR, frames=12) == pytest.approx((15, -1), abs=0.3)
    probe.wait_for(lambda: states[-1].data == "hidden")
    probe.wait_for(lambda: ("target", 1) in on_show(markers[-1:], "odom"))
    cloud = np.frombuffer(clouds[-1].data, OBSTACLE_POINT)
    assert [field.name for field in clouds[-1].fields] == ["x", "y", "z", "id", "ahead", "unseen"]
    seen, hidden = cloud[cloud["id"] == 1], cloud[cloud["id"] == 2]
    assert hidden["unseen"] == pytest.approx(1.2, abs=0.01) and len(hidden) > 1.5 * len(seen) > 0

    shift = np.eye(4)
    shift[0, 3] = 100
    probe.publish(
        topics.TF, transform_message(new_message, header_at(10**11, "odom"), "map", shift)
    )
    probe.publish(
        topics.TF, transform_message(new_message, header_at(105 * 10**9, "odom"), "map", shift)
    )
    show(probe, FAR)
    click(probe, "map", 118, 2)
    probe.wait_for(lambda: "the target is 1" in probe.tracker.log)
    assert probe.call(Trigger, "release").success and probe.get("target.id") == 0

    assert probe.set({"target.id": 1}).successful and probe.call(Trigger, "reset").success
    show(probe, NEAR, frames=3)
    probe.wait_for(lambda: states[-1].data == "none")
    assert probe.get("target.id") == 0 and stamp_of(poses[-1].header) < 102.85


@pytest.mark.slow
def test_without_metres_a_click_on_the_flat_box_chooses_and_silence_loses_it(start):
    probe = start({"pairing.timeout": 1.0})
    probe.has_poses = False
    states, markers = probe.listen(topics.TARGET_STATE), probe.listen(topics.MARKERS)
    show(probe, FAR, NEAR, frames=3)
    probe.wait_for(lambda: markers)
    corners = on_show(markers[-1:], "mot_tracker_image")["boxes", 0].points[8:]
    middle = np.mean([xyz(point) for point in corners], axis=0)

    def is_marked():
        show(probe, FAR, NEAR)
        click(probe, "mot_tracker_image", *middle[:2])
        return ("target", 0) in on_show(markers[-1:], "mot_tracker_image")

    probe.wait_for(is_marked)
    assert probe.get("target.id") == 2
    probe.wait_for(lambda: states[-1].data == "lost")
    assert "tracked" in {state.data for state in states}


@pytest.mark.slow
def test_a_robot_follows_one_person_past_others_and_finds_them_after_40_seconds(ros):
    score = demo_follow.follow(seed=0, rate=5, readers={})
    assert score.away >= 40 and score.poses > 140
    assert score.on_others == 0 and score.worst_error < 1 and score.found_after <= 1
