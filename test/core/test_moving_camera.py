"""A camera that turns and travels, told by its pose, its images, or the tracks alone."""

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from yard import BLUE, GREEN, PALE, RED, SIZE, Block, corners, glide, photograph, watch

from mot_tracker import Detections, Tracker, Viewpoint
from mot_tracker.core.calibration.camera_shake import Jitter
from mot_tracker.core.calibration.fading import Memory
from mot_tracker.filters import FILTERS
from mot_tracker.vision.background_motion import BackgroundMotion
from mot_tracker.vision.frame import Frame
from mot_tracker.vision.stillness import Stillness

LENS = np.array([[400.0, 0, 320], [0, 400, 240], [0, 0, 1]])
PEOPLE = np.array([[-1.5, 0.2, 6], [0.2, 0.2, 9], [1.4, 0.2, 5]])


def pose(yaw=0.0, place=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_euler("y", yaw, degrees=True).as_matrix(), place
    return matrix


def sight(at, people=PEOPLE, size=(0.5, 1.7)):
    """The detections of those in view from a pose, and who they are."""
    local = (people - at[:3, 3]) @ at[:3, :3]
    centres, half = (local @ LENS.T)[:, :2] / local[:, 2:], 200 * np.array(size) / local[:, 2:]
    seen = np.flatnonzero((local[:, 2] > 0.5) & (np.abs(centres[:, 0] - 320) < 320))
    boxes = np.hstack([centres - half, centres + half])[seen].clip(0, (640, 480) * 2)
    return Detections(boxes, ranges=local[seen, 2]), seen


def tour(path, seconds, rate=10, told=None, ranges=False, name="simm", every=1, **scene):
    """Each person's ids. `told(t)` is the pose that the tracker hears, if not the true one."""
    tracker, ids = Tracker(name), {}
    for index in range(round(seconds * rate)):
        t = index / rate
        found, seen = sight(path(t), **scene)
        found = found if ranges else Detections(found.xyxy)
        view = Viewpoint(LENS, (told or path)(t))
        tracks = tracker.update(t, None if index % every else found, viewpoint=view)
        for track, row in zip(tracks.ids.tolist(), tracks.detection_index.tolist(), strict=True):
            if row >= 0:
                ids.setdefault(int(seen[row]), set()).add(track)
    return ids


ONE_EACH = {0: {1}, 1: {2}, 2: {3}}


@pytest.mark.parametrize("name", FILTERS)
def test_every_filter_follows_a_pose_that_looks_away_and_back(name):
    assert tour(lambda t: pose(70 * (glide(t, 1, 2) - glide(t, 3, 4))), 5, name=name) == ONE_EACH


@pytest.mark.parametrize(("angle", "back"), [(170, 0), (180, 360)])
def test_those_behind_the_camera_are_remembered_for_longer_than_the_lost(angle, back):
    def path(t):
        return pose(angle * glide(t, 1, 3) + (back - angle) * glide(t, 12, 14))

    assert tour(path, 15) == ONE_EACH


def test_they_are_forgotten_in_the_end():
    ids = tour(lambda t: pose(90 * (glide(t, 1, 3) - glide(t, 36, 38))), 40, rate=5)
    assert all(len(own) == 2 for own in ids.values())


@pytest.mark.parametrize("ranges", [False, True])
def test_a_robot_drives_on_while_it_looks_away(ranges):
    def path(t):
        return pose(75 * (glide(t, 2, 3) - glide(t, 4.5, 5.5)), (0.3 * t, 0, 0.3 * t))

    assert tour(path, 6.5, ranges=ranges) == ONE_EACH


@pytest.mark.parametrize("ranges", [False, True])
def test_small_near_things_keep_their_ids_when_the_robot_reverses(ranges):
    """Without ranges, each has to learn that it is half the size of the first guess."""
    dogs = np.array([[x, 0, 4.0] for x in (-1, 0, 1, 2.0)])

    def path(t):
        return pose(0, (3 * np.abs((t + 0.5) % 2 - 1) - 1, 0, 0))

    ids = tour(path, 8, rate=4, ranges=ranges, people=dogs, size=(0.7, 0.7))
    assert all(len(own) == 1 for own in ids.values())


def test_the_pose_bridges_a_slow_detector():
    assert tour(lambda t: pose(18 * np.sin(5 * t)), 4, rate=20, every=7) == ONE_EACH


@pytest.mark.parametrize("jump", [pose(15), pose(120, (40, 0, 3)), pose(0, (1.5, 0, 0))])
def test_a_pose_that_jumps_while_the_camera_does_not_costs_no_id(jump):
    def path(t):
        return pose(4 * t)

    assert tour(path, 3, told=lambda t: (jump if t > 1.5 else np.eye(4)) @ path(t)) == ONE_EACH


def test_velocities_stay_those_in_the_image():
    tracker = Tracker()
    for index in range(15):
        at = pose(index)
        tracks = tracker.update(index / 10, sight(at)[0], viewpoint=Viewpoint(LENS, at))
    moved = (sight(pose(14))[0].xyxy - sight(pose(13))[0].xyxy)[:, ::2].mean(1)
    assert tracks.velocities[:, 0] == pytest.approx(10 * moved, rel=0.1)


ROW = [Block(str(n), 130 + 55 * n, 100 + 30 * (n % 2), (30, 50 + 6 * n)) for n in range(5)]


@pytest.mark.parametrize(("images", "source"), [(True, "images"), (False, "tracks")])
def test_a_jolt_of_one_spacing_does_not_shift_the_ids_along_a_row(images, source):
    tracker = Tracker()
    record = watch(lambda t: ROW, 3, 10, images, pan=lambda t: 50 * (t > 1.5), tracker=tracker)
    record.assert_one_id_each(1)
    assert tracker.learned()["camera motion from"] == source


def test_by_the_images_look_alikes_are_found_where_they_were_left():
    def pan(t):
        return 520 * (glide(t, 1, 2.5) - glide(t, 7.5, 9))

    watch(lambda t: ROW[::2], 10, 15, images=True, pan=pan).assert_one_id_each(0.9)


def test_the_background_s_shift_is_measured_and_a_blank_image_says_nothing():
    motion, nothing = BackgroundMotion(), np.empty((0, 4))
    motion.measure(Frame(photograph([])), nothing)
    assert motion.measure(Frame(photograph([], 12)), nothing)[0][:2, 2] == pytest.approx(
        [-12, 0], abs=0.5
    )
    blank = Frame(np.full((*SIZE[::-1], 3), 90, np.uint8))
    assert [motion.measure(blank, nothing) for _ in range(2)] == [None, None]


def travel(images):
    """How far the background has moved after each image, and how often it had to be measured."""
    motion, shifts, measured = BackgroundMotion(), [], 0
    for frame in map(Frame, images):
        found = None
        if not motion.is_camera_still(frame):
            found, measured = motion.measure(frame, np.empty((0, 4))), measured + 1
        shifts.append(0 if found is None else (found[0] @ (240, 135, 1))[0] - 240)
    return np.cumsum(shifts), measured


def test_a_standing_camera_is_seldom_measured_though_its_images_are_noisy():
    rng = np.random.default_rng(0)
    images = (photograph([Block("", 50 + 6 * index, 100)]) for index in range(60))
    moved, measured = travel(im + rng.integers(0, 3, im.shape, np.uint8) for im in images)
    assert not moved.any()
    assert measured < 8


@pytest.mark.parametrize("step", [1, 12])
def test_a_camera_that_starts_to_move_is_noticed_at_once(step):
    pans = step * np.arange(-8, 8).clip(0)
    assert travel(photograph([], pan) for pan in pans)[0] == pytest.approx(-pans, abs=1.5)


def test_lines_that_slide_along_themselves_do_not_vouch_for_a_standing_camera():
    before, after = photograph([]), photograph([], 12)
    for image in (before, after):
        image[:170] = (np.arange(170) // 4 % 2 * 120 + 60)[:, None, None]
    points = np.random.default_rng(0).uniform(0, SIZE, (100, 2))
    stillness = Stillness(Frame(before), points, spacing=4)
    assert stillness.holds(Frame(before))
    assert not stillness.holds(Frame(after))


def test_the_robot_s_own_body_does_not_vouch_for_a_camera_that_pans_over_a_bland_scene():
    before, after = (cv2.blur(photograph([], pan), (15, 15)) for pan in (0, 12))
    before[220:] = after[220:] = np.random.default_rng(0).integers(0, 255, (50, 480, 3))
    points = np.random.default_rng(0).uniform(0, SIZE, (60, 2))
    stillness = Stillness(Frame(before), points, spacing=2)
    assert stillness.holds(Frame(before))
    assert not stillness.holds(Frame(after))


def test_an_object_that_fills_the_view_is_not_taken_for_the_background():
    def scene(t):
        return [
            Block("lorry", 200 + 30 * t, 150, (390, 230), BLUE),
            Block("lamp", 440, 16, (24, 24)),
        ]

    tracker = Tracker()
    record = watch(scene, 2, 15, images=True, tracker=tracker)
    record.assert_one_id_each(1)
    assert record.last.velocities[:, 0] == pytest.approx([30, 0], abs=8)


def test_where_several_objects_hide_the_background_they_tell_the_camera_s_motion():
    def crowd(step):
        speeds = zip((3, -3, 2, 0), (RED, GREEN, BLUE, PALE), strict=True)
        return [
            Block("", 60 + 120 * n + step * v, 135, (116, 270), c)
            for n, (v, c) in enumerate(speeds)
        ]

    motion, boxes = BackgroundMotion(), np.array([corners(block) for block in crowd(0)])
    own = np.array(
        [[after.x - before.x, 0] for before, after in zip(crowd(0), crowd(1), strict=True)]
    )
    motion.measure(Frame(photograph(crowd(0))), boxes, own)
    warp, _ = motion.measure(Frame(photograph(crowd(1), 10)), boxes, own)
    assert warp @ (240, 135, 1) == pytest.approx([230, 135, 1], abs=1.5)


@pytest.mark.parametrize("images", [False, True])
def test_a_box_that_the_border_cuts_keeps_its_speed(images):
    record = watch(lambda t: [Block("car", 250 - 80 * t, 130, (160, 70))], 3.15, 15, images)
    assert record.last.velocities[0, 0] == pytest.approx(-80, abs=12)
    assert record.last.xyxy[0, ::2] == pytest.approx([0, 85], abs=4)


def leaves_and_one_comes(colour, pause, bystander=GREEN, other_side=False):
    def scene(t):
        walker = Block("first", 380 + 70 * t, 130, (40, 90))
        if t > 2.5:
            way = 70 * (t - 2.5 - pause)
            walker = Block("second", way - 20 if other_side else 500 - way, 130, (40, 90), colour)
        return [walker] + [Block("bystander", 240, 200, (40, 90), bystander)] * bool(bystander)

    record = watch(scene, 4 + pause, 6, images=True)
    assert len(record.ids("second")) == 1
    return record.ids("first") == record.ids("second")


@pytest.mark.parametrize(
    ("arguments", "same"),
    [
        ((RED, 20), True),
        ((RED, 6, PALE, True), True),
        ((RED, 6, None), True),
        ((RED, 32), False),
        ((BLUE, 0.3), False),
        ((RED, 6, RED), False),  # there is a look-alike
        ((RED, 6, None, True), False),  # the next part on a belt
    ],
)
def test_only_looks_that_tell_someone_from_all_others_bring_an_id_back(arguments, same):
    assert leaves_and_one_comes(*arguments) == same


@pytest.mark.parametrize("speed", [0, 40])
def test_the_foreground_detector_warns_when_the_camera_moves(speed, caplog):
    tracker = Tracker(settings={"detector": "foreground"})
    for index in range(25):
        walker = [Block("a", 100 + 5 * index, 130)]
        tracker.update(index / 10, None, photograph(walker, speed * index / 10))
    assert caplog.text.count("fixed camera") == bool(speed)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((LENS[:2], np.eye(4)), "intrinsics must have the shape"),
        ((0 * LENS, np.eye(4)), "focal"),
        ((LENS, np.full((4, 4), np.nan)), "pose must be finite"),
        ((LENS, np.diag([2, 1, 1, 1])), "rotation"),
    ],
)
def test_a_bad_viewpoint_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        Viewpoint(*arguments)


CROWD = np.array([[x, 0.2, 8.0] for x in (-3, -1.8, -0.6, 0.6, 1.8, 3)])


def box_errors(true, told):
    """The root mean square, in px, by which the tracks miss exact detections."""
    tracker, errors = Tracker("kalman"), []
    for index in range(150):
        found, _ = sight(true(index), CROWD)
        tracks = tracker.update(index / 30, found, viewpoint=Viewpoint(LENS, told(index)))
        errors.append(tracks.xyxy - found.xyxy[tracks.detection_index])
    return np.sqrt(np.square(errors[60:])[..., 0].mean())


def test_the_tracks_correct_a_pose_that_trembles():
    jittery = np.random.default_rng(0).normal(0, 0.3, 150)  # degrees, about 2 px
    assert box_errors(lambda n: pose(), lambda n: pose(jittery[n])) < 0.3


def test_a_camera_that_really_trembles_is_followed_by_its_pose():
    jittery = [pose(yaw) for yaw in np.random.default_rng(0).normal(0, 0.3, 150)]
    assert box_errors(jittery.__getitem__, jittery.__getitem__) < 0.1


def test_a_smooth_turn_is_no_jitter_and_white_noise_is_measured():
    def jitter_of(yaws):
        jitter = Jitter(Memory(2.0))
        for step in np.diff(yaws):
            jitter.note(400 * np.tan(np.radians(step)))
        return np.sqrt(jitter.variance())

    turn, noise = 0.02 * np.arange(40) ** 2, np.random.default_rng(0).normal(0, 0.3, (20, 40))
    assert jitter_of(turn) == pytest.approx(0, abs=0.01)
    found = np.mean([jitter_of(turn + some) for some in noise], 0)
    assert found == pytest.approx(2**0.5 * 400 * np.radians(0.3), abs=0.3)
