"""Resumes replay.launch.py's paused `ros2 bag play` once the tracker is listening to it."""

import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock

from mot_tracker.ros.service_call import ServiceCall
from mot_tracker.ros.topics import DIAGNOSTICS

# The tracker follows new publishers four times a second, and reports once a second.
_REPORTS = 2
_REMINDER = 10.0  # s


class TrackerWatch:
    """Tells when a tracker hears a paused player: it is active, and reports on the player's clock.

    The graph would show only what this process has discovered, not what those two have.
    """

    def __init__(self, node: Node, tracker: str) -> None:
        self.awaited = "the bag's player"
        self._tracker, self._clock, self._reports = tracker, None, 0
        node.create_subscription(Clock, "/clock", self._tick, qos_profile_sensor_data)
        node.create_subscription(DIAGNOSTICS.type, DIAGNOSTICS.name, self._report, 100)

    @property
    def is_listening(self) -> bool:
        return self._reports >= _REPORTS

    def _tick(self, message: Clock) -> None:
        if self._clock is None:
            self.awaited = f"a report from {self._tracker} on {DIAGNOSTICS.name}"
        self._clock = message.clock

    def _report(self, report: DiagnosticArray) -> None:
        for status in report.status:
            if status.hardware_id != self._tracker or self._clock is None:
                continue
            if not any((pair.key, pair.value) == ("state", "active") for pair in status.values):
                self.awaited, self._reports = f"{self._tracker} to be activated", 0
            elif report.header.stamp != self._clock:
                self.awaited, self._reports = f"{self._tracker} to hear the paused /clock alone", 0
            else:
                self._reports += 1


class ReplayStart(Node):
    """Runs in the tracker's namespace, and is `finished` once the bag plays.

    The bag stays paused for at least the parameter `delay`, in seconds.
    """

    def __init__(self, **options: Any) -> None:
        from rosbag2_interfaces.srv import Resume  # rosbag2 is optional

        super().__init__("mot_replay_start", **options)
        self.finished = False
        self._not_before = time.monotonic() + self.declare_parameter("delay", 0.0).value
        self._watch = TrackerWatch(self, f"{self.get_namespace().rstrip('/')}/mot_tracker")
        self._resume = self.create_client(Resume, "/rosbag2_player/resume")
        self._call: ServiceCall | None = None
        self.create_timer(0.05, self._ask)
        self.create_timer(_REMINDER, self._remind)

    def _ask(self) -> None:
        if self._call is not None:
            # A short bag may end before a lost reply is missed, and the next player is not ours.
            self.finished = self._call.poll() or not self._resume.service_is_ready()
        elif self._is_due() and self._resume.service_is_ready():
            self._call = ServiceCall(self._resume, self._resume.srv_type.Request())

    def _is_due(self) -> bool:
        return self._watch.is_listening and time.monotonic() >= self._not_before

    def _remind(self) -> None:
        if self._call is None:
            awaited = "the delay to pass" if self._watch.is_listening else self._watch.awaited
            self.get_logger().info(f"the bag is paused; waiting for {awaited}")


if __name__ == "__main__":
    from mot_tracker.ros.run import run_node

    raise SystemExit(run_node("replay_start", "ReplayStart"))
