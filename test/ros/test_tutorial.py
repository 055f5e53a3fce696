"""The tutorial's subscriber, behind the real player and tracker."""

import re
import subprocess
import sys

from tools.manual import ROOT, python_snippets
from tools.ros_processes import NodeProcess


def test_the_subscriber_prints_who_stands_and_who_walks(start, tmp_path):
    probe, log = start({"world.frame": "odom"}), tmp_path / "speeds.txt"
    (snippet,) = python_snippets(ROOT / "docs/tutorial.md")
    command = [sys.executable, "-c", snippet, "--ros-args", "-r", f"__ns:={probe.namespace}"]

    def has_printed(pattern):
        return re.search(rf"^\d+: {pattern} m/s$", log.read_text(), re.MULTILINE)

    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output) as subscriber,
        NodeProcess("player", probe.namespace, {"input": "patrol", "loop": True}),
    ):
        try:
            probe.wait_for(lambda: has_printed(r"\+0\.0, \+0\.0"), "someone who stands")
            probe.wait_for(lambda: has_printed(r"\+0\.[3-9], [+-]0\.\d"), "someone who walks")
            assert subscriber.poll() is None
        finally:
            subscriber.kill()
