"""config/nav2.yaml in the real collision monitor and costmap, behind a fusion node."""

import contextlib
import signal
import subprocess
import time

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from std_msgs.msg import Header
from test_fusion_node import LIDAR, listed

from mot_tracker.ros.conversion import new_message
from mot_tracker.ros.service_call import ServiceCall
from mot_tracker.ros.topics import TF
from mot_tracker.streams.messages import transform_message
from tools.ros_processes import ROOT

nav2_msgs = pytest.importorskip("nav2_msgs.msg", reason="Nav2 is not installed; it has no wheel")

ROBOT = np.array([100.0, 50, 0])  # far from the origin of the cloud's frame


class Robot:
    """It stands, and its lidar reports `people` at 10 Hz on the real clock, which Nav2 goes by."""

    def __init__(self, start):
        settings = {"sources": [LIDAR.name], "world.frame": "odom", "obstacles.memory": 0.5}
        names = ["-r", "obstacles:=/obstacles", "-r", "obstacles/clearing:=/obstacles/clearing"]
        self.probe, self.people = start(settings, names, node="fusion"), []
        self._publishers = [self.probe.advertise(topic) for topic in (TF, LIDAR)]
        self.probe.node.create_timer(0.1, self._report)

    def _report(self):
        header = Header(stamp=self.probe.node.get_clock().now().to_msg(), frame_id="base_link")
        pose = np.eye(4)
        pose[:3, 3] = ROBOT
        self._publishers[0].publish(transform_message(new_message, header, "odom", pose))
        if self.people is not None:
            message = listed(0, "", np.array([(*at, 0.9) for at in self.people]), has_ids=False)
            message.header = header
            self._publishers[1].publish(message)

    @contextlib.contextmanager
    def running(self, package, executable, name):
        from ament_index_python.packages import get_package_prefix

        namespace, _, own = name.rpartition("/")
        command = [f"{get_package_prefix(package)}/lib/{package}/{executable}", "--ros-args"]
        command += ["-r", f"__ns:={namespace or '/'}", "-r", f"__node:={own}"]
        process = subprocess.Popen([*command, "--params-file", ROOT / "config" / "nav2.yaml"])
        try:
            change = self.probe.node.create_client(ChangeState, f"{name}/change_state")
            state = self.probe.node.create_client(GetState, f"{name}/get_state")
            self.probe.wait_for(ServiceCall(state, GetState.Request()).poll)
            for step in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
                reply = change.call_async(ChangeState.Request(transition=Transition(id=step)))
                self.probe.wait_for(reply.done)
                assert reply.result().success
            yield
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(60)


def test_the_collision_monitor_slows_and_stops_the_robot(start):
    robot, speeds, wanted = Robot(start), [None], Twist()
    node, wanted.linear.x = robot.probe.node, 0.5
    node.create_subscription(Twist, "/cmd_vel", lambda twist: speeds.append(twist.linear.x), 1)
    commands = node.create_publisher(Twist, "/cmd_vel_smoothed", 1)
    node.create_timer(0.1, lambda: commands.publish(wanted))
    with robot.running("nav2_collision_monitor", "collision_monitor", "/collision_monitor"):
        cases = [([], 0.5), ([(1.2, 0)], 0.2), ([(0.6, 0)], 0), ([(3, 0)], 0.5), (None, 0)]
        for robot.people, speed in cases:
            robot.probe.wait_for(lambda s=speed: speeds[-1] == pytest.approx(s), f"{speed} m/s")


def test_the_costmap_keeps_no_mark_behind_a_walker_or_after_a_pause(start):
    robot, maps, name = Robot(start), [], "/local_costmap/local_costmap"
    robot.probe.node.create_subscription(
        nav2_msgs.Costmap, "/local_costmap/costmap_raw", maps.append, 1
    )

    def marks():
        if not maps:
            return np.empty((0, 2))
        about, origin = maps[-1].metadata, maps[-1].metadata.origin.position
        cells = np.argwhere(np.reshape(maps[-1].data, (about.size_y, -1)) == 254)[:, ::-1]
        return (cells + 0.5) * about.resolution + (origin.x, origin.y) - ROBOT[:2]

    def are_all_at(place):
        return len(marks()) > 20 and np.abs(marks() - place).max() < 0.5

    with robot.running("nav2_costmap_2d", "nav2_costmap_2d", name):
        robot.people = [(3, -3)]
        robot.probe.wait_for(lambda: are_all_at((3, -3)))
        began = time.monotonic()
        while (walked := time.monotonic() - began) < 6:
            robot.people = [(3, walked - 3)]
            robot.probe.spin(0.05)
        robot.probe.wait_for(lambda: are_all_at((3, 3)))
        robot.people = None
        robot.probe.spin(3)
        robot.people = [(-4, 4)]
        robot.probe.wait_for(lambda: are_all_at((-4, 4)))
        robot.people = []
        robot.probe.wait_for(lambda: not len(marks()))
