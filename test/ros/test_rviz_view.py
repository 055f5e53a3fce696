"""RViz opens on the tracks, with ids that can be read: in pixels, in metres and on a robot."""

import dataclasses

import numpy as np
import pytest
import yaml
from rclpy.qos import DurabilityPolicy, QoSProfile
from rviz_rules import PANE, on_screen, on_show, xyz
from scipy.spatial.transform import Rotation
from walker import SIZE, seen

from mot_tracker import Viewpoint
from mot_tracker.ros.conversion import header_at, new_message
from mot_tracker.ros.markers import Cameras, MarkerPainter
from mot_tracker.ros.rviz_arguments import rviz_arguments, view_frame_in
from mot_tracker.ros.topics import CAMERA_INFO, MARKERS, TF, TF_STATIC
from mot_tracker.streams.messages import camera_info_message, transform_message
from mot_tracker.streams.metric_tracks import MetricTracks
from tools.probe import header
from tools.ros_processes import ROOT

K = np.array([[200.0, 0, 160], [0, 200, 120], [0, 0, 1]])
OPTICAL = np.array([[0.0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def pose_of(place, yaw=0.0, pitch=0.0):
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_euler("ZY", (yaw, pitch)).as_matrix(), place
    return pose


def matrix_of(transform):
    pose, turn = pose_of(xyz(transform.translation)), transform.rotation
    pose[:3, :3] = Rotation.from_quat([*xyz(turn), turn.w]).as_matrix()
    return pose


FAR = pose_of((4000, -300, 0.8), yaw=2.5)


@pytest.mark.parametrize(
    ("settings", "frame", "camera"),
    [
        ({}, "mot_tracker_image", None),
        ({"ground.height": 0.8}, "camera", np.eye(4)),
        ({"world.frame": "odom"}, "odom", FAR @ OPTICAL),
        ({"world.frame": "odom", "camera.axes": "body"}, "odom", FAR),
    ],
)
def test_the_view_frame_puts_tracks_and_camera_on_the_screen(start, settings, frame, camera):
    probe, placed = start(settings | {"view_frame": "view"}), []

    def hear(message):
        placed.extend(entry for entry in message.transforms if entry.child_frame_id == "view")

    probe.node.create_subscription(TF_STATIC.type, TF_STATIC.name, hear, LATCHED)
    arrays = probe.listen(MARKERS)
    probe.wait_for(lambda: placed, "the frame, before any input")
    assert placed[0].header.frame_id == settings.get("world.frame", "mot_tracker_image")

    def is_drawn():
        stamp = 100 + len(probe.answers) / 10
        probe.publish(CAMERA_INFO, camera_info_message(new_message, header(stamp), K, SIZE))
        if frame == "odom":
            probe.publish(TF, transform_message(new_message, header(stamp), "odom", camera))
        probe.ask(stamp, seen(1.5))
        markers = arrays[-1].markers if arrays else []
        return any((m.ns, m.header.frame_id) == ("ids", frame) for m in markers)

    probe.wait_for(is_drawn)
    parent = "mot_tracker_image" if camera is None else "camera"
    probe.wait_for(lambda: placed[-1].header.frame_id == parent)
    target = (np.eye(4) if camera is None else camera) @ matrix_of(placed[-1].transform)
    shown = on_show(arrays[-1:], frame)
    (caption,) = [marker for (name, _), marker in shown.items() if name == "ids"]
    outline = shown["image", 0].points if camera is None else [shown["camera", 0].pose.position]
    pixels, scales = on_screen([*map(xyz, [caption.pose.position, *outline])], target)
    assert (np.abs(pixels) < PANE / 2).all()
    assert 20 < caption.scale.z * scales[0] < 35
    if camera is None:  # square on, and nearly as wide as the view
        assert np.ptp(scales[1:]) < 0.1 and np.ptp(pixels[1:, 0]) > 0.85 * PANE[0]
    if frame == "odom":
        np.testing.assert_allclose(target, pose_of((4000, -300, 0), yaw=2.5), atol=1e-6)

    # A bag brings the frame as an earlier run had it.
    stale = transform_message(new_message, header_at(0, "view"), "elsewhere", np.eye(4))
    count = len(placed)
    probe.node.create_publisher(TF_STATIC.type, TF_STATIC.name, LATCHED).publish(stale)
    probe.wait_for(
        lambda: is_drawn() and len(placed) > count + 1 and placed[-1].header.frame_id == parent
    )


def people(places, velocity=(0, 0, 0), covariance=None):
    count, covariance = len(places), 0.01 * np.eye(3) if covariance is None else covariance
    return MetricTracks(
        *(0.0, 1 + np.arange(count), np.array([(x, y, 0.9) for x, y in places]).reshape(-1, 3)),
        *(np.tile(velocity, (count, 1)).astype(float), np.tile(covariance, (count, 1, 1))),
        *(np.tile((0.5, 0.5, 1.8), (count, 1)), np.ones(count), ("piéton âgé",) * count),
        *(np.tile((0.0, 0, 0, 1), (count, 1)), np.array([0.0, 0, 1])),
        *(np.tile(0.01 * np.eye(3), (count, 1, 1)), np.ones(count), np.zeros(count, bool)),
    )


def drawn(tracks, pitch=0.0, ground=(0, 0, 1, 0), coasting=()):
    camera = Viewpoint(K, pose_of((0, 0, 1.2), pitch=pitch) @ OPTICAL, SIZE, ground)
    cameras = Cameras.of_camera(camera, tracks.up)
    array = MarkerPainter().in_metres(header_at(0, "odom"), tracks, cameras, set(coasting))
    return on_show([array], "odom")


def test_a_body_has_its_arrow_on_top_and_its_uncertainty_on_the_floor():
    ray = np.array([0.8, 0.6, 0])
    covariance = 0.01 * np.eye(3) + 0.99 * np.outer(ray, ray)
    shown = drawn(people([(4, 3), (6, 0)], (0, 0.3, 0), covariance), coasting=[2])
    assert 0 < shown["bodies", 2].color.a < shown["bodies", 1].color.a / 2 < 0.5
    arrow = np.array([xyz(point) for point in shown["velocities", 0].points[:9]])
    ends = arrow[:2].mean(0), arrow[-1]
    np.testing.assert_allclose(ends, [(4, 3, 1.8), (4, 3.6, 1.8)], atol=0.03)
    ellipse = shown["uncertainty", 1]
    turn = Rotation.from_quat([*xyz(ellipse.pose.orientation), ellipse.pose.orientation.w])
    assert xyz(ellipse.pose.position) == pytest.approx((4, 3, 0))
    assert xyz(ellipse.scale)[:2] == pytest.approx(np.add((0.49, 4.9), 0.5 * 2**0.5), rel=0.01)
    assert abs(turn.apply((0, 1, 0)) @ ray) == pytest.approx(1)


def test_a_body_and_its_outline_turn_with_the_heading():
    left = Rotation.from_euler("z", np.pi / 2).as_quat()
    car = dataclasses.replace(
        people([(9, 0)]), sizes=np.array([[4, 2, 1.8]]), orientations=left[None]
    )
    shown = drawn(car)
    body, ellipse = shown["bodies", 1], shown["uncertainty", 1]
    assert xyz(body.scale) == pytest.approx((4, 2, 1.8))
    assert body.pose.orientation.z == pytest.approx(left[2])
    corners = np.array([xyz(point) for point in shown["boxes", 0].points])
    assert np.ptp(corners, axis=0) == pytest.approx((2, 4, 1.8))
    assert sorted(xyz(ellipse.scale)[:2]) == pytest.approx(0.49 + 2**0.5 * np.array([2, 4]), 0.01)


def test_captions_stand_above_their_bodies_and_clear_of_each_other():
    shown = drawn(people([(8, 0), (8.1, 0.1), (8, -0.1), (3, -3)]))
    captions = [shown["ids", number] for number in range(1, 5)]
    assert [caption.text for caption in captions] == ["1", "2", "3", "4:pieton_age"]
    pixels, scales = on_screen([xyz(caption.pose.position) for caption in captions], np.eye(4))
    height, (head,) = captions[0].scale.z * scales[0], on_screen((8.25, 0, 1.8), np.eye(4))[0]
    assert np.diff(np.sort(pixels[:3, 1])).min() > 0.95 * height
    assert pixels[:3, 1].min() - height / 2 > head[1]


@pytest.mark.parametrize("pitch", [0.0, 0.6, np.pi / 2])
def test_the_field_of_view_covers_the_floor_that_the_image_shows(pitch):
    corners = np.array(
        [xyz(point) for point in drawn(people([]), pitch)["field_of_view", 1].points]
    )
    pose = pose_of((0, 0, 1.2), pitch=pitch) @ OPTICAL
    rays = (corners * (1, 1, 0) - pose[:3, 3]) @ pose[:3, :3] @ K.T
    pixels = rays[:, :2] / rays[:, 2:]
    assert pixels.min(0)[0] == pytest.approx(0, abs=1e-6) and pixels.min() > -1e-6
    assert pixels.max(0) == pytest.approx(SIZE)


def test_with_no_known_floor_none_is_drawn():
    names = {name for name, _ in drawn(people([(4, 0)]), ground=None)}
    assert names == {"camera", "field_of_view", "boxes", "bodies", "uncertainty", "ids"}


@pytest.mark.parametrize(
    ("namespace", "world", "given", "fixed", "target"),
    [
        ("/", "", "", "mot_tracker_view", "mot_tracker_view"),
        ("/", "/odom", "", "odom", "mot_tracker_view"),
        ("/robot/front", "odom", "map", "map", "robot/front/mot_tracker_view"),
        ("/", "", "mot_tracker_image", "mot_tracker_image", "<Fixed Frame>"),
    ],
)
def test_rviz_follows_the_frame_of_its_own_tracker(namespace, world, given, fixed, target):
    _, path, _, frame = rviz_arguments(ROOT / "config", world, view_frame_in(namespace), given)
    with open(path) as file:
        config = yaml.safe_load(file)
    view = config["Visualization Manager"]["Views"]["Current"]
    assert (frame, view["Target Frame"]) == (fixed, target)
    layout = bytes.fromhex(config["Window Geometry"]["QMainWindow State"])
    assert config["Visualization Manager"]["Displays"][-1]["Name"].encode("utf-16-be") in layout
