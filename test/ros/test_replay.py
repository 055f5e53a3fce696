"""The parts of a replay that need no rosbag2. test_launch_files.py plays a bag."""

import numpy as np
import pytest
from lifecycle_msgs.msg import Transition
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from rosgraph_msgs.msg import Clock

from mot_tracker.ros.conversion import new_message
from mot_tracker.ros.replay_command import plan_replay
from mot_tracker.ros.replay_start import ReplayStart, TrackerWatch
from mot_tracker.ros.starvation import StarvationWatch
from mot_tracker.streams.messages import transform_message
from mot_tracker.streams.pairing_steps import Problems
from tools.probe import header

GIVEN = {"bag": ".", "rate": "1.0", "delay": "0", "loop": "false"}
TOPICS = {"/image": 10}


def plan(topics=TOPICS, namespace="/", **given):
    return plan_replay(GIVEN | given, namespace, lambda bag: topics)


@pytest.mark.parametrize(
    ("name", "text"),
    [("rate", text) for text in ("fast", "0", "-1", "nan", "inf", "")]
    + [("delay", "-1"), ("delay", "3s"), ("bag", "/no/such/bag")],
)
def test_an_argument_that_would_end_the_player_is_refused(name, text):
    with pytest.raises(ValueError, match=f"^{name}.*{text}"):
        plan(**{name: text})


@pytest.mark.parametrize("topics", [{}, {"/image": 0}, {"/image": 0, "/clock": 10}])
def test_an_empty_bag_is_refused(topics):
    with pytest.raises(ValueError, match="holds no messages"):
        plan(topics)


@pytest.mark.parametrize(
    ("loop", "delay", "player_loops", "runs_again"),
    [("false", 0, False, False), ("false", 2.5, False, False)]
    + [("true", 0, True, False), ("true", 2.5, False, True)],
)
def test_every_pass_that_has_a_delay_starts_paused(loop, delay, player_loops, runs_again):
    replay = plan(loop=loop, delay=str(delay))
    assert {"--start-paused", "--delay"} & set(replay.play) == {"--start-paused"}
    assert ("--loop" in replay.play, replay.runs_again) == (player_loops, runs_again)
    assert f"delay:={delay:.1f}" in replay.start


def test_a_recorded_clock_is_left_out_with_an_option_that_humble_has():
    play = plan({"/clock": 100, "/image": 10, "/sim/clock": 5}).play
    assert play[play.index("--topics") + 1 : play.index("--remap")] == ["/image", "/sim/clock"]
    assert "--topics" not in plan().play


def test_recorded_outputs_are_moved_aside_unless_they_are_the_input():
    command = plan(namespace="/a", tracks="/people", detections="tracked_detections").play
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


def test_the_player_is_asked_to_resume_until_it_answers(start):
    services = pytest.importorskip("rosbag2_interfaces.srv", reason="rosbag2 is not installed")
    probe, requests = start({"use_sim_time": True}), []

    async def resume(request, response):
        requests.append(request)
        if len(requests) == 1:
            await Future()  # which never ends
        return response

    group = ReentrantCallbackGroup()
    probe.node.create_service(
        services.Resume, "/rosbag2_player/resume", resume, callback_group=group
    )
    publisher = probe.node.create_publisher(Clock, "/clock", 1)
    probe.node.create_timer(0.05, lambda: publisher.publish(Clock(clock=header(100).stamp)))
    starter = ReplayStart(namespace=probe.namespace)
    probe.node.executor.add_node(starter)
    try:
        probe.wait_for(lambda: starter.finished, "the replay to start")
    finally:
        starter.destroy_node()
    assert len(requests) >= 2
