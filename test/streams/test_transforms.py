"""The transform buffer. test/ros/test_against_tf2.py compares it with the real one."""

import math
import tracemalloc

import numpy as np
import pytest

from mot_tracker.streams.transforms import NoTransform, TransformBuffer

STILL = (0, 0, 0, 1)


def yaw(angle):
    return 0, 0, math.sin(angle / 2), math.cos(angle / 2)


def driving(origin=100.0):
    """In one second the base goes 2 m along x and turns a quarter; the camera is 1 m ahead."""
    buffer = TransformBuffer()
    buffer.add("base", "camera", 0, (1, 0, 0), STILL, static=True)
    buffer.add("odom", "base", origin, (0, 0, 0), STILL)
    buffer.add("odom", "base", origin + 1, (2, 0, 0), np.negative(yaw(math.pi / 2)))
    return buffer


def place(buffer, stamp, target="odom", source="camera"):
    return buffer.lookup(target, source, stamp)[:3, 3]


@pytest.mark.parametrize("origin", [100.0, 1.7e9])
def test_a_stamp_between_two_transforms_is_interpolated_the_short_way(origin):
    expected = [0.5 + math.cos(math.pi / 8), math.sin(math.pi / 8), 0]
    np.testing.assert_allclose(place(driving(origin), origin + 0.25), expected, atol=1e-6)


def test_stamp_0_takes_the_latest_and_a_leading_slash_is_ignored():
    buffer = driving()
    buffer.add("/base", "/lamp", 0, (0, 1, 0), STILL, static=True)
    np.testing.assert_allclose(place(buffer, 0, "/odom", "lamp"), [1, 0, 0], atol=1e-9)


def test_only_the_links_between_the_two_frames_need_cover_the_stamp():
    buffer = driving()
    buffer.add("map", "odom", 50, (9, 9, 9), STILL)
    np.testing.assert_allclose(place(buffer, 100), [1, 0, 0])
    np.testing.assert_allclose(place(buffer, 7, "camera", "base"), [-1, 0, 0])


@pytest.mark.parametrize(
    ("target", "stamp", "cause", "lag"),
    [
        ("odom", 101.25, "'base' is 0.250 s too old", 0.25),
        ("odom", 99.0, "too new", math.inf),
        ("map", 100.5, "not connected.*'odom' and 'map'", math.inf),
    ],
)
def test_nothing_is_guessed(target, stamp, cause, lag):
    with pytest.raises(NoTransform, match=cause) as raised:
        driving().lookup(target, "camera", stamp)
    assert raised.value.lag == lag


@pytest.mark.parametrize(
    ("transform", "cause"),
    [
        (("odom", "base", 100.5, (math.nan, 0, 0), STILL), "not finite"),
        (("odom", "base", 100.5, (0, 0, 0), (0, 0, math.inf, 1)), "not finite"),
        (("odom", "base", 100.5, (0, 0, 0), (0, 0, 0, 0)), "quaternion of length 0"),
        (("", "base", 100.5, (0, 0, 0), STILL), "lacks a frame id"),
        (("camera", "odom", 100.5, (0, 0, 0), STILL), "cycle"),
        (("camera", "base", 100.5, (0, 0, 0), STILL), "cycle"),
        (("base", "/base", 100.5, (0, 0, 0), STILL), "cycle"),
    ],
)
def test_a_bad_transform_is_refused_and_changes_nothing(transform, cause):
    buffer = driving()
    with pytest.raises(ValueError, match=cause):
        buffer.add(*transform)
    np.testing.assert_array_equal(place(buffer, 100.5), place(driving(), 100.5))


def test_a_tree_may_be_rebuilt_the_other_way_up():
    buffer = driving()
    buffer.add("base", "odom", 200, (-5, 0, 0), STILL)
    np.testing.assert_allclose(place(buffer, 200), [6, 0, 0])


def test_when_time_starts_again_the_last_pass_is_forgotten_and_what_is_static_stays():
    buffer = driving()
    for stamp in (99.0, 100.5):
        buffer.add("odom", "base", stamp, (0, 7, 0), STILL)
    np.testing.assert_allclose(place(buffer, 100), [1, 7, 0])


def test_memory_is_flat_under_many_joints_and_ever_new_frames():
    buffer, sizes = driving(), []
    tracemalloc.start()
    for second in range(36):
        for n in range(100):
            buffer.add("base", f"joint{n % 20}", second + n / 100, (0, 0, n), STILL)
            buffer.add("base", f"object{second}_{n}", second + n / 100, (0, 0, n), STILL)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] < 1.1 * sizes[24]
    np.testing.assert_allclose(place(buffer, 1, "base"), [1, 0, 0])


def drive(buffer, stamps, y=0.0):
    for stamp in stamps:
        buffer.add("odom", "base", stamp, (stamp - 100, y, 0), STILL)


@pytest.mark.parametrize(
    "late", [[103.45], [101.05], [0.0], [103.45, 104.85], [103.35, 103.45, 103.55]]
)
def test_late_transforms_are_inserted_and_the_history_stays(late):
    buffer = TransformBuffer()
    drive(buffer, 100 + np.arange(51) / 10)
    drive(buffer, late, y=1)
    if len(late) == 1:
        np.testing.assert_allclose(place(buffer, 104.95, source="base"), [4.95, 0, 0])
    drive(buffer, [105.1])
    for stamp in (100.25, 104.95, 105.05, *filter(None, late)):
        expected = [stamp - 100, stamp in late, 0]
        np.testing.assert_allclose(place(buffer, stamp, source="base"), expected, atol=1e-9)


@pytest.mark.parametrize("length", [3, 30])
def test_each_pass_of_a_loop_has_its_own_poses_from_the_first(length):
    buffer = TransformBuffer()
    for y in range(3):
        for stamp in 100 + np.arange(2 * length) / 2:
            drive(buffer, [stamp], y)
            np.testing.assert_allclose(place(buffer, stamp, source="base"), [stamp - 100, y, 0])
            if stamp > 100:
                with pytest.raises(NoTransform, match="too old"):
                    place(buffer, stamp + 0.2, source="base")


@pytest.mark.parametrize("static", [True, False])
def test_thousands_of_other_frames_do_not_push_the_camera_out(static):
    buffer = driving()
    for tag in range(5000):
        buffer.add("odom", f"tag{tag}", 101, (tag, 0, 0), STILL, static)
    np.testing.assert_allclose(place(buffer, 100), [1, 0, 0])
