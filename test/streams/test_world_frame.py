"""A robot's topics through the gate, the tracker and the metres, as node and bags join them."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mot_tracker import Detections, Tracker, Tracks
from mot_tracker.bags.definitions import blank_message
from mot_tracker.bags.writer import header_at, image_message
from mot_tracker.declare import Settings
from mot_tracker.files.parameters import ALL_GROUPS, values_of
from mot_tracker.settings import TRACKER_GROUPS
from mot_tracker.streams.axes import OPTICAL_IN_BODY
from mot_tracker.streams.messages import (
    boxes_message,
    camera_info_message,
    read_detections,
    transform_message,
)
from mot_tracker.streams.metres import MetreStream
from mot_tracker.streams.pairing import StreamTracker
from mot_tracker.streams.pairing_steps import Output, Problems

pytest.importorskip("rosbags")

K, SIZE = np.array([[250.0, 0, 160], [0, 250, 120], [0, 0, 1]]), (320, 240)
PERSON, HALF = np.array([6.0, 0.5, 0.85]), np.array([0.25, 0.85])
TIMES = np.arange(25) / 10


def pose_at(x=0.0, y=0.0, z=1.0, yaw=0.0, pitch=0.0, roll=0.0):
    pose, turn = np.eye(4), Rotation.from_euler("ZYX", [yaw, pitch, roll]).as_matrix()
    pose[:3, :3], pose[:3, 3] = turn @ [[0, 0, 1], [-1, 0, 0], [0, -1, 0]], (x, y, z)
    return pose


def box_of(centre, pose, half=HALF):
    across = np.cross(pose[:3, 2], (0, 0, 1))
    rim = centre + np.array([half[0] * across / np.linalg.norm(across), (0, 0, half[1])])
    points = (np.vstack([rim, 2 * centre - rim]) - pose[:3, 3]) @ pose[:3, :3] @ K.T
    pixels = points[:, :2] / points[:, 2:]
    return np.clip([*pixels.min(0), *pixels.max(0)], 0, SIZE * 2)


def range_of(centre, pose):
    return (centre - pose[:3, 3]) @ pose[:3, 2]


class Robot:
    def __init__(self, **values):
        values = {"world.frame": "odom", "filter": "kalman"} | {
            name.replace("__", "."): value for name, value in values.items()
        }
        self.settings, self.problems = Settings(ALL_GROUPS, values), Problems()
        self.metres = metres = MetreStream(self.settings, problems=self.problems)
        self.tracker = Tracker(settings=values_of(TRACKER_GROUPS, values))
        self.stream = StreamTracker(self.tracker, self.settings, None, metres.observe)
        self.info = camera_info_message(blank_message, header_at(1, "eye"), K, SIZE)
        metres.add_camera_info(self.info)

    def move(self, t, pose, parent="odom"):
        message = transform_message(blank_message, header_at(100 + t, "eye"), parent, pose)
        self.metres.gate.add_transforms(message, static=False)

    def send(self, t, seen, now=None):
        """Detections or an image. Returns what is located of the answers that are due."""
        header, now = header_at(100 + t, ""), t if now is None else now
        self.metres.gate.hold(type(seen).__name__, header, now, (100 + t, now, seen, header))
        return self.poll(now)

    def poll(self, now):
        answers = []
        for (stamp, arrival, seen, header), pose in self.metres.gate.release(now):
            if isinstance(seen, Detections):
                answers += self.stream.add_detections(stamp, arrival, seen, header, pose)
            else:
                answers += self.stream.add_image(stamp, arrival, seen.copy, header, 0, pose)
        answers += self.stream.flush() if self.settings.values["output"] == "detections" else []
        return [(found := self.metres.locate(answer)) and found[1] for answer in answers]

    def watch(self, t, pose, centre=PERSON, told=None, **extra):
        self.move(t, pose if told is None else told)
        (located,) = self.send(t, Detections([box_of(centre, pose)], **extra))
        return located


def assert_at(located, position, velocity=(0, 0, 0), atol=0.1):
    np.testing.assert_allclose(located.positions, [position], atol=atol)
    np.testing.assert_allclose(located.velocities, [velocity], atol=atol)


@pytest.mark.parametrize("roll", [0, math.pi / 2, math.pi, -math.pi / 2])
def test_velocities_are_over_the_ground_however_the_camera_is_mounted(roll):
    robot, velocity = Robot(), np.array([0.3, -0.4, 0])
    for t in TIMES:
        pose = pose_at(0.5 * t, yaw=0.1 * math.sin(2 * t), pitch=0.1, roll=roll)
        located = robot.watch(t, pose, PERSON + t * velocity)
    assert_at(located, PERSON + t * velocity, velocity)
    np.testing.assert_allclose(located.sizes, [[0.5, 0.5, 1.7]], atol=0.05)


def test_a_walker_who_stops_is_soon_seen_to_stand():
    robot = Robot()
    for t in np.arange(31) / 10:
        located = robot.watch(t, pose_at(), PERSON + (0, 1 - 1.2 * min(t, 2), 0))
    assert_at(located, PERSON - (0, 1.4, 0), atol=0.15)


def test_a_small_fast_object_gets_its_speed():
    robot, start, velocity = Robot(), np.array([4, 2, 0.15]), np.array([0, -4.0, 0])
    for t in np.arange(30) / 30:
        robot.move(t, pose_at())
        box = box_of(start + t * velocity, pose_at(), np.array([0.15, 0.15]))
        (located,) = robot.send(t, Detections([box]))
    assert_at(located, start + t * velocity, velocity, atol=0.2)


def test_feet_that_leave_the_image_do_not_push_their_owner_away():
    robot = Robot()
    for t in np.arange(46) / 10:
        located = robot.watch(t, pose_at(t, y=0.5, z=1.2))
    assert box_of(PERSON, pose_at(t, y=0.5, z=1.2))[3] == SIZE[1]
    assert_at(located, PERSON)


@pytest.mark.parametrize("source", ["depth", "pose"])
def test_a_range_comes_before_the_ground(source):
    robot, drone = Robot(), PERSON + (0, 0, 0.6)
    for t in TIMES:
        pose = pose_at(0.5 * t)
        ranges = [range_of(drone, pose) if source == "pose" else math.nan]
        if source == "depth":
            depth = np.full((24, 32), range_of(drone, pose), np.float32)
            message = image_message(header_at(100 + t, "eye"), depth.view(np.uint8))
            message.encoding, message.width = "32FC1", 32
            robot.metres.add_depth(message)
        located = robot.watch(t, pose, drone, ranges=ranges)
    assert_at(located, drone)


def test_only_a_position_before_the_lens_is_a_range():
    message = boxes_message(blank_message, header_at(1), Detections([[0, 0, 9, 9]] * 5))
    points = [(1, -1, 4), (0, 0, 0), (0, 0, math.nan), (5, 1, 0.2), (0, 0, math.inf)]
    for detection, point in zip(message.detections, points, strict=True):
        position = detection.results[0].pose.pose.position
        position.x, position.y, position.z = point
    np.testing.assert_array_equal(read_detections(message, True).ranges, [4] + [math.nan] * 4)
    assert np.isnan(read_detections(message).ranges).all()


def test_a_given_height_moves_the_ground_and_a_missing_ground_is_named():
    lowered, lost = Robot(ground__height=1.0), Robot()
    for t in TIMES[:5]:
        pose, told = pose_at(pitch=0.2), pose_at(z=0, pitch=0.2)
        located = lowered.watch(t, pose, told=told)
        assert len(lost.watch(t, pose, told=told)) == 0
    assert_at(located, PERSON - (0, 0, 1))
    assert "set ground.height" in lost.problems.causes["ranges_missing"]


def test_boxes_in_fractions_of_the_image_are_placed_alike():
    robot = Robot(detections__coordinates="normalized", detections__image_size=(640, 480))
    robot.move(0, pose_at())
    (located,) = robot.send(0, Detections([box_of(PERSON, pose_at()) / (SIZE * 2)]))
    assert_at(located, PERSON)


@pytest.mark.parametrize("frame", ["", "odom"])
def test_a_rectified_right_camera_is_a_baseline_to_the_right(frame):
    robot = Robot(world__frame=frame, camera__rectified=True, ground__height=1.0)
    robot.info.p[3] = -K[0, 0] * 0.4
    robot.metres.add_camera_info(robot.info)
    located = robot.watch(0, pose_at(y=-0.4), told=pose_at())
    assert_at(located, PERSON if frame else (-0.5, 0.15, 6), atol=0.01)


def test_an_uncalibrated_camera_is_a_fault_only_once_metres_are_wanted():
    robot = Robot(world__frame="")
    robot.metres.add_camera_info(blank_message("sensor_msgs/msg/CameraInfo"))
    assert robot.watch(0, pose_at()) is None
    assert not robot.problems.counts
    robot.metres.configure(Settings(ALL_GROUPS, {"ground.height": 1.0}))
    robot.watch(0.1, pose_at())
    assert "not calibrated" in robot.problems.causes["camera_info_rejected"]


def test_a_frame_waits_for_the_later_transform_and_no_longer():
    robot, seen = Robot(), Detections([box_of(PERSON, pose_at(0.5))])
    robot.move(0, pose_at(0))
    assert robot.send(0.05, seen) == robot.poll(0.09) == []
    robot.move(0.1, pose_at(1))
    assert_at(*robot.poll(0.1), PERSON)
    assert not robot.problems.counts


def test_when_tf_stops_frames_are_answered_without_metres_and_soon_without_waiting():
    robot, seen = Robot(), Detections([box_of(PERSON, pose_at())])
    robot.watch(0, pose_at())
    assert robot.send(0.1, seen) == []
    assert robot.poll(0.36) == robot.send(1.2, seen) == [None]
    assert "'eye' in 'odom'" in robot.problems.causes["poses_missing"]
    assert_at(robot.watch(1.3, pose_at()), PERSON)


def test_images_that_wait_for_tf_stay_within_the_buffer():
    gate = Robot(pairing__wait=10, pairing__buffer=20).metres.gate
    for n in range(5):
        gate.hold("image", header_at(100 + n / 30), n / 30, n, 6_000_000)
    assert gate.release(0.2)[:2] == [(0, None), (1, None)]


def test_a_pose_in_the_last_world_frame_is_not_used_in_the_next():
    robot = Robot()
    robot.move(0, pose_at())
    robot.metres.gate.hold("boxes", header := header_at(100), 0, None)
    ((_, pose),) = robot.metres.gate.release(0)
    robot.stream.add_detections(100, 0, Detections([box_of(PERSON, pose_at())]), header, pose)
    robot.metres.configure(Settings(ALL_GROUPS, {"world.frame": "map"}))
    assert robot.poll(1) == [None]


@pytest.mark.parametrize("spread", [1, 3])
@pytest.mark.parametrize(
    ("shift", "turn"), [((3, -2), 1.0), ((0.4, 0), 0), ((0, 0.25), 0), ((0, 0), 0.12)]
)
def test_a_jump_of_the_pose_keeps_the_id_and_is_no_velocity(shift, turn, spread):
    """Interpolation spreads the jump over the frames between two transforms."""
    robot, velocity = Robot(), np.array([0, -0.5, 0])
    for index, t in enumerate(np.arange(80) / 30):
        share, pose, jump = np.clip((index - 60) / spread, 0, 1), pose_at(0.5 * t), np.eye(4)
        jump[:3, :3] = Rotation.from_euler("z", share * turn).as_matrix()
        jump[:2, 3] = share * np.array(shift)
        located = robot.watch(t, pose, PERSON + t * velocity, told=jump @ pose)
        if index > 50:
            assert located.ids.tolist() == [1]
            assert_at(located, (jump @ [*PERSON + t * velocity, 1])[:3], jump[:3, :3] @ velocity)


def test_a_sudden_turn_is_no_jump():
    robot, velocity = Robot(), np.array([0, 0.5, 0])
    for t in TIMES:
        located = robot.watch(t, pose_at(yaw=max(t - 2, 0)), PERSON + t * velocity)
    assert_at(located, PERSON + t * velocity, velocity, atol=0.05)


def test_looking_ahead_and_replaying_each_image_has_the_pose_of_its_own_stamp(monkeypatch):
    robot, drone, given = Robot(output="images"), PERSON + (0, 0, 0.6), []
    update = Tracker.update

    def spy(tracker, stamp, detections, image, viewpoint):
        given.append((stamp - 100, viewpoint.pose[1, 3], viewpoint.intrinsics[0, 0]))
        return update(tracker, stamp, detections, image, viewpoint)

    monkeypatch.setattr(Tracker, "update", spy)
    coat = np.random.default_rng(0).integers(0, 256, (18, 6), np.uint8).repeat(8, 0).repeat(8, 1)
    for index, t in enumerate(TIMES):
        robot.move(t, pose := pose_at(y=0.3 * t))
        if index % 3 == 2:
            then = pose_at(y=0.3 * TIMES[index - 2])
            late = Detections([2 * box_of(drone, then)], ranges=[range_of(drone, then)])
            robot.send(TIMES[index - 2], late, now=t)
        image = np.full((480, 640), 90, np.uint8)  # twice the calibration's size
        left, top, right, bottom = (2 * box_of(drone, pose)).round().astype(int)
        image[top:bottom, left:right] = coat[: bottom - top, : right - left]
        (located,) = robot.send(t, image)
    stamps, sideways, focal = np.transpose(given)
    assert len(stamps) > 1.5 * len(TIMES)
    np.testing.assert_allclose(sideways, 0.3 * stamps, atol=1e-6)
    assert set(focal) == {2 * K[0, 0]}
    assert_at(located, drone, atol=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_any_boxes_ranges_and_poses_give_finite_metres(seed):
    robot, rng, t, count = Robot(camera__axes="optical"), np.random.default_rng(seed), 0.0, 0
    corners, sides = rng.uniform(-40, 300, (12, 2)), 10 ** rng.uniform(-2, 3, (12, 2))
    for step in range(80):
        if step % 8 == 0:
            pose = pose_at(
                *rng.normal(0, 10 ** rng.uniform(-1, 6), 2),
                10 ** rng.uniform(-3, 3),
                *rng.normal(0, 1, 3),
            )
        t += rng.choice([0, 1e-4, 0.03, 0.3, 30], p=[0.05, 0.05, 0.7, 0.18, 0.02])
        boxes = np.hstack([corners, corners + sides * rng.uniform(0.9, 1.1, sides.shape)])
        ranges = np.where(rng.random(12) < 0.03, 10 ** rng.uniform(-6, 9, 12), np.nan)
        robot.move(t, pose)
        (located,) = robot.send(t, Detections(boxes, ranges=ranges))
        count += len(located)
        for values in (located.positions, located.velocities, located.covariances, located.sizes):
            assert np.isfinite(values).all()
    assert count > 50


def rename_camera(robot, frame):
    robot.info.header.frame_id = frame
    robot.metres.add_camera_info(robot.info)


def watch_from(robot, frame, t, pose, told):
    message = transform_message(blank_message, header_at(100 + t, frame), "odom", told)
    robot.metres.gate.add_transforms(message, static=False)
    robot.send(t, Detections([box_of(PERSON, pose)], ranges=[range_of(PERSON, pose)]), t)
    return robot.problems.causes.get("poses_missing", "")


@pytest.mark.parametrize(
    ("frame", "pitch"), [("eye", 0), ("eye", -0.3), ("eye", 0.9), ("camera_link", math.pi / 2)]
)
def test_a_frame_with_x_forward_gives_no_place_and_a_warning(frame, pitch):
    robot, pose = Robot(pairing__wait=0), pose_at(yaw=0.1, pitch=pitch)
    rename_camera(robot, frame)
    said = watch_from(robot, frame, 0, pose, pose @ OPTICAL_IN_BODY.T)
    assert "no optical frame" in said and "camera.axes" in said


@pytest.mark.parametrize(("world", "place"), [("odom", PERSON), ("", PERSON - (0, 0, 1))])
def test_a_frame_said_to_have_x_forward_gives_the_right_place(world, place):
    robot = Robot(world__frame=world, camera__axes="body", ground__height=1.0)
    located = robot.watch(0, pose_at(), told=pose_at() @ OPTICAL_IN_BODY.T)
    assert_at(located, place)
    np.testing.assert_allclose(located.up, [0, 0, 1], atol=1e-9)


@pytest.mark.parametrize(
    ("frame", "axes", "pitches"),
    [("eye", "optical", [-1.5]), ("eye_optical", "auto", [-1.5]), ("eye", "auto", [0, -1.5])],
)
def test_a_camera_may_really_look_up(frame, axes, pitches):
    robot = Robot(pairing__wait=0, camera__axes=axes)
    rename_camera(robot, frame)
    for t, pitch in enumerate(pitches):
        assert not watch_from(robot, frame, t, pose_at(pitch=pitch), pose_at(pitch=pitch))


def test_a_frame_that_is_located_twice_counts_its_fault_once():
    robot = Robot(pairing__wait=0)
    message = image_message(header_at(100, "infrared"), np.full((6, 8), 9, "f4").view(np.uint8))
    message.encoding, message.width = "32FC1", 8
    robot.metres.add_depth(message)
    output = Output(header_at(100, "eye"), Tracks(), None)
    for _ in range(2):
        robot.metres.locate(output)
    assert robot.problems.counts["depth_rejected"] == 1


@pytest.mark.parametrize("world", ["", "odom"])
@pytest.mark.parametrize(("checked", "distance"), [(True, 6), (False, 9)])
def test_depth_of_another_frame_is_used_only_if_accepted(world, checked, distance):
    robot = Robot(world__frame=world, camera__check_frames=checked, ground__height=1.0)
    message = image_message(header_at(100, "infrared"), np.full((6, 8), 9, "f4").view(np.uint8))
    message.encoding, message.width = "32FC1", 8
    robot.metres.add_depth(message)
    located = robot.watch(0, pose_at())
    assert located.positions[0, 0 if world else 2] == pytest.approx(distance, abs=0.1)
    said = robot.problems.causes.get("depth_rejected", "")
    assert ("'infrared'" in said and "'eye'" in said) == checked
