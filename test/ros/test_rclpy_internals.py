"""The node on an rclpy whose private attributes have gone."""

import re
import time

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from walker import ids, seen

from mot_tracker.ros import internals
from mot_tracker.ros.conversion import new_message
from mot_tracker.ros.topics import DETECTIONS, TRACKS
from mot_tracker.ros.tracker_node import TrackerNode
from mot_tracker.streams.messages import boxes_message
from tools.probe import header
from tools.ros_processes import ROOT


def test_the_node_takes_its_parameters_and_answers_without_them(ros, monkeypatch):
    monkeypatch.setattr(internals, "_private", lambda owner, name: None)
    given = [Parameter("pairing.wait", value=0), Parameter("detections.classes", value=["ball"])]
    node = TrackerNode(namespace="/bare", parameter_overrides=given)
    other, answers = rclpy.create_node("other", namespace="/bare"), []
    other.create_subscription(TRACKS.type, TRACKS.name, answers.append, 10)
    publisher = other.create_publisher(DETECTIONS.type, DETECTIONS.name, 10)
    message = boxes_message(new_message, header(100), seen(0))
    other.create_timer(0.05, lambda: publisher.publish(message))
    executor, deadline = SingleThreadedExecutor(), time.monotonic() + 30
    for member in (node, other):
        executor.add_node(member)
    while not answers and time.monotonic() < deadline:
        executor.spin_once(timeout_sec=0.05)
    values = [node.get_parameter(parameter.name).value for parameter in given]
    for member in (node, other):
        member.destroy_node()
    assert values == [0.0, ["ball"]]
    assert ids(answers[0]) == ["1"]


def test_no_other_file_uses_them(ros):
    plain = rclpy.lifecycle.LifecycleNode("plain")
    private = {name for name in dir(plain) if re.match("_[a-z]", name)} | {"handle"}
    plain.destroy_node()
    for path in (ROOT / "mot_tracker" / "ros").glob("*.py"):
        owners = "node|reader|self" if path.stem.endswith("_node") else "node|reader"
        used = set(re.findall(rf"(?:{owners})\.(\w+)", path.read_text()))
        assert not used & private, path
