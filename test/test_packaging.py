"""What colcon, RViz and ROS's pytest plugins need of the project's own files."""

from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("plugin", ["launch_testing", "launch_ros"])
def test_the_plugins_that_let_one_skip_end_the_whole_run_are_off(pytestconfig, plugin):
    assert pytestconfig.pluginmanager.is_blocked(plugin)


@pytest.mark.parametrize("view", ["tracker.rviz", "world.rviz"])
def test_rviz_is_told_whether_to_hide_its_docks(view):
    window = yaml.safe_load((ROOT / "config" / view).read_text())["Window Geometry"]
    assert (window["Hide Left Dock"], window["Hide Right Dock"]) == (False, False)
