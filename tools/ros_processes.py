"""Runs the nodes as processes of their own, for the demo, the tests and the benchmarks."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PROFILE = ROOT / "config" / "fastdds.xml"


def stay_on_this_machine(large_images: bool = True) -> None:
    """Call before rclpy.init. The nodes inherit it, so a robot on the network hears nothing."""
    os.environ["ROS_DOMAIN_ID"] = str(30 + os.getpid() % 70)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    is_humble = os.environ.get("ROS_DISTRO") == "humble"
    if is_humble:
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for name in ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"):
        os.environ.pop(name, None)
    if large_images:
        is_old = is_humble or os.environ.get("ROS_DISTRO") in ("iron", "jazzy")
        os.environ[f"FAST{'RTPS' if is_old else 'DDS'}_DEFAULT_PROFILES_FILE"] = str(PROFILE)


class NodeProcess:
    """A function of ros/run.py or `MODULE:FUNCTION`, from this checkout. Leaving sends Ctrl-C."""

    def __init__(
        self,
        node: str,
        namespace: str,
        parameters: Mapping[str, Any] | None = None,
        ros_arguments: Iterable[str] = (),
    ) -> None:
        module, _, main = node.rpartition(":")
        program = (
            f"from {module or 'mot_tracker.ros.run'} import {main}; raise SystemExit({main}())"
        )
        command = [sys.executable, "-c", program, "--ros-args", "-r", f"__ns:={namespace}"]
        for name, value in (parameters or {}).items():
            command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        descriptor, name = tempfile.mkstemp(suffix=".log")
        self._log, self._last_words = Path(name), ""
        self.process = subprocess.Popen(
            [*command, *ros_arguments], cwd=ROOT, stdout=descriptor, stderr=descriptor
        )
        os.close(descriptor)

    def __enter__(self) -> "NodeProcess":
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    @property
    def running(self) -> bool:
        return self.process.poll() is None

    @property
    def log(self) -> str:
        return self._log.read_text(errors="replace") if self._log.exists() else self._last_words

    def memory(self, field: str = "VmRSS") -> float:
        """Resident MB, shared memory included; with "VmHWM", its peak."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition(f"{field}:")[2].split()[0]) * 1024 / 1e6

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def stop(self) -> int:
        """Return the exit status."""
        self.process.send_signal(signal.SIGINT)
        try:
            self.process.wait(timeout=20)
        except subprocess.TimeoutExpired:
            self.process.kill()
        self._last_words = self.log
        self._log.unlink(missing_ok=True)
        return self.process.wait()
