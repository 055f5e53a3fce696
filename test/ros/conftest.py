import contextlib
import os
from importlib.util import find_spec

import pytest

from tools.ros_processes import stay_on_this_machine

collect_ignore_glob = [] if find_spec("rclpy") else ["test_*.py"]


@pytest.fixture(scope="session")
def ros():
    import rclpy

    stay_on_this_machine()
    os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"  # check field types, as Humble always does
    rclpy.init(args=[])
    yield
    rclpy.try_shutdown()


@pytest.fixture
def start(ros):
    """Starts trackers. Each must survive whatever a test does, and end cleanly on Ctrl-C."""
    from tools.probe import Probe

    probes = []
    with contextlib.ExitStack() as stack:

        def start_tracker(parameters=None, ros_arguments=(), **options):
            probes.append(stack.enter_context(Probe(parameters, ros_arguments, **options)))
            return probes[-1]

        yield start_tracker
    for probe in probes:
        assert probe.tracker.process.returncode == 0, probe.tracker.log
        assert "Traceback" not in probe.tracker.log, probe.tracker.log


@pytest.fixture
def probe(start):
    """A tracker with no parameters."""
    return start()
