"""The launch files under the real `ros2 launch`, on the installed package."""

import contextlib
import itertools
import os
import runpy
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

pytest.importorskip("launch_ros", reason="launch_ros is not installed; it has no wheel")


@pytest.fixture
def node(ros):
    import rclpy
    from ament_index_python.packages import get_packages_with_prefixes

    if "mot_tracker" not in get_packages_with_prefixes() or not shutil.which("ros2"):
        pytest.skip("needs `ros2` and a sourced workspace in which mot_tracker is built")
    node = rclpy.create_node("launch_test")
    yield node
    node.destroy_node()


def command(name, **arguments):
    pairs = [f"{key}:={value}" for key, value in arguments.items()]
    file = ["mot_tracker", f"{name}.launch.py"] if isinstance(name, str) else [str(name)]
    return ["ros2", "launch", *file, *pairs]


@contextlib.contextmanager
def launched(tmp_path, name, **arguments):
    """Ends as Ctrl-C in a terminal does, with a signal to the whole process group."""
    log = tmp_path / "launch.log"
    with log.open("w") as out:
        process = subprocess.Popen(
            command(name, **arguments), stdout=out, stderr=out, start_new_session=True
        )
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGINT)
            process.wait(timeout=60)
            print(log.read_text())
    assert "Traceback" not in log.read_text()
    assert "process has died" not in log.read_text()


def wait_for(node, condition):
    import rclpy

    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        rclpy.spin_once(node, timeout_sec=0.05)


def parameter(node, owner, name):
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import parameter_value_to_python

    from mot_tracker.ros.service_call import ServiceCall

    client = node.create_client(GetParameters, f"{owner}/get_parameters")
    call = ServiceCall(client, GetParameters.Request(names=[name]))
    wait_for(node, call.poll)
    return parameter_value_to_python(call.reply.values[0])


def tracks_on(node, topic):
    from mot_tracker.ros.topics import TRACKS

    answers = []
    node.create_subscription(TRACKS.type, topic, answers.append, TRACKS.depth)
    return answers


def test_the_tracker_takes_its_arguments(node, tmp_path):
    file = tmp_path / "my settings.yaml"
    file.write_text("/**:\n  ros__parameters:\n    filter: mfmc\n    seed: 7\n")
    arguments = {
        "filter": "kalman",
        "params_file": file,
        "namespace": "eye",
        "use_sim_time": "true",
    }
    with launched(tmp_path, "tracker", **arguments, image="/cam/raw", detections="boxes"):
        for topic in ("/cam/raw", "/cam/raw/compressed", "/eye/boxes"):
            wait_for(node, lambda topic=topic: node.count_subscribers(topic))
        values = [
            parameter(node, "/eye/mot_tracker", n) for n in ("filter", "seed", "use_sim_time")
        ]
    assert values == ["kalman", 7, True]


@pytest.mark.parametrize("sections", [("/**", "/mot_tracker"), ("mot_tracker", "/**")])
def test_settings_are_arguments_and_beat_every_section_of_the_file(node, tmp_path, sections):
    file = tmp_path / "settings.yaml"
    stated = "  ros__parameters: {filter: mfmc, seed: 7, detections: {classes: [cat]}}\n"
    file.write_text("".join(f"{section}:\n{stated}" for section in sections))
    chosen = {
        "filter": ("kalman", "kalman"),
        "detector": ("foreground", "foreground"),
        "autostart": ("False", False),
        "output": ("images", "images"),
        "image_transport": ("compressed", "compressed"),
        "tracks.memory": ("2", 2.0),
        "detections.classes": ("no,007,'a: b'", ["no", "007", "a: b"]),
    }
    with launched(tmp_path, "tracker", params_file=file, **{n: v[0] for n, v in chosen.items()}):
        found = {name: parameter(node, "/mot_tracker", name) for name in [*chosen, "seed"]}
    assert found == {name: value for name, (_, value) in chosen.items()} | {"seed": 7}


def test_an_including_files_own_arguments_pass_unharmed(node, tmp_path):
    robot = tmp_path / "robot.launch.xml"
    robot.write_text("""<launch>
      <arg name="output" default="screen"/> <arg name="autostart" default="true"/>
      <arg name="speed" default="fast"/> <arg name="filters" default="none"/>
      <include file="$(find-pkg-share mot_tracker)/launch/demo.launch.py">
        <arg name="seed" value="5"/> <arg name="filters" value="$(var filters)"/>
      </include>
      <arg name="detector" default="yolo"/>
      <executable cmd="echo own: $(var output) $(var detector)" output="screen"/>
    </launch>""")
    names = ("autostart", "output", "detector", "seed", "image_transport", "filter")
    with launched(
        tmp_path, robot, autostart="false", image_transport="raw", filter="kalman", sed=1
    ):
        found = [parameter(node, "/mot_tracker", name) for name in names]
    assert found == [True, "detections", "external", 5, "raw", "kalman"]
    assert "own: screen yolo" in (tmp_path / "launch.log").read_text()


def test_one_tracker_can_follow_another(node, tmp_path):
    with launched(tmp_path, "tracker", detections="/tracks", tracks="/smooth"):
        wait_for(
            node, lambda: node.count_subscribers("/tracks") and node.count_publishers("/smooth")
        )
        assert (node.count_subscribers("/smooth"), node.count_publishers("/tracks")) == (0, 0)


def test_the_demo_tracks_its_scene(node, tmp_path):
    answers = tracks_on(node, "/show/tracks")
    with launched(tmp_path, "demo", namespace="show", frame_id="007", seed=3):
        wait_for(node, lambda: any(len(answer.detections) == 9 for answer in answers))
        assert parameter(node, "/show/mot_tracker", "seed") == 3
    assert answers[0].header.frame_id == "007"
    assert "deprecated" not in (tmp_path / "launch.log").read_text()


def test_the_patrol_demo_is_in_odom(node, tmp_path):
    from mot_tracker.ros.topics import TRACKS_3D

    answers = []
    node.create_subscription(TRACKS_3D.type, "/tracks_3d", answers.append, TRACKS_3D.depth)
    with launched(tmp_path, "demo", input="patrol", tracked_detections="/with_ids"):
        wait_for(node, lambda: any(answer.detections for answer in answers))
        assert node.count_publishers("/with_ids") == 1
    assert {answer.header.frame_id for answer in answers} == {"odom"}


def test_the_users_world_frame_beats_the_patrol_demos(node, tmp_path):
    file = tmp_path / "settings.yaml"
    file.write_text("/**:\n  ros__parameters:\n    world: {frame: map}\n")
    with launched(tmp_path, "demo", input="patrol", params_file=file):
        assert parameter(node, "/mot_tracker", "world.frame") == "map"


@pytest.mark.parametrize(
    ("given", "frame"), [({}, "mot_tracker_view"), ({"world.frame": "odom"}, "odom")]
)
def test_rviz_and_the_tracker_are_given_one_view_frame(given, frame):
    from launch import LaunchContext
    from launch.utilities import perform_substitutions

    file = runpy.run_path(str(Path(__file__).parents[2] / "launch" / "tracker.launch.py"))
    context = LaunchContext()
    context.launch_configurations.update(given, rviz="true")
    *declarations, last = file["generate_launch_description"]().entities
    for declaration in declarations:
        declaration.visit(context)
    rviz, tracker = last.visit(context)
    _, config, _, fixed = (perform_substitutions(context, part) for part in rviz.cmd[1:5])
    assert (Path(config).name, fixed) == ("world.rviz", frame)
    tracker._perform_substitutions(context)
    parameters = Path(perform_substitutions(context, tracker.cmd[-1])).read_text()
    assert 'view_frame: "mot_tracker_view"' in parameters


def test_each_camera_gets_a_tracker(node, tmp_path):
    with launched(tmp_path, "cameras", cameras="front,rear", namespace="robot", seed=4):
        for camera in ("front", "rear"):
            wait_for(node, lambda c=camera: node.count_subscribers(f"/robot/{c}/detections"))
            assert parameter(node, f"/robot/{camera}/mot_tracker", "seed") == 4


def test_with_a_world_frame_the_cameras_are_fused_and_the_target_is_the_fusions(node, tmp_path):
    settings = {"world.frame": "odom", "sources": "[/lidar]", "target.frame": "person"}
    with launched(
        tmp_path, "cameras", cameras="a,b", namespace="robot", camera_info="info", **settings
    ):
        for topic in ("/robot/a/tracks_3d", "/robot/b/tracks_3d", "/lidar"):
            wait_for(node, lambda t=topic: node.count_subscribers(t))
        readers = node.get_subscriptions_info_by_topic
        wait_for(node, lambda: "mot_fusion" in {r.node_name for r in readers("/robot/a/info")})
        assert parameter(node, "/robot/mot_fusion", "target.frame") == "person"
        assert parameter(node, "/robot/a/mot_tracker", "target.frame") == ""


def test_a_replay_answers_each_frame_once(node, tmp_path):
    pytest.importorskip("ros2bag", reason="rosbag2 is not installed")
    pytest.importorskip("rosbags", reason="rosbags, which writes the bag, is not installed")
    from mot_tracker.cli import main
    from mot_tracker.ros.topics import TRACKS_3D

    assert main(["simulate", "patrol", "--out", str(tmp_path / "scene.mcap")]) == 0
    in_metres, answers = [], tracks_on(node, "/tracks")
    node.create_subscription(TRACKS_3D.type, "/tracks_3d", in_metres.append, 200)
    with launched(
        tmp_path, "replay", bag=tmp_path / "scene.mcap", delay=0, **{"world.frame": "odom"}
    ) as process:
        wait_for(node, lambda: process.poll() is not None)
    assert process.returncode == 0
    for messages in (answers, in_metres):
        assert len(messages) == len({str(message.header.stamp) for message in messages}) == 180
        assert len({track.id for message in messages for track in message.detections}) == 6


def write_short_bag(path, clock_ahead=None):
    """Five frames, and if asked a /clock that is so many seconds ahead. Then 2 s without any."""
    pytest.importorskip("ros2bag", reason="rosbag2 is not installed")
    pytest.importorskip("rosbags", reason="rosbags, which writes the bag, is not installed")
    from mot_tracker import Detections
    from mot_tracker.bags.definitions import blank_message
    from mot_tracker.bags.writer import BagWriter, header_at
    from mot_tracker.streams.messages import boxes_message

    seen = Detections(xyxy=[[10, 10, 50, 90]])
    with BagWriter(path) as bag:
        for stamp in (100 + frame / 8 for frame in range(5)):
            bag.write("/detections", stamp, boxes_message(blank_message, header_at(stamp), seen))
            if clock_ahead is not None:
                tick = blank_message("rosgraph_msgs/msg/Clock")
                tick.clock = header_at(stamp + clock_ahead).stamp
                bag.write("/clock", stamp, tick)
        bag.write("/end", stamp + 2, header_at(stamp + 2))
    return path


def test_a_looping_replay_waits_its_delay_before_each_pass(node, tmp_path):
    from mot_tracker.ros.topics import TRACKS

    bag, delay, times = write_short_bag(tmp_path / "short.mcap"), 8, [time.monotonic()]
    node.create_subscription(TRACKS.type, "/tracks", lambda _: times.append(time.monotonic()), 20)
    with launched(tmp_path, "replay", bag=bag, loop="true", delay=delay):
        wait_for(node, lambda: len(times) > 10)
    gaps = [after - before for before, after in itertools.pairwise(times)]
    assert [gap >= delay for gap in gaps] == 2 * [True, False, False, False, False]
    assert gaps[5] >= delay + 2


@pytest.mark.parametrize("suffix", [".mcap", ".db3"])
def test_a_replay_has_one_clock_though_the_bag_holds_another(node, tmp_path, suffix):
    from rclpy.qos import qos_profile_sensor_data
    from rosgraph_msgs.msg import Clock

    bag = write_short_bag(tmp_path / f"simulated{suffix}", clock_ahead=1000)
    ticks, answers = [], tracks_on(node, "/tracks")
    node.create_subscription(Clock, "/clock", ticks.append, qos_profile_sensor_data)
    with launched(tmp_path, "replay", bag=bag) as process:
        wait_for(node, lambda: process.poll() is not None)
    assert len(answers) == 5
    assert 100 <= max(tick.clock.sec for tick in ticks) < 1000


@pytest.mark.parametrize("fault", ["bag", "input", "params_file"])
def test_a_player_or_tracker_that_fails_ends_the_launch_with_a_status(node, tmp_path, fault):
    file = tmp_path / ("broken.yaml" if fault == "params_file" else "broken.mcap")
    file.write_text("/**:\n  ros__parameters:\n    filter: best\n")
    if fault == "bag":  # a folder that has lost its messages, and still lists them
        file = tmp_path / "folder"
        file.mkdir()
        stored = write_short_bag(file / "folder_0.mcap")
        subprocess.run(["ros2", "bag", "reindex", str(file), "--storage", "mcap"], check=True)
        stored.unlink()
    launch = command("replay" if fault == "bag" else "demo", **{fault: file})
    result = subprocess.run(launch, capture_output=True, text=True, timeout=90)
    assert result.returncode != 0
    assert "ended with status" in result.stdout


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("tracker", {"params_file": "/no/such/file"}, "params_file: no such file"),
        ("replay", {"bag": "/no/such/file"}, "bag: no such file"),
        ("replay", {"bag": __file__}, "bag: cannot read"),
        ("tracker", {"detecter": "foreground"}, "did you mean 'detector'"),
        ("tracker", {"output": "screen"}, "output must be one of"),
        ("demo", {"memory": 2}, "'tracks.memory'"),
        ("replay", {"bag": ".", "rate": "fast"}, "rate must be a number"),
        ("cameras", {"cameras": "a,b", "param_file": "x"}, "did you mean 'params_file'"),
        ("demo", {"inpt": "cross"}, "did you mean 'input'"),
        ("demo", {"speed": 0}, "speed must be a number from"),
    ],
)
def test_a_bad_argument_is_refused_before_anything_starts(node, name, arguments, cause):
    result = subprocess.run(command(name, **arguments), capture_output=True, text=True, timeout=90)
    assert result.returncode != 0
    assert cause in result.stdout + result.stderr
    assert "process started" not in result.stdout
