"""The parts of a replay that need no rosbag2. test_launch_files.py plays a bag."""

import numpy as np
import pytest
from lifecycle_msgs.msg import Transition
from rosgraph_msgs.msg import Clock

from mot_tracker.ros.conversion import new_message
from mot_tracker.ros.replay_command import play_command
from mot_tracker.ros.replay_start import TrackerWatch
from mot_tracker.ros.starvation import StarvationWatch
from mot_tracker.streams.messages import transform_message
from mot_tracker.streams.pairing_steps import Problems
from tools.probe import header

GIVEN = {"bag": ".", "rate": "1.0", "delay": "0", "loop": "false"}


@pytest.mark.parametrize(
    ("name", "text"),
    [("rate", text) for text in ("fast", "0", "-1", "nan", "inf", "")]
    + [("delay", "-1"), ("delay", "3s"), ("bag", "/no/such/bag")],
)
def test_an_argument_that_would_end_the_player_is_refused(name, text):
    with pytest.raises(ValueError, match=f"^{name}.*{text}"):
        play_command(GIVEN | {name: text}, "/")


def test_an_empty_bag_is_refused(tmp_path):
    metadata, given = tmp_path / "metadata.yaml", GIVEN | {"bag": str(tmp_path)}
    metadata.write_text("rosbag2_bagfile_information: {message_count: 0}")
    with pytest.raises(ValueError, match="holds no messages"):
        play_command(given, "/")
    for other in ("rosbag2_bagfile_information: {message_count: 10}", "", "{"):
        metadata.write_text(other)
        assert str(tmp_path) in play_command(given, "/")


def test_the_player_starts_paused_and_gets_a_delay_only_if_there_is_one():
    assert {"--start-paused", "--delay"} & set(play_command(GIVEN, "/")) == {"--start-paused"}
    assert "--delay 2.5" in " ".join(play_command(GIVEN | {"delay": "2.5"}, "/"))


def test_recorded_outputs_are_moved_aside_unless_they_are_the_input():
    command = play_command(GIVEN | {"tracks": "/people", "detections": "tracked_detections"}, "/a")
    moved = dict(rule.split(":=") for rule in command[command.index("--remap") + 1 :])
    assert {"/people", "/a/tracks_3d", "/a/markers", "/a/debug_image"} <= moved.keys()
    assert not {"/a/tracked_detections", "/a/tracks", "/a/image", "/tf"} & moved.keys()
    assert moved["/people"] == "/recorded/people"


def test_the_bag_is_held_until_the_tracker_is_active_and_hears_the_player(start):
    probe = start({"use_sim_time": True, "autostart": False})
    watch = TrackerWatch(probe.node, f"{probe.namespace}/mot_tracker")
    publisher = probe.node.create_publisher(Clock, "/clock", 1)
    probe.node.create_timer(0.05, lambda: publisher.publish(Clock(clock=header(100).stamp)))
    probe.wait_for(lambda: "activated" in watch.awaited)
    assert probe.change_state(Transition.TRANSITION_CONFIGURE)
    assert not watch.is_listening
    assert probe.change_state(Transition.TRANSITION_ACTIVATE)
    probe.wait_for(lambda: watch.is_listening)


@pytest.mark.parametrize(
    ("nbytes", "delivery", "is_starved"),
    [
        (921_600, lambda n: n + 7 - n % 8, True),  # in bursts
        (30_000, lambda n: n + 7 - n % 8, False),  # the same, but the images are not to blame
        (921_600, lambda n: n + 8, False),  # always late
        (921_600, lambda n: None if n % 8 else n + 8, False),  # late and slow
        (921_600, lambda n: 28 if 20 <= n < 28 else n, False),  # one hiccup
    ],
)
def test_only_bursts_behind_large_images_count_as_starved(nbytes, delivery, is_starved):
    watch = StarvationWatch(problems := Problems())
    for frame in range(60):
        watch.add_image(100 + frame / 15, nbytes)
        for n in (n for n in range(60) if delivery(n) == frame):
            message = transform_message(new_message, header(100 + n / 15), "odom", np.eye(4))
            watch.add_transforms(message, frame / 15, wait=0.25)
    assert bool(problems.counts["transforms_starved"]) == is_starved
