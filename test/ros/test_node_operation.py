"""Life cycle, parameters, reset, diagnostics, and starting and stopping."""

import signal

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from lifecycle_msgs.msg import Transition
from rcl_interfaces.srv import DescribeParameters
from walker import box, ids, seen, walk

from mot_tracker import Detections, Tracker
from mot_tracker.declare import declarations
from mot_tracker.files.parameters import read_parameters
from mot_tracker.ros.diagnostics import COUNTS
from mot_tracker.ros.topics import DETECTIONS, INPUTS, OUTPUTS, RESET
from mot_tracker.streams.node_settings import TRACKER_NODE_GROUPS
from tools.ros_processes import ROOT, NodeProcess


def test_with_no_parameters_it_is_active_and_has_the_declared_topics(probe):
    assert probe.state() == "active"
    for topics, info in (
        (INPUTS, probe.node.get_subscriptions_info_by_topic),
        (OUTPUTS, probe.node.get_publishers_info_by_topic),
    ):
        for topic in topics:
            probe.wait_for(lambda topic=topic, info=info: info(topic.name), topic.name)
            assert info(topic.name)[0].topic_type.endswith(f"/{topic.type.__name__}")


def test_a_manager_can_drive_the_life_cycle(start):
    probe = start({"autostart": False})
    assert probe.state() == "unconfigured"
    assert not probe.change_state(Transition.TRANSITION_ACTIVATE)
    assert not probe.call(RESET.type, "reset").success
    assert probe.change_state(Transition.TRANSITION_CONFIGURE)
    assert not probe.node.get_subscriptions_info_by_topic(DETECTIONS.name)

    assert probe.change_state(Transition.TRANSITION_ACTIVATE)
    probe.ask(100, Detections([box(0), box(2)]))
    assert probe.change_state(Transition.TRANSITION_DEACTIVATE)
    probe.send(100.1, seen(0))
    probe.diagnostics(lambda report: report["state"] == "inactive")
    assert len(probe.answers) == 1

    assert probe.change_state(Transition.TRANSITION_ACTIVATE)
    probe.advertise(DETECTIONS)
    assert "2" in ids(probe.ask(100.1, Detections([box(2)])))  # a pause keeps the tracks
    for step in ("DEACTIVATE", "CLEANUP", "CONFIGURE", "ACTIVATE"):
        assert probe.change_state(getattr(Transition, f"TRANSITION_{step}"))
    probe.advertise(DETECTIONS)
    assert ids(probe.ask(100.2, Detections([box(2)]))) == ["1"]
    assert probe.change_state(Transition.TRANSITION_ACTIVE_SHUTDOWN)
    assert probe.state() == "finalized"


def test_reset_forgets_the_tracks(probe):
    assert ids(probe.ask(100, Detections([box(0), box(2)]))) == ["1", "2"]
    assert probe.call(RESET.type, "reset").success
    assert ids(probe.ask(100.1, Detections([box(2)]))) == ["1"]


def test_every_setting_is_a_parameter_with_its_description_and_range(probe):
    settings = declarations(*TRACKER_NODE_GROUPS)
    described = probe.call(DescribeParameters, "describe_parameters", names=list(settings))
    for setting, descriptor in zip(settings.values(), described.descriptors, strict=True):
        assert descriptor.description == setting.help
        if setting.range and setting.kind in ("int", "float"):
            (limits,) = [*descriptor.integer_range, *descriptor.floating_point_range]
            assert (limits.from_value, limits.to_value) == setting.range
    assert list(probe.get("detections.classes")) == []


def test_a_bad_value_is_refused_with_the_reason_and_changes_nothing(probe):
    walk(probe, range(3))
    for values, reason in [
        ({"filter": "kalmann"}, "one of"),
        ({"simm.joint_samples": -5}, "range"),
        ({"pairing.wait": "long"}, "must be a number"),
        ({"pairing.wait": 99}, "from 0 to 10"),
        ({"pairing.wait": None}, "cannot be unset"),
        ({"autostart": False}, "read-only"),
        ({"filter": "kalman", "detections.score_low": 5.0}, "must be above"),
    ]:
        before = {name: probe.get(name) for name in values}
        result = probe.set(values)
        assert not result.successful
        assert reason in result.reason
        assert {name: probe.get(name) for name in values} == before
    assert ids(walk(probe, [3])[0]) == ["1"]


def test_the_class_list_changes_at_run_time_and_takes_numbers(start):
    probe = start({"detections.classes": ["car"]})
    both = Detections([box(0), box(2)], labels=["car", "7"])

    def labels_after(seconds):
        answer = [probe.ask(seconds + n / 5, both) for n in range(15)][-1]
        return sorted(track.results[0].hypothesis.class_id for track in answer.detections)

    assert labels_after(100) == ["car"]
    assert probe.set({"detections.classes": [7]}).successful
    assert labels_after(103) == ["7"]
    assert probe.set({"detections.classes": []}).successful
    assert labels_after(106) == ["7", "car"]


def test_a_parameter_file_may_say_1_for_1_0_and_hold_other_nodes_names(start, tmp_path):
    path = tmp_path / "robot.yaml"
    path.write_text(
        "/**:\n  ros__parameters:\n    wheel_radius: 0.1\n    pairing: {wait: 1}\n"
        "    detections.input_size: [416, 416]\n    detections.classes: []\n"
    )
    shipped = ROOT / "config" / "tracker.yaml"
    probe = start(ros_arguments=["--params-file", str(shipped), "--params-file", str(path)])
    assert probe.get("pairing.wait") == 1.0
    assert list(probe.get("detections.input_size")) == [416.0, 416.0]
    assert "wheel_radius" in probe.tracker.log
    defaults = declarations(*TRACKER_NODE_GROUPS)
    assert all(defaults[name].default == v for name, v in read_parameters(shipped).items())


@pytest.mark.parametrize(
    ("node", "parameters", "cause"),
    [
        ("tracker", {"simm.joint_sample": 5}, "did you mean 'simm.joint_samples'"),
        ("tracker", {"filter": "best"}, "filter must be one of"),
        ("tracker", {"qos_overrides./bad/image.subscription.reliability": "x"}, "best_effort"),
        ("player", {"input": "/no/such/video.mp4"}, "no such file"),
    ],
)
def test_a_bad_start_gets_one_line_and_status_2(ros, node, parameters, cause):
    with NodeProcess(node, "/bad", parameters) as started:
        assert started.process.wait(timeout=60) == 2
    assert cause in started.log.splitlines()[-1]
    assert "Traceback" not in started.log


def test_diagnostics_give_rates_latency_and_counts(probe):
    assert "silent topic: detections" in probe.diagnostics()["message"]
    frames = iter(range(1000))
    probe.advertise(DETECTIONS)
    probe.node.create_timer(0.05, lambda: probe.send(100 + next(frames) / 20, seen(0)))
    report = probe.diagnostics(lambda r: 15 <= float(r["tracks rate (Hz)"]) <= 25)
    assert report["level"] == DiagnosticStatus.OK  # there is no camera, and that is no fault
    assert report["silent topics"] == "image"
    assert float(report["detections rate (Hz)"]) > 0
    assert 0 < float(report["latency median (ms)"]) <= float(report["latency max (ms)"])
    assert report["tracks"] == "1"
    assert {f"learned {name}" for name in Tracker().learned()} <= report.keys()
    assert {report[kind] for kind in COUNTS} == {"0"}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_in_mid_stream_ends_it_with_status_0(probe, number):
    walk(probe, range(3), images=True)
    for n in range(3, 30):
        probe.send(100 + n / 10, seen(n / 10))
    probe.tracker.process.send_signal(number)
    assert probe.tracker.process.wait(timeout=30) == 0
