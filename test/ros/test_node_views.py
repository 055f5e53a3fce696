"""Markers by RViz's rules, the debug image, and the outputs in metres."""

import array
import math

import numpy as np
import pytest
import yaml
from rclpy.qos import DurabilityPolicy
from rviz_rules import on_show, xyz
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo, Image
from walker import SIZE, SPEED, box, picture, seen, walk

from mot_tracker import Detections, Tracks
from mot_tracker.drawing import track_colour
from mot_tracker.ros.markers import MarkerPainter
from mot_tracker.ros.topics import (
    CAMERA_INFO,
    DEBUG_IMAGE,
    DEPTH,
    MARKERS,
    RESET,
    TRACK_STATES,
    TRACKS_3D,
)
from mot_tracker.streams.encodings import decode_image
from tools.probe import header
from tools.ros_processes import ROOT

FOCAL = 200.0
RVIZ = yaml.safe_load((ROOT / "config" / "tracker.rviz").read_text())["Visualization Manager"]


def calibration():
    k = [FOCAL, 0.0, SIZE[0] / 2, 0.0, FOCAL, SIZE[1] / 2, 0.0, 0.0, 1.0]
    message = CameraInfo(header=header(1), width=SIZE[0], height=SIZE[1], k=k)
    message.header.frame_id = "camera"
    return message


def test_markers_show_in_the_shipped_view_and_none_outlives_its_track(probe):
    arrays = probe.listen(MARKERS)

    def now_shown():
        probe.wait_for(lambda: arrays and arrays[-1].markers[0].header.stamp == last.header.stamp)
        return on_show(arrays, RVIZ["Global Options"]["Fixed Frame"])

    last = walk(probe, range(10), images=True)[-1]
    shown = now_shown()
    assert {name for name, _ in shown} == {"boxes", "trails", "velocities", "ids", "image"}
    assert shown["ids", 1].text == "1:ball"
    corners = np.array([xyz(point) for point in shown["boxes", 0].points])
    expected = (box(0.9)[[0, 3]] - np.divide(SIZE, 2)) * [1, -1] * 10 / SIZE[0]
    assert corners.min(0)[:2] == pytest.approx(expected, abs=0.15)
    tail, tip = map(xyz, shown["velocities", 0].points[:2])
    assert tip - tail == pytest.approx([0.5 * SPEED * 10 / SIZE[0], 0, 0], abs=0.35)

    last = [probe.ask(101 + n, Detections()) for n in range(6)][-1]
    assert list(now_shown()) == [("image", 0)]
    assert probe.call(RESET.type, "reset").success
    probe.wait_for(lambda: len(arrays[-1].markers) == 1)
    assert not on_show(arrays, RVIZ["Global Options"]["Fixed Frame"])
    assert {d["Topic"]["Value"] for d in RVIZ["Displays"]} == {MARKERS.name, DEBUG_IMAGE.name}


def test_a_track_that_is_not_finite_does_not_spoil_the_markers_of_others():
    velocities = np.array([[np.nan, 0], [0, 0]])
    tracks = Tracks(1, np.array([1, 2]), np.array([box(0), box(2)]), velocities, labels=("", ""))
    shown = on_show([MarkerPainter().in_pixels(header(1), tracks, None)], "mot_tracker_image")
    assert [number for name, number in shown if name == "ids"] == [2]


def test_the_debug_image_shows_boxes_and_the_filters_particles(probe):
    drawn = probe.listen(DEBUG_IMAGE)

    def coloured_pixels():
        assert probe.call(RESET.type, "reset").success
        last = [probe.ask(100 + n / 10, seen(n / 10), picture(n / 10)) for n in range(4)][-1]
        probe.wait_for(lambda: drawn and drawn[-1].header == last.header)
        return (decode_image(drawn.pop()) == track_colour(1)).all(2).sum()

    with_particles = coloured_pixels()
    assert probe.set({"debug_explain": False}).successful
    assert with_particles > coloured_pixels() > 4 * 40  # the box stays


@pytest.mark.parametrize("source", ["16UC1", "32FC1", "ground"])
def test_positions_and_speeds_in_metres(start, source):
    distance = 4.0
    probe = start({"ground.height": distance * 20 / FOCAL} if source == "ground" else {})
    boxes_3d, states, arrays = map(probe.listen, (TRACKS_3D, TRACK_STATES, MARKERS))
    # Sent once, before the node can have subscribed with this durability.
    latched = probe.advertise(CAMERA_INFO, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    latched.publish(calibration())
    probe.spin(0.5)
    for n in range(25):
        if source != "ground":
            depth = np.where(picture(n / 10)[..., 2] > 200, distance, 9.0).astype("f4")
            depth[::7] = math.nan if source == "32FC1" else 0
            depth = depth if source == "32FC1" else (1000 * depth).astype("u2")
            message = Image(header=header(100 + n / 10), width=SIZE[0], height=SIZE[1])
            message.encoding, message.step = source, depth.strides[0]
            message.data = array.array("B", depth.tobytes())
            probe.publish(DEPTH, message)
        last = probe.ask(100 + n / 10, seen(n / 10))
    stamp = last.header.stamp
    probe.wait_for(lambda: all(m and m[-1].header.stamp == stamp for m in (boxes_3d, states)))
    probe.wait_for(lambda: arrays[-1].markers[0].header.stamp == stamp)

    expected = [(box(2.4)[0] + 20 - SIZE[0] / 2) * distance / FOCAL, 0, distance]
    (track,), state = boxes_3d[-1].detections, states[-1]
    assert (boxes_3d[-1].header.frame_id, track.id, state.joint_names) == ("camera", "1", ["1"])
    assert xyz(track.bbox.center.position) == pytest.approx(expected, abs=0.05 * distance)
    assert xyz(state.transforms[0].translation) == pytest.approx(xyz(track.bbox.center.position))
    assert state.twist[0].linear.x == pytest.approx(SPEED * distance / FOCAL, rel=0.15)
    assert track.results[0].pose.covariance[0] > 0
    corners = [xyz(point) for point in on_show(arrays[-1:], "camera")["boxes", 0].points]
    assert np.mean(corners, 0) == pytest.approx(xyz(track.bbox.center.position))
    turn = track.bbox.center.orientation
    along_the_box = corners @ Rotation.from_quat([*xyz(turn), turn.w]).as_matrix()
    assert np.ptp(along_the_box, axis=0) == pytest.approx(xyz(track.bbox.size))
